"""What the daemon will do with a configuration, in plain words."""

import math

from blindtrack.config.fields import network_address
from blindtrack.config.models import AtmosphereTable, CameraTable, Config, LimitsTable, MountTable, SiteTable
from blindtrack.config.settings import site_of
from blindtrack.config.target_description import describe_target, force_caveats
from blindtrack.errors import OrbitError
from blindtrack.formats.pointing_model import read_pointing_model
from blindtrack.formats.times import format_second
from blindtrack.orbit.model import Target
from blindtrack.orbit.passes import next_pass
from blindtrack.orbit.table import covered_spans
from blindtrack.sky.refraction import standard_pressure_hpa
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import DAY_S

_SEARCH_DAYS = 3
_PREDICTORS = {
    "seeded": "seeded: corrects the orbit with each locked sample, and states its error",
    "harmonic": "harmonic: fits a curve at the orbit's period to the locked samples",
    "linear": "linear: carries on at the last rates; a baseline for comparison",
}


def describe_station(config: Config, target_lines: list[str]) -> dict[str, list[str]]:
    guidance = config.guidance
    return {
        "Site": [_site(config.site), _air(config.atmosphere, config.site.height_m)],
        "Schedule" if config.schedule else "Target": target_lines,
        "Predictor": [_PREDICTORS[guidance.predictor]],
        **({"Fit": [f"after each pass, to the last {config.fit.days:g} days of passes"]} if config.fit.enabled else {}),
        "Mount": [*_mount(config.mount), _pointing(config.mount), *_equipment(config)],
        **({"Camera": _camera(config.camera)} if config.camera.endpoint else {}),
        "Limits": _limits(config.limits),
        "Setpoints": [
            f"{guidance.rate_hz:g} a second, {guidance.lead_s * 1e3:g} ms ahead, expiring in {guidance.expiry_s:g} s",
            f"published with the status on {config.zmq.publish}",
        ],
    }


def explain(config: Config, target: Target | None, now_unix_s: float) -> tuple[dict[str, list[str]], list[str]]:
    """Lines by topic, and what the operator should know about the orbit at this time."""
    now_tai_s = tai_from_unix(now_unix_s)
    topics = describe_station(config, describe_target(config, target, now_tai_s))
    if target is None:
        return topics, []
    try:
        topics["Next pass"], caveats = _next_pass(config, target, now_tai_s)
    except OrbitError as error:
        topics["Next pass"], caveats = ["unknown: the orbit gives no position for these days"], [str(error)]
    return topics, caveats + force_caveats(target, now_tai_s, now_tai_s + _SEARCH_DAYS * DAY_S)


def _site(site: SiteTable) -> str:
    east_deg = math.remainder(site.longitude_deg, 360)
    latitude = f"{abs(site.latitude_deg):.5f}° {'south' if site.latitude_deg < 0 else 'north'}"
    longitude = f"{abs(east_deg):.5f}° {'west' if east_deg < 0 else 'east'}"
    return f"{latitude}, {longitude}, {site.height_m:g} m above the ellipsoid"


def _air(air: AtmosphereTable, height_m: float) -> str:
    if not air.refraction:
        return "no refraction"
    pressure_hpa = air.pressure_hpa or standard_pressure_hpa(height_m)
    weather = f"{pressure_hpa:.0f} hPa, {air.temperature_c:g} °C, {air.humidity_percent:g}% humidity"
    return f"refraction for {weather}, {air.wavelength_nm:g} nm"


def _mount(mount: MountTable) -> list[str]:
    address = network_address(mount.port or "")
    link = f"at {address}" if address else f"on {mount.port} at {mount.baud} baud" if mount.port else "with no port"
    return [
        f"{mount.driver} driver {link}",
        f"noise {mount.angle_noise_arcsec:g}″ and {mount.range_noise_m:g} m, "
        f"pointing error {mount.pointing_error_arcsec:g}″",
    ]


def _pointing(mount: MountTable) -> str:
    if mount.pointing_model is None:
        return "no pointing model"
    names = ", ".join(term.name for term in read_pointing_model(mount.pointing_model).terms)
    return f"pointing model {mount.pointing_model.name}: {names}"


def _equipment(config: Config) -> list[str]:
    lines, late = [], config.latency
    if late.encoder_s or late.tracker_s or late.command_s:
        lines.append(
            f"latency: encoders {late.encoder_s:g} s, tracker {late.tracker_s:g} s, mount {late.command_s:g} s"
        )
    if config.camera.field_arcmin:
        lines.append(f"the camera's field is {config.camera.field_arcmin:g}′ across")
    if config.search.enabled:
        lines.append(f"searches for a lost target, {config.search.dwell_s:g} s at each place")
    if config.laser.publish:
        lines.append(f"publishes ranges for a laser at {config.laser.wavelength_nm:g} nm")
    return lines


def _camera(camera: CameraTable) -> list[str]:
    if not camera.gives_lock:
        return [f"takes ranges on {camera.endpoint}; lock and miss distances come from the mount"]
    source = f"takes lock, miss distances and ranges on {camera.endpoint}; the mount's own lock is ignored"
    if camera.scale_arcsec_px is None:
        return [source, "miss distances must be in arcseconds, since there is no scale_arcsec_px"]
    turns = {"azimuth": camera.rotation_per_az, "elevation": camera.rotation_per_el}
    axes = "".join(f" {'+' if sign > 0 else '−'} {axis}" for axis, sign in turns.items() if sign)
    flipped = "flipped, then " if camera.flip else ""
    return [source, f"{camera.scale_arcsec_px:g}″ a pixel, {flipped}turned by {camera.rotation_deg:g}°{axes}"]


def _limits(limits: LimitsTable) -> list[str]:
    travel = "turns freely" if limits.az_min_deg is None else f"{limits.az_min_deg:g}° to {limits.az_max_deg:g}°"
    return [
        f"azimuth {travel}, up to {limits.az_rate_deg_s:g}°/s and {limits.az_accel_deg_s2:g}°/s²",
        f"elevation {limits.el_min_deg:g}° to {limits.el_max_deg:g}°, "
        f"up to {limits.el_rate_deg_s:g}°/s and {limits.el_accel_deg_s2:g}°/s²",
        f"stays {limits.sun_keepout_deg:g}° from the Sun" if limits.sun_keepout_deg else "NO protection from the Sun",
    ]


def _next_pass(config: Config, target: Target, now_tai_s: float) -> tuple[list[str], list[str]]:
    orbit, el_min_deg, within_s = target.rough_orbit_near(now_tai_s), config.limits.el_min_deg, _SEARCH_DAYS * DAY_S
    spans_tai_s = covered_spans(target, now_tai_s, now_tai_s + within_s)
    if not spans_tai_s:
        raise OrbitError(
            f"the table of {target.name} covers none of the next {_SEARCH_DAYS} days", str(config.target.orbit)
        )
    for first_tai_s, last_tai_s in spans_tai_s:
        if found := next_pass(orbit, site_of(config), math.radians(el_min_deg), first_tai_s, last_tai_s - first_tai_s):
            break
    is_cut_short = spans_tai_s != [(now_tai_s, now_tai_s + within_s)]
    if found is None and is_cut_short:
        never = f"{target.name} stays below {el_min_deg:g}° in what its table covers of the next {_SEARCH_DAYS} days"
        return [f"none in the table within {_SEARCH_DAYS} days"], [never]
    if found is None:
        never = f"{target.name} stays below {el_min_deg:g}° for the next {_SEARCH_DAYS} days"
        return [f"none within {_SEARCH_DAYS} days"], [never, *orbit.caveats(now_tai_s, now_tai_s)]
    rise, top, end = (
        format_second(unix_from_tai(tai_s)) for tai_s in (found.rise_tai_s, found.culmination_tai_s, found.set_tai_s)
    )
    hours, minutes = divmod(round((found.rise_tai_s - now_tai_s) / 60), 60)
    still_up = f"still up at {end}, where the search stops" if is_cut_short else f"still up in {_SEARCH_DAYS} days"
    lines = [
        f"rises above {el_min_deg:g}° at {rise}, in {hours} h {minutes} min"
        if found.rise_tai_s > now_tai_s
        else f"above {el_min_deg:g}° now",
        f"peaks at {math.degrees(found.top_el_rad):.1f}° at {top}",
        f"sets at {end}" if found.set_tai_s < last_tai_s else still_up,
    ]
    return lines, orbit.caveats(found.rise_tai_s, found.set_tai_s)
