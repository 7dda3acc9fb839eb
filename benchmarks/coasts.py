"""Passes of a precise orbit over random sites, and how far each method strays once the camera loses the target."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from blindtrack.formats.orbit_file import read_target
from blindtrack.guidance.plan import plan_pass
from blindtrack.guidance.tracking import Tracking
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.model import sky_track
from blindtrack.sky.pointing import partials
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.track.observation import Observation
from blindtrack.units import ARCSEC_RAD
from tests.support.scene import settings_at

LOCK_S, STEP_S = 60, 0.1
COASTS_S = np.array([1, 2, 5, 10, 20, 30, 60, 90, 120])
NIGHTS = "clear", "rough", "star", "late"


class Coast(NamedTuple):
    errors_arcsec: dict  # By method, at each of COASTS_S.
    sigmas_arcsec: dict
    hindsight: bool  # No element set was older than the pass.


def coasts(precise_path, tle_path, count, seed=0, night="clear"):
    truth, element_sets = read_target(precise_path), read_target(tle_path).element_sets
    random = np.random.default_rng(seed)
    start_tai_s, stop_tai_s = max(truth.spans_tai_s(), key=lambda span: span[1] - span[0])
    first_epoch_tai_s = min(each.epoch_tai_s for each in element_sets)
    if first_epoch_tai_s < stop_tai_s - 3600:
        start_tai_s = max(start_tai_s, first_epoch_tai_s)
    for cut_tai_s in random.uniform(start_tai_s + 600, stop_tai_s - 600, count):
        older = [each for each in element_sets if each.epoch_tai_s < cut_tai_s - LOCK_S]
        elements = min(older or element_sets, key=lambda each: abs(each.epoch_tai_s - cut_tai_s))
        settings = _station_in_view(truth, cut_tai_s, random)
        if night == "late":
            elements = replace(elements, epoch_tai_s=elements.epoch_tai_s - 30)
        yield Coast(*_measure(truth, elements, settings, cut_tai_s, random, night), hindsight=not older)


def _station_in_view(truth, cut_tai_s, random):
    times_tai_s = cut_tai_s + np.linspace(-LOCK_S, COASTS_S[-1], 19)
    middle_m = truth.positions_itrf_m(times_tai_s)[9]
    for _ in range(1000):
        x, y, z = middle_m / np.linalg.norm(middle_m) + random.normal(size=3) * 0.15
        settings = settings_at(math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)))
        el_deg = np.degrees(sky_track(truth, settings.site, times_tai_s)[:, 1])
        if el_deg.min() > 15 and el_deg.max() < 85:
            return settings
    raise ValueError(f"{truth.name} is too low to stay in view for a whole coast")


def _measure(truth, elements, settings, cut_tai_s, random, night):
    cut_unix_s = unix_from_tai(cut_tai_s)
    locked_s, blind_tai_s = np.arange(-LOCK_S, STEP_S / 2, STEP_S), cut_tai_s + COASTS_S
    seen = sky_track(truth, settings.site, cut_tai_s + locked_s)
    if night == "star":
        seen[locked_s > -2] = seen[locked_s <= -2][-1]
    seen += random.normal(size=seen.shape) * [ARCSEC_RAD, ARCSEC_RAD, 1.0] / np.cos(seen[:, [1]] * [1, 0, 0])
    wanted = sky_track(truth, settings.site, blind_tai_s)
    if night == "rough":
        _roughen(seen, wanted, random)
        settings = settings._replace(instrument=settings.instrument._replace(pointing_error_rad=3 * ARCSEC_RAD))
    plan = plan_pass(settings, ElementTarget([elements]), cut_unix_s - LOCK_S - 1, cut_unix_s + COASTS_S[-1] + 1)
    skies, sigmas = _baselines(ElementTarget([elements], "sgp4"), settings.site, cut_tai_s, seen[-1]), {}
    for predictor in ("seeded", "harmonic", "linear"):
        for laser in (False, True):
            tracking = Tracking(settings._replace(predictor=predictor), plan)
            for time_s, (az_rad, el_rad, range_m) in zip(locked_s.tolist(), seen.tolist(), strict=True):
                angles_deg = math.degrees(az_rad) % 360, math.degrees(el_rad)
                tracking.observe(Observation(cut_unix_s + time_s, *angles_deg, range_m if laser else math.nan, True))
            aims = [tracking.aim(tai_s) for tai_s in blind_tai_s]
            name = predictor + ", laser" * laser
            skies[name] = np.array([aim[:2] for aim in aims])
            if predictor == "seeded":
                sigmas[name] = np.array([aim.sigma_rad for aim in aims]) / ARCSEC_RAD
    errors = {
        name: np.array([separation_rad(*a[:2], *b[:2]) for a, b in zip(sky, wanted, strict=True)]) / ARCSEC_RAD
        for name, sky in skies.items()
    }
    return errors, sigmas


def _roughen(seen, wanted, random):
    """Seven unknown 3″ pointing terms, 1″ of seeing that lasts 0.5 s, and 1% of samples up to 300″ off."""
    terms_rad = random.normal(size=7) * 3 * ARCSEC_RAD
    for sky in (seen, wanted):
        sky[:, :2] += partials(["IA", "IE", "NPAE", "CA", "AN", "AW", "TF"], sky[:, 0], sky[:, 1]) @ terms_rad
    kept, shape = math.exp(-STEP_S / 0.5), (len(seen), 2)
    noise_arcsec = lfilter([math.sqrt(1 - kept**2)], [1, -kept], random.normal(size=shape), axis=0)
    noise_arcsec += (random.random((len(seen), 1)) < 0.01) * random.uniform(-300, 300, shape)
    seen[:, :2] += noise_arcsec * ARCSEC_RAD / np.cos(seen[:, [1]] * [1, 0])


def _baselines(target, site, cut_tai_s, last_seen):
    sky = sky_track(target.orbit_near(cut_tai_s), site, cut_tai_s + np.append(0, COASTS_S))
    at_cut, later = sky[0], sky[1:]
    skies = {"SGP4 alone": later, "SGP4 + az/el offsets": later + last_seen - at_cut}
    for name, range_m in (("SGP4 + vector", at_cut[2]), ("SGP4 + vector, laser", last_seen[2])):
        offset_m = _east_north_up_m(*last_seen[:2], range_m) - _east_north_up_m(*at_cut)
        east, north, up = (_east_north_up_m(*later.T) + offset_m).T
        skies[name] = np.column_stack([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
    return skies


def _east_north_up_m(az_rad, el_rad, range_m):
    return (range_m * np.array([np.sin(az_rad) * np.cos(el_rad), np.cos(az_rad) * np.cos(el_rad), np.sin(el_rad)])).T
