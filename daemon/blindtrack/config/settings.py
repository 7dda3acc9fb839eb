"""From the configuration's degrees and keys to the plain values that guidance takes."""

import math

from blindtrack.config.models import Config, LimitsTable
from blindtrack.formats.pointing_model import read_pointing_model
from blindtrack.guidance.settings import Latency, Settings
from blindtrack.sky.refraction import VACUUM, Weather, refraction_in, standard_pressure_hpa
from blindtrack.sky.site import Site, site_at
from blindtrack.sky.troposphere import troposphere_at, vapour_pressure_hpa
from blindtrack.steer.axis import AxisLimits
from blindtrack.steer.horizon import Horizon
from blindtrack.steer.limits import Direction, Limits
from blindtrack.track.seeded.prior import Instrument
from blindtrack.units import ARCSEC_RAD, DAY_S

_ROUNDING = 1e-12  # A limit that goes to radians and back must not come out beyond itself.


def weather_of(config: Config) -> Weather:
    air = config.atmosphere
    pressure_hpa = air.pressure_hpa or standard_pressure_hpa(config.site.height_m)
    return Weather(pressure_hpa, air.temperature_c, air.humidity_percent / 100, air.wavelength_nm)


def site_of(config: Config) -> Site:
    weather, refraction, laser = weather_of(config), config.atmosphere.refraction, config.laser
    air = refraction_in(weather) if refraction else VACUUM
    site = site_at(config.site.latitude_deg, config.site.longitude_deg, config.site.height_m, air)
    if not (refraction if laser.troposphere is None else laser.troposphere):
        return site
    vapour_hpa = vapour_pressure_hpa(weather.temperature_c, weather.relative_humidity)
    delay = troposphere_at(site.latitude_rad, site.height_m, *weather[:2], vapour_hpa, laser.wavelength_nm)
    return site._replace(troposphere=delay)


def guidance_settings(config: Config) -> Settings:
    mount, rev_day, field_arcmin = config.mount, config.target.mean_motion_rev_day, config.camera.field_arcmin
    latency = Latency(config.latency.encoder_s, config.latency.tracker_s, config.latency.command_s)
    return Settings(
        site_of(config),
        _limits(config.limits),
        Instrument(
            mount.angle_noise_arcsec * ARCSEC_RAD, mount.range_noise_m, mount.pointing_error_arcsec * ARCSEC_RAD
        ),
        config.guidance.predictor,
        mean_motion_rad_s=rev_day * math.tau / DAY_S if rev_day else None,
        sample_age_s=config.guidance.lead_s + mount.latency_s + latency.command_s + max(latency[:2]),
        latency=latency,
        pointing=read_pointing_model(mount.pointing_model) if mount.pointing_model else None,
        field_rad=field_arcmin * 60 * ARCSEC_RAD if field_arcmin else None,
        search_dwell_s=config.search.dwell_s if config.search.enabled else None,
        horizon=Horizon([_radians(*point) for point in mask_deg]) if (mask_deg := config.limits.horizon_deg) else None,
        park=_radians(config.park.az_deg, config.park.el_deg) if config.park else None,
        following_error_rad=math.radians(config.limits.following_error_deg),
        lead_s=config.guidance.lead_s + latency.command_s,
        separate_camera=config.camera.gives_lock,
    )


def _radians(az_deg: float, el_deg: float) -> Direction:
    return math.radians(az_deg), math.radians(el_deg)


def _limits(table: LimitsTable) -> Limits:
    az_min_deg = -math.inf if table.az_min_deg is None else table.az_min_deg
    az_max_deg = math.inf if table.az_max_deg is None else table.az_max_deg
    return Limits(
        _axis(az_min_deg, az_max_deg, table.az_rate_deg_s, table.az_accel_deg_s2),
        _axis(table.el_min_deg, table.el_max_deg, table.el_rate_deg_s, table.el_accel_deg_s2),
        math.radians(table.sun_keepout_deg),
    )


def _axis(min_deg: float, max_deg: float, rate_deg_s: float, accel_deg_s2: float) -> AxisLimits:
    return AxisLimits(
        math.radians(min_deg) + _ROUNDING,
        math.radians(max_deg) - _ROUNDING,
        math.radians(rate_deg_s) - _ROUNDING,
        math.radians(accel_deg_s2),
    )
