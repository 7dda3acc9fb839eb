"""When one scheduled target is worth following."""

import math
from typing import NamedTuple

import numpy as np

from blindtrack.config.models import ScheduleTable
from blindtrack.errors import OrbitError
from blindtrack.guidance.carry_over import carried_prior
from blindtrack.guidance.settings import Settings
from blindtrack.orbit.model import Target, sky_track
from blindtrack.orbit.outline import longest_outline
from blindtrack.orbit.passes import Pass, next_pass
from blindtrack.orbit.table import covered_spans
from blindtrack.sky.shadow import sunlit_fractions
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import DAY_S, Array

_BACK_S = DAY_S / 4  # A pass that is under way is judged by its real rise and top.
_AHEAD_S = 1.25 * DAY_S
_FRESH_S = DAY_S / 4
_SHORTEST_SEARCH_S = 60.0
_PROBE_S = 2.0
_MOST_PROBES = 500


class Survey(NamedTuple):
    passes: list[Pass]  # Those that clear the horizon mask.
    wanted: list[Pass]  # Those of them that meet the entry's conditions.
    stale_tai_s: float  # When to search again.
    error: str | None  # Why the orbit ends before the search does.


def survey(settings: Settings, entry: ScheduleTable, target: Target, now_tai_s: float) -> Survey:
    found: list[Pass] = []
    end_tai_s, error = now_tai_s + _AHEAD_S, None
    spans_tai_s = [span for span in covered_spans(target, now_tai_s - _BACK_S, end_tai_s) if span[1] > now_tai_s]
    try:
        for start_tai_s, stop_tai_s in spans_tai_s or [(now_tai_s, end_tai_s)]:
            _search(settings, target, start_tai_s, stop_tai_s, now_tai_s, found)
    except OrbitError as refusal:
        error = str(refusal)
    passes = [one for one in found if hidden_share(settings, target, one) < 1]
    stale_tai_s = min(now_tai_s + _FRESH_S, spans_tai_s[-1][1] if spans_tai_s else math.inf)
    return Survey(passes, [one for one in passes if _is_wanted(entry, target, one)], stale_tai_s, error)


def hidden_share(settings: Settings, target: Target, sky_pass: Pass) -> float:
    """How much of the pass is behind the horizon mask, from 0 to 1."""
    if settings.horizon is None:
        return 0.0
    orbit = target.rough_orbit_near(sky_pass.culmination_tai_s)
    az_rad, el_rad, _ = sky_track(orbit, settings.site, _probes_tai_s(sky_pass)).T
    return float(np.mean(el_rad < settings.horizon.el_rad(az_rad)))


def widened_tai_s(target: Target, sky_pass: Pass, last_seen: Sighting | None) -> tuple[float, float]:
    """From the earlier rise to the later set, of the orbit's and of a satellite as late as it was last seen."""
    rise_tai_s, top_tai_s, set_tai_s, _ = sky_pass
    late_s = -carried_prior(target.rough_orbit_near(top_tai_s), top_tai_s, last_seen).shift_s if last_seen else 0.0
    spans_tai_s = covered_spans(target, rise_tai_s + min(late_s, 0), set_tai_s + max(late_s, 0))
    return next((span for span in spans_tai_s if span[0] <= top_tai_s <= span[1]), (rise_tai_s, set_tai_s))


def _search(
    settings: Settings, target: Target, start_tai_s: float, stop_tai_s: float, now_tai_s: float, found: list[Pass]
) -> None:
    """Adds to `found` as far as the orbit goes, even if that is to the middle of a pass, and then raises."""
    failure = None
    while start_tai_s < stop_tai_s:
        orbit = target.rough_orbit_near(max(start_tai_s, now_tai_s))
        try:
            one = next_pass(orbit, settings.site, settings.limits.el.min_rad, start_tai_s, stop_tai_s - start_tai_s)
        except OrbitError as error:
            failure = error
            stop_tai_s = _orbit_end_tai_s(target, start_tai_s, stop_tai_s - _SHORTEST_SEARCH_S)
            continue
        if one is None:
            break
        found.append(one)
        start_tai_s = one.set_tai_s + _SHORTEST_SEARCH_S
    if failure:
        raise failure


def _orbit_end_tai_s(target: Target, start_tai_s: float, stop_tai_s: float) -> float:
    try:
        return (
            longest_outline(target.rough_orbit_near, start_tai_s, stop_tai_s)[1]
            if start_tai_s < stop_tai_s
            else start_tai_s
        )
    except OrbitError:
        return start_tai_s


def _is_wanted(entry: ScheduleTable, target: Target, sky_pass: Pass) -> bool:
    if entry.min_top_el_deg is not None and math.degrees(sky_pass.top_el_rad) < entry.min_top_el_deg:
        return False
    if not entry.sunlit_only:
        return True
    tai_s, orbit = _probes_tai_s(sky_pass), target.rough_orbit_near(sky_pass.culmination_tai_s)
    return bool(sunlit_fractions(tai_s, orbit.positions_itrf_m(tai_s)).max() > 0.5)


def _probes_tai_s(sky_pass: Pass) -> Array:
    """Clear of the ends, where a table may stop."""
    count = min(int((sky_pass.set_tai_s - sky_pass.rise_tai_s) / _PROBE_S) + 3, _MOST_PROBES)
    return np.linspace(sky_pass.rise_tai_s, sky_pass.set_tai_s, count)[1:-1]
