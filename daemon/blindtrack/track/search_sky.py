"""Between the search's places, which ride along the curved track with the estimate, and directions in the sky."""

import math
from typing import NamedTuple

from blindtrack.jit import kernel
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.site import Site, nudged, offset_to_rad, shortest_turn_rad
from blindtrack.track.observation import RATE_STEP_S, Aim, Measurement
from blindtrack.track.offsets import predicted_sight
from blindtrack.track.search_map import Ellipse, Place
from blindtrack.track.seeded.belief import ACROSS, UP, Beliefs, aim_of, covariance_of, forecast
from blindtrack.track.seeded.prior import nearest_shift_s

_TANGENT_STEP_S = 0.01
_SMALLEST_SCALE_RAD_S = 1e-6  # For a target that flies straight at the site.
_SMALLEST_RAD2 = 1e-14


@kernel
def _tangent(
    site: Site, ephemeris: Ephemeris, tai_s: float, shift_s: float
) -> tuple[float, float, float, float, float]:
    """Azimuth and elevation; the cosine and sine of the track's angle in a camera; and what a second spans."""
    az_rad, el_rad, _ = predicted_sight(site, ephemeris, tai_s, shift_s)
    ahead = predicted_sight(site, ephemeris, tai_s, shift_s + _TANGENT_STEP_S)
    right_rad, up_rad = offset_to_rad(az_rad, el_rad, ahead[0], ahead[1])
    angle_rad, scale_rad_s = math.atan2(up_rad, right_rad), math.hypot(right_rad, up_rad) / _TANGENT_STEP_S
    return az_rad, el_rad, math.cos(angle_rad), math.sin(angle_rad), max(scale_rad_s, _SMALLEST_SCALE_RAD_S)


@kernel
def _direction(
    site: Site, ephemeris: Ephemeris, tai_s: float, shift_s: float, estimate: tuple[float, float], place: Place
) -> tuple[float, float]:
    centre = predicted_sight(site, ephemeris, tai_s, shift_s)
    right_rad, up_rad = offset_to_rad(centre[0], centre[1], estimate[0], estimate[1])
    az_rad, el_rad, cos, sin, _ = _tangent(site, ephemeris, tai_s, shift_s + place.ahead_s)
    return nudged(az_rad, el_rad, (right_rad - sin * place.across_rad, up_rad + cos * place.across_rad))


@kernel
def _spread(site: Site, ephemeris: Ephemeris, beliefs: Beliefs, tai_s: float) -> tuple[float, float, float]:
    belief = beliefs[0]
    ahead = forecast(site, ephemeris, belief, tai_s)
    _, _, cos, sin, scale_rad_s = _tangent(site, ephemeris, tai_s, belief.shift_s)
    right, up = covariance_of(belief, ahead, ACROSS, ACROSS), covariance_of(belief, ahead, UP, UP)
    along = cos * cos * right + 2 * cos * sin * covariance_of(belief, ahead, ACROSS, UP) + sin * sin * up
    return math.sqrt(max(along, _SMALLEST_RAD2)), math.sqrt(max(right + up - along, _SMALLEST_RAD2)), scale_rad_s


class TrackFrame(NamedTuple):
    site: Site
    ephemeris: Ephemeris
    beliefs: Beliefs

    @property
    def shift_s(self) -> float:
        return float(self.beliefs["shift_s"][0])

    def ellipse(self, tai_s: float) -> Ellipse:
        return Ellipse(*_spread(self.site, self.ephemeris, self.beliefs, tai_s))

    def scale_rad_s(self, tai_s: float, place: Place) -> float:
        return _tangent(self.site, self.ephemeris, tai_s, self.shift_s + place.ahead_s)[4]

    def direction(self, tai_s: float, place: Place) -> tuple[float, float]:
        az_rad, el_rad, *_ = aim_of(self.site, self.ephemeris, self.beliefs, tai_s)
        return _direction(self.site, self.ephemeris, tai_s, self.shift_s, (az_rad, el_rad), place)

    def aim_at(self, tai_s: float, estimate: Aim, place: Place, next_place: Place) -> Aim:
        """With the estimate's range and sigmas. `next_place` is `RATE_STEP_S` later."""
        site, ephemeris, shift_s = self.site, self.ephemeris, self.shift_s
        az_rad, el_rad = _direction(site, ephemeris, tai_s, shift_s, estimate[:2], place)
        moved = estimate[0] + estimate[2] * RATE_STEP_S, estimate[1] + estimate[3] * RATE_STEP_S
        later = _direction(site, ephemeris, tai_s + RATE_STEP_S, shift_s, moved, next_place)
        rates_rad_s = shortest_turn_rad(later[0] - az_rad) / RATE_STEP_S, (later[1] - el_rad) / RATE_STEP_S
        return Aim(az_rad, el_rad, *rates_rad_s, *estimate[4:])

    def place_of(self, seen: Measurement, estimate: Aim) -> Place:
        site, ephemeris, (tai_s, az_rad, el_rad, _) = self.site, self.ephemeris, seen
        shift_s = nearest_shift_s(site, ephemeris, tai_s, az_rad, el_rad)
        on_track = _direction(site, ephemeris, tai_s, self.shift_s, estimate[:2], Place(shift_s - self.shift_s))
        right_rad, up_rad = offset_to_rad(*on_track, az_rad, el_rad)
        _, _, cos, sin, scale_rad_s = _tangent(site, ephemeris, tai_s, shift_s)
        ahead_s = shift_s - self.shift_s + (cos * right_rad + sin * up_rad) / scale_rad_s
        return Place(ahead_s, cos * up_rad - sin * right_rad)
