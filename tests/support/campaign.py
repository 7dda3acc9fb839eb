"""Days of a true orbit's passes over one site, as logs from a mount with unknown pointing errors."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sgp4.exporter import export_tle
from sgp4.io import fix_checksum

from blindtrack.config.models import Config
from blindtrack.config.settings import guidance_settings, site_of
from blindtrack.formats.orbit_file import read_target
from blindtrack.formats.pass_log import HEADER, format_row
from blindtrack.guidance.plan import plan_pass
from blindtrack.guidance.tracking import Tracking
from blindtrack.orbit.elements import Sgp4Orbit
from blindtrack.orbit.forces.choice import ALL_FORCES
from blindtrack.orbit.model import sky_track
from blindtrack.orbit.numerical import propagate
from blindtrack.orbit.perturbed import fit_to_orbit
from blindtrack.sky.pointing import PointingModel, Term
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.track.observation import Observation
from blindtrack.units import ARCSEC_RAD, DAY_S
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements

SITE = {"latitude_deg": 47.0, "longitude_deg": 15.5, "height_m": 500.0}
TERMS_ARCSEC = {"IA": 4.0, "IE": -3.0, "CA": 2.0, "AN": -2.5, "AW": 3.5, "TF": 1.5}
LOCK_S = 60


def station(target, **tables):
    return Config.model_validate({"site": SITE, "target": target, "limits": {"sun_keepout_deg": 0}} | tables)


class Campaign(NamedTuple):
    truth: object
    mount: PointingModel = PointingModel([Term(*term) for term in TERMS_ARCSEC.items()])
    site: object = site_of(station({"orbit": "unused"}))

    def passes(self, start_tai_s, stop_tai_s):
        """When each one is above 20°, if that lasts two minutes."""
        tai_s = np.arange(start_tai_s + 1, stop_tai_s - 1, 20.0).round()
        tai_s = tai_s[sky_track(self.truth, self.site, tai_s)[:, 1] > math.radians(20)]
        return [(up[0], up[-1]) for up in np.split(tai_s, np.flatnonzero(np.diff(tai_s) > 20) + 1) if len(up) > 6]

    def rows(self, start_tai_s, stop_tai_s, step_s=1.0, laser=False):
        """The first four columns of a log, with 1″ and 1 m of noise."""
        tai_s, random = np.arange(start_tai_s, stop_tai_s, step_s), np.random.default_rng(int(start_tai_s))
        sky = sky_track(self.truth, self.site, tai_s)
        sky[:, :2] = [self.mount.apply(*angles) for angles in sky[:, :2].tolist()]
        sky += random.normal(size=sky.shape) * [ARCSEC_RAD, ARCSEC_RAD, 1.0] / np.cos(sky[:, [1]] * [1, 0, 0])
        return np.column_stack([unix_from_tai(tai_s), np.degrees(sky[:, :2]), sky[:, 2] * (1 if laser else np.nan)])

    def logs(self, folder, start_tai_s, stop_tai_s, **how):
        spans = self.passes(start_tai_s, stop_tai_s)
        return [write_log(folder / f"pass-{i}.csv", self.rows(*span, **how)) for i, span in enumerate(spans)]

    def pointing_error_arcsec(self, orbit, span):
        tai_s = np.linspace(*span, 15)
        skies = zip(*(sky_track(each, self.site, tai_s)[:, :2] for each in (orbit, self.truth)), strict=True)
        return math.sqrt(np.mean([separation_rad(*a, *b) ** 2 for a, b in skies])) / ARCSEC_RAD

    def coast_error_arcsec(self, target, span, coast_s=60):
        """On the encoders, after a minute of lock with angles alone at the start of the pass."""
        settings, end_tai_s = guidance_settings(station({"orbit": "unused"})), span[0] + LOCK_S + coast_s
        plan = plan_pass(settings, target, unix_from_tai(span[0] - 1), unix_from_tai(end_tai_s + 1))
        tracking = Tracking(settings, plan)
        for row in self.rows(span[0], span[0] + LOCK_S, 0.2).tolist():
            tracking.observe(Observation(*row, True))
        wanted = self.mount.apply(*sky_track(self.truth, self.site, np.array([end_tai_s]))[0, :2])
        return separation_rad(*tracking.aim(end_tai_s)[:2], *wanted) / ARCSEC_RAD


def write_log(path, rows, locks=True):
    rows = zip(rows.tolist(), np.broadcast_to(locks, len(rows)).tolist(), strict=True)
    path.write_text("\n".join([HEADER, *(format_row(Observation(*row, lock)) for row, lock in rows), ""]))
    return path


def read_back(refined, folder):
    path = Path(folder) / "fitted.oem"
    path.write_text("\n".join(refined.oem_lines))
    return read_target(path)


def errors_m(orbit, truth, tai_s):
    return np.linalg.norm(orbit.positions_itrf_m(tai_s) - truth.positions_itrf_m(tai_s), axis=1)


def made_up(folder, days, forces=ALL_FORCES, shape="polar", late_s=0.0, fast=0.0):
    """An integrated orbit's campaign, and a TLE that is `late_s` behind it, with a mean motion a share too `fast`."""
    elements = made_up_elements(*SHAPES[shape])
    state = fit_to_orbit(Sgp4Orbit(elements), EPOCH_TAI_S, 0.01, forces).states_gcrf(np.array([EPOCH_TAI_S + late_s]))
    model = forces.on_body(EPOCH_TAI_S, 0.015, 0.01)
    truth = propagate(model, EPOCH_TAI_S, state[0] + [50, -80, 60, 0, 0, 0], EPOCH_TAI_S, EPOCH_TAI_S + days * DAY_S)
    first, second = export_tle(elements.satrec)
    second = fix_checksum(f"{second[:52]}{float(second[52:63]) * (1 + fast):11.8f}{second[63:]}")
    (tle := folder / "target.tle").write_text(f"TEST\n{first}\n{second}\n")
    return Campaign(truth), tle
