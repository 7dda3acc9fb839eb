"""Settings that are allowed, but more likely a mistake than a choice."""

import os

from blindtrack.config.fields import is_local
from blindtrack.config.models import Config

_NARROW_KEEPOUT_DEG = 5
_MOST_OVERRUN_DEG = 0.1  # The interlock's margin.


def risks(config: Config) -> list[str]:
    """Looks at the port's file, but opens neither it nor a socket."""
    limits, guidance = config.limits, config.guidance
    found = _port_risks(config.mount.port) + coarse_ticks(config)
    if limits.sun_keepout_deg == 0:
        found.append("[limits] sun_keepout_deg is 0: nothing keeps the telescope off the Sun")
    elif limits.sun_keepout_deg < _NARROW_KEEPOUT_DEG:
        found.append(f"[limits] sun_keepout_deg is under {_NARROW_KEEPOUT_DEG}: sunlight can still enter the tube")
    if limits.el_min_deg < 0:
        found.append("[limits] el_min_deg is below the horizon")
    if limits.az_min_deg is not None and limits.az_max_deg is not None and limits.az_max_deg - limits.az_min_deg < 360:
        found.append("[limits] azimuth travel is less than a full turn: part of the sky is out of reach")
    if guidance.expiry_s * guidance.rate_hz < 2:
        found.append("[guidance] expiry_s is shorter than two ticks: one late setpoint may stop the mount")
    if guidance.predictor == "linear":
        found.append('[guidance] predictor "linear" loses a low satellite within seconds of losing lock')
    if config.forces.degree < 2:
        found.append("[forces] degree is under 2: without the Earth's flattening, a low orbit is kilometres off")
    if any(entry.thrust for entry in config.entries().values()) and not config.forces.thrust:
        found.append("[forces] thrust is false, so the [[target.thrust]] arcs do not move the target")
    if config.schedule and (unused := sorted(config.target.model_fields_set - {"orbit"})):
        found.append(f"[target] {', '.join(unused)}: not used by the daemon, since [[schedule]] entries have their own")
    if not is_local(config.zmq.publish) and not config.zmq.encrypt_publish:
        found.append("[zmq] publish is not a local address, and the socket has no authentication")
    return found


def coarse_ticks(config: Config) -> list[str]:
    """A servo carries on at a setpoint's rate until the next one, even while the setpoints are braking."""
    overrun_deg = max(config.limits.az_accel_deg_s2, config.limits.el_accel_deg_s2) / config.guidance.rate_hz**2
    if overrun_deg <= _MOST_OVERRUN_DEG:
        return []
    return [f"[guidance] rate_hz is so low that a servo may run {overrun_deg:.1f}° past a limit or into the keep-out"]


def _port_risks(port: str | None) -> list[str]:
    if not port:
        return ["[mount] port is not set, so the daemon has no mount to talk to"]
    if not port.startswith("/") or "\0" in port:
        return []
    if not os.access(port, os.F_OK):
        return [f"[mount] port {port} does not exist now"]
    if not os.access(port, os.R_OK | os.W_OK):
        return [f"[mount] port {port} may not be opened by this user; join the group that owns it"]
    return []
