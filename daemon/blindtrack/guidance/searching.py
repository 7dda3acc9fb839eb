"""When a pass is being searched, and what the search is told of the estimate, the tracker and the mount."""

import math

from blindtrack.guidance.settings import Settings
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.steer.limits import Limits, Motion
from blindtrack.steer.steering import can_be_followed
from blindtrack.track.observation import Aim, Measurement
from blindtrack.track.search import Search
from blindtrack.track.search_map import CHORD_FIELDS, Pace, Place
from blindtrack.track.search_sky import TrackFrame
from blindtrack.track.seeded.predictor import SeededPredictor

FIELD_SIGMAS = 2.6  # 99%, for an error that lies mostly along one axis.
_ACCEL_SHARE = 0.3  # The track needs some, and a servo lags less for it.
_RATE_SHARE = 0.7  # Of what the track leaves.
_LEAST_SHARE = 0.02
_FOLLOWING_FIELDS = 0.1
_FOUND_AFTER_S = 3.0


def pace_at(limits: Limits, aim: Aim, field_rad: float, dwell_s: float) -> Pace:
    """What both axes can add to the track's own motion, in any direction."""
    az, el, _ = limits
    cos_el = max(math.cos(aim.el_rad), _LEAST_SHARE)
    az_rad_s = max(az.rate_rad_s - abs(aim.az_rate_rad_s), _LEAST_SHARE * az.rate_rad_s)
    el_rad_s = max(el.rate_rad_s - abs(aim.el_rate_rad_s), _LEAST_SHARE * el.rate_rad_s)
    travel_rad_s = _RATE_SHARE * min(az_rad_s * cos_el, el_rad_s)
    accel_rad_s2 = _ACCEL_SHARE * min(az.accel_rad_s2 * cos_el, el.accel_rad_s2)
    return Pace(min(CHORD_FIELDS * field_rad / dwell_s, travel_rad_s), travel_rad_s, accel_rad_s2)


class Searching:
    def __init__(self, settings: Settings, predictor: SeededPredictor, ephemeris: Ephemeris) -> None:
        assert settings.field_rad and settings.search_dwell_s
        self._settings, self._field_rad, self._predictor = settings, settings.field_rad, predictor
        self._dwell_s = settings.search_dwell_s
        self._search = Search(settings.field_rad, settings.search_dwell_s, self._is_open)
        self.ephemeris = ephemeris
        self.active = False
        self._tai_s = self._believed_tai_s = -math.inf
        self._believed_since_tai_s = math.inf
        self._refused = predictor.refused
        self._asked = 0.0, 0.0  # The newest aim, as the encoders would read it.

    def saw(self, seen: Measurement) -> None:
        """A direction that the predictor has just been given."""
        if self._predictor.refused == self._refused:
            if seen.tai_s - self._believed_tai_s > _FOUND_AFTER_S:
                self._believed_since_tai_s = seen.tai_s
            self._believed_tai_s = seen.tai_s
            if seen.tai_s - self._believed_since_tai_s > _FOUND_AFTER_S:
                self._search.found()
        elif self.active:
            self._search.glimpse(self._frame(seen.tai_s), seen, self._predictor.aim(seen.tai_s))
        self._refused = self._predictor.refused

    def aim(self, tai_s: float, estimate: Aim, locked: bool, commanded: Motion | None) -> Aim:
        """`commanded` is the steering's answer to the newest aim. An earlier time than that aim's changes nothing."""
        is_new, samples_tai_s = tai_s > self._tai_s, tai_s - self._settings.sample_age_s
        if is_new:
            self._tai_s, was_active, holding = tai_s, self.active, self._search.holding(samples_tai_s)
            self.active = FIELD_SIGMAS * estimate.sigma_rad > self._field_rad / 2 and (holding or not locked)
            if was_active and not self.active:
                self._search.stop_at(Place())
            elif self.active and not holding:
                off_rad = separation_rad(*commanded[:2], *self._asked) if commanded else math.inf
                pace = pace_at(self._settings.limits, estimate, self._field_rad, self._dwell_s)
                self._search.advance(self._frame(tai_s), tai_s, pace, off_rad < _FOLLOWING_FIELDS * self._field_rad)
        if not self.active:
            return estimate
        aim, pointing = self._search.aim(self._frame(tai_s), tai_s, estimate), self._settings.pointing
        if is_new:
            self._asked = pointing.apply(*aim[:2]) if pointing else aim[:2]
        return aim

    def _is_open(self, tai_s: float, place: Place) -> bool:
        settings, (az, el, _) = self._settings, self._settings.limits
        direction = self._frame(self._tai_s).direction(tai_s, place)
        az_rad, el_rad = settings.pointing.apply(*direction) if settings.pointing else direction
        return (
            el.min_rad <= el_rad <= el.max_rad
            and (math.isinf(az.min_rad) or (az_rad - az.min_rad) % math.tau <= az.max_rad - az.min_rad)
            and not (settings.horizon and el_rad < settings.horizon.el_rad(az_rad))
            and can_be_followed(settings.limits, sun_az_el_rad(settings.site, unix_from_tai(tai_s)), direction)
        )

    def _frame(self, tai_s: float) -> TrackFrame:
        return TrackFrame(self._settings.site, self.ephemeris, self._predictor.beliefs(tai_s))
