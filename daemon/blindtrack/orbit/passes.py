"""When a target is above an elevation."""

from typing import NamedTuple

import numpy as np

from blindtrack.jit import kernel
from blindtrack.orbit.events import Quantity, Scene, extreme, spans_above
from blindtrack.orbit.model import Orbit
from blindtrack.orbit.outline import longest_outline, sun_outline
from blindtrack.sky.site import Site
from blindtrack.units import Array

_FIRST_SEARCH_S = 3 * 3600.0


class Pass(NamedTuple):
    rise_tai_s: float
    culmination_tai_s: float
    set_tai_s: float
    top_el_rad: float


@kernel
def pass_rows(scene: Scene, el_min_rad: float, start_tai_s: float, stop_tai_s: float) -> Array:
    """The fields of each `Pass` above an apparent elevation, clipped to the window at both ends."""
    edges_tai_s = spans_above(scene, Quantity.ELEVATION, el_min_rad, start_tai_s, stop_tai_s)
    rows = np.empty((len(edges_tai_s) // 2, 4))
    for i in range(len(rows)):
        rows[i, 0], rows[i, 2] = edges_tai_s[2 * i], edges_tai_s[2 * i + 1]
        rows[i, 1], rows[i, 3] = extreme(scene, Quantity.ELEVATION, 1.0, rows[i, 0], rows[i, 2])
    return rows


def next_pass(orbit: Orbit, site: Site, el_min_rad: float, after_tai_s: float, within_s: float) -> Pass | None:
    """The first pass in the window. The orbit's end or decay raises `OrbitError` only if it comes before the set."""
    span_s = _FIRST_SEARCH_S
    while True:
        target, end_tai_s, error = longest_outline(lambda _: orbit, after_tai_s, after_tai_s + min(span_s, within_s))
        scene = Scene(site, target, sun_outline(after_tai_s, end_tai_s))
        rows = pass_rows(scene, float(el_min_rad), float(after_tai_s), float(end_tai_s))
        found = Pass(*rows[0].tolist()) if len(rows) else None
        if found is not None and found.set_tai_s < end_tai_s:
            return found
        if error is not None:
            raise error
        if span_s >= within_s:
            return found
        span_s *= 4
