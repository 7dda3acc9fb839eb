"""Reads a frame description from `[mount.options]`, and checks that its fields can hold the station's limits."""

import pydantic

from blindtrack_drivers.frames_fields import Field
from blindtrack_drivers.frames_layout import Description
from blindtrack_drivers.protocol import Options, OptionsError

_CAUSES = {
    "missing": "is needed",
    "extra_forbidden": "is not a key of the frames driver",
    "model_type": "must be a table",
}


def describe(options: Options) -> Description:
    """Raises `OptionsError`."""
    try:
        description = Description.model_validate(dict(options.extra))
    except pydantic.ValidationError as error:
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")  # A typo explains the rest.
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        cause = _CAUSES.get(first["type"], first["msg"].removeprefix("Value error, ").replace("Input should", "must"))
        raise OptionsError(f"[mount.options] {ascii(key[1:])[1:-1]}".rstrip() + f": {cause}") from None
    _check_reach(description, options)
    return description


def _check_reach(description: Description, options: Options) -> None:
    demand, sample = description.demand.named, description.sample
    az = demand["az_deg"]
    if options.az_travel_deg is None and not az.wrap:
        raise OptionsError(
            "[mount.options] demand: az_deg would overflow on an axis that turns freely. Set [limits] az_min_deg and "
            "az_max_deg, or wrap = true if the mount takes the short way through north"
        )
    if options.az_travel_deg is not None:
        if az.wrap:
            raise OptionsError("[mount.options] demand: az_deg cannot wrap, as the cables in [limits] need the turn")
        _check_holds("demand", az, *options.az_travel_deg)
        encoder = next(field for field in sample.fields + sample.record if field.name == "az_deg")
        _check_holds("sample", encoder, *options.az_travel_deg)
    _check_holds("demand", demand["el_deg"], *options.el_travel_deg)
    for name, most in (("az_rate_deg_s", options.az_rate_deg_s), ("el_rate_deg_s", options.el_rate_deg_s)):
        if name in demand:
            _check_holds("demand", demand[name], -most, most)


def _check_holds(frame: str, field: Field, least: float, most: float) -> None:
    low, high = field.span
    rounding = abs(field.step) / 2
    if not low - rounding < least <= most < high + rounding:
        raise OptionsError(
            f"[mount.options] {frame}: {field.name} holds {low:.9g} to {high:.9g}, "
            f"but [limits] allows {least:.9g} to {most:.9g}"
        )
