"""The simulated mount and the passes that go with a configuration."""

import math
from collections.abc import Iterator

from blindtrack.config.models import Config
from blindtrack.errors import OrbitError
from blindtrack.guidance.settings import Latency
from blindtrack.orbit.model import Target
from blindtrack.orbit.passes import Pass, next_pass
from blindtrack.sim.flaws import Flaws
from blindtrack.sim.mount import Sensors
from blindtrack.sim.servo import Drives, Servo
from blindtrack.sky.site import Site
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import DAY_S

SEARCH_DAYS = 3
_HEADROOM = 1.25  # A station sets its limits inside what its drives can do.
_LONGEST_PASS_S = DAY_S / 2
_GOOD_CLIMB_RAD = math.radians(15)


def servo_for(config: Config, unix_s: float, az_deg: float, el_deg: float) -> Servo:
    """At rest, as near to these angles as the limits allow."""
    limits = config.limits
    tops = limits.az_rate_deg_s, limits.el_rate_deg_s, limits.az_accel_deg_s2, limits.el_accel_deg_s2
    az_rate, el_rate, az_accel, el_accel = (_HEADROOM * top for top in tops)
    if limits.az_min_deg is not None and limits.az_max_deg is not None:
        middle_deg = (limits.az_min_deg + limits.az_max_deg) / 2
        az_deg = min(max(middle_deg + math.remainder(az_deg - middle_deg, 360), limits.az_min_deg), limits.az_max_deg)
    drives = Drives(az_rate, el_rate, az_accel, el_accel, az_turns_freely=limits.az_min_deg is None)
    return Servo(drives, unix_s, az_deg, min(max(el_deg, limits.el_min_deg), limits.el_max_deg))


def sensors_for(config: Config, field_arcmin: float, flaws: Flaws | None = None) -> Sensors:
    mount, delays = config.mount, config.latency
    latency = Latency(delays.encoder_s, delays.tracker_s, delays.command_s)
    return Sensors(
        field_arcmin=field_arcmin,
        angle_noise_arcsec=mount.angle_noise_arcsec,
        range_noise_m=mount.range_noise_m,
        flaws=(flaws or Flaws())._replace(latency=latency),
    )


def passes(target: Target, site: Site, el_min_deg: float, after_unix_s: float) -> Iterator[Pass]:
    """Those of the next few days, as the orbit file predicts them. One that never sets is cut into parts."""
    tai_s = tai_from_unix(after_unix_s)
    end_tai_s = tai_s + SEARCH_DAYS * DAY_S
    while tai_s < end_tai_s:
        found = next_pass(target.rough_orbit_near(tai_s), site, math.radians(el_min_deg), tai_s, end_tai_s - tai_s)
        if found is None:
            return
        set_tai_s = min(found.set_tai_s, found.rise_tai_s + _LONGEST_PASS_S)
        yield found._replace(culmination_tai_s=min(found.culmination_tai_s, set_tai_s), set_tai_s=set_tai_s)
        tai_s = set_tai_s + 1


def good_pass(target: Target, site: Site, el_min_deg: float, after_unix_s: float) -> Pass | None:
    """The first that climbs well clear of the limit with the Sun down, or else the first of all."""
    first = None
    try:
        for found in passes(target, site, el_min_deg, after_unix_s):
            first = first or found
            dark = sun_az_el_rad(site, unix_from_tai(found.rise_tai_s))[1] < 0
            if dark and found.top_el_rad > math.radians(el_min_deg) + _GOOD_CLIMB_RAD:
                return found
    except OrbitError:  # The orbit file may end before a better pass comes.
        if first is None:
            raise
    return first
