"""The sky from below, as on a map: north is up and east is right."""

import math

import numpy as np

from blindtrack.console.report.review import MODES, Review, Track
from blindtrack.console.style import time_of_day
from blindtrack.guidance.settings import Settings
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import Array

_RADIUS = 180
_MOST_SEGMENTS = 6000
_ROUND_RAD = np.radians(np.arange(0.0, 360.0, 0.5))


def sky_plot(review: Review) -> str:
    track, edge = review.track, _RADIUS + 24
    rings = "".join(f'<circle class="grid" r="{_RADIUS * (90 - el) / 90:.0f}"/>' for el in (0, 30, 60))
    names = [("N", 0, -_RADIUS - 12), ("E", _RADIUS + 12, 0), ("S", 0, _RADIUS + 12), ("W", -_RADIUS - 12, 0)]
    names += [(f"{el}°", 14, _RADIUS * (90 - el) // 90 - 9) for el in (30, 60)]
    labels = "".join(f'<text class="mid" x="{x}" y="{y}">{name}</text>' for name, x, y in names)
    sun = _sun(review.settings, unix_from_tai(float(track.tai_s[0] + track.tai_s[-1]) / 2))
    return (
        f'<svg class="sky" viewBox="{-edge} {-edge} {2 * edge} {2 * edge}" role="img" aria-label="The track">'
        f'<clipPath id="sky"><circle r="{_RADIUS}"/></clipPath>'
        f'<g clip-path="url(#sky)">{_mask(review.settings)}{sun}</g>{rings}'
        f'<path class="grid" d="M{-_RADIUS} 0H{_RADIUS}M0 {-_RADIUS}V{_RADIUS}"/>{labels}{_track(track)}</svg>'
    )


def _project(az_rad: Array, el_rad: Array) -> Array:
    radius = _RADIUS * (1 - el_rad / (math.pi / 2))
    return np.column_stack([radius * np.sin(az_rad), -radius * np.cos(az_rad)])


def _outline(az_rad: Array, el_rad: Array) -> str:
    return f"M{' '.join(f'{x:.1f},{y:.1f}' for x, y in _project(az_rad, el_rad))}z"


def _mask(settings: Settings) -> str:
    floor_rad = np.full_like(_ROUND_RAD, settings.limits.el.min_rad)
    if settings.horizon:
        floor_rad = np.maximum(floor_rad, settings.horizon.el_rad(_ROUND_RAD))
    return f'<path class="mask" d="M-999-999H999V999H-999z{_outline(_ROUND_RAD, floor_rad)}"/>'


def _sun(settings: Settings, unix_s: float) -> str:
    (az_rad, el_rad), keepout_rad = sun_az_el_rad(settings.site, unix_s), settings.limits.sun_keepout_rad
    if el_rad + keepout_rad < 0:
        return ""
    # A cone about the Sun: towards its azimuth, to the right of that, and up.
    outwards, upwards = math.cos(keepout_rad), math.sin(keepout_rad) * np.cos(_ROUND_RAD)
    towards, right = (
        outwards * math.cos(el_rad) - upwards * math.sin(el_rad),
        math.sin(keepout_rad) * np.sin(_ROUND_RAD),
    )
    up = outwards * math.sin(el_rad) + upwards * math.cos(el_rad)
    cone = _outline(az_rad + np.arctan2(right, towards), np.arctan2(up, np.hypot(towards, right)))
    ((x, y),) = _project(np.array([az_rad]), np.array([el_rad]))
    return (
        f'<path class="keepout" d="{cone}"/><circle class="sun" cx="{x:.1f}" cy="{y:.1f}" r="5"/>'
        f'<text class="mid" x="{x:.0f}" y="{y + 15:.0f}">Sun</text>'
    )


def _track(track: Track) -> str:
    points = _project(np.radians(track.az_deg), np.radians(track.el_deg))
    known = np.isfinite(points[:, 0])
    if not known.any():
        return ""
    following = np.vstack([points[1:], points[-1:]])
    segments = np.hstack([points, np.where(np.isfinite(following), following, points)])[known]
    cell = 0.5
    while len(kept := _distinct(np.column_stack([track.mode[known], np.round(segments / cell)]))) > _MOST_SEGMENTS:
        cell *= 2
    paths = ""
    for place, name in enumerate(MODES):  # Autotrack goes first, so that it covers no short spell of another mode.
        if len(own := cell * kept[kept[:, 0] == place, 1:]):
            paths += f'<path class="track {name}" d="{"".join(f"M{a:g} {b:g}L{c:g} {d:g}" for a, b, c, d in own)}"/>'
    (x, y), start = points[known][0], time_of_day(unix_from_tai(float(track.tai_s[known][0])))
    label = f'<text class="mid halo" x="{x - math.copysign(48, x):.0f}" y="{y:.0f}">from {start[:5]}</text>'
    return f'{paths}<circle class="start" cx="{x:.1f}" cy="{y:.1f}" r="5"/>{label}'


def _distinct(rows: Array) -> Array:
    changed = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))  # Leaves far fewer to sort.
    return np.unique(rows[changed], axis=0)
