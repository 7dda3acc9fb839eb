"""What a separate camera or laser sends. docs/interfaces.md describes the messages, and the causes of a drop."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from blindtrack.units import LIGHT_M_S

MOST_BYTES = 1024
MOST_MISS_ARCSEC = 36_000.0
_MOST_RANGE_M = 2e9
_BAD_VALUES = {"finite_number", "greater_than", "greater_than_equal", "less_than_equal"}

Miss = Annotated[float, Field(ge=-MOST_MISS_ARCSEC, le=MOST_MISS_ARCSEC)]


class DroppedError(Exception):
    """Its text is the name of the cause."""


class _Report(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    t: float


class PictureReport(_Report):
    lock: bool
    x_px: float | None = None
    y_px: float | None = None
    miss_az_arcsec: Miss | None = None
    miss_el_arcsec: Miss | None = None

    @property
    def is_whole(self) -> bool:
        missing = [self.x_px, self.y_px].count(None), [self.miss_az_arcsec, self.miss_el_arcsec].count(None)
        return not self.lock or sorted(missing) == [0, 2]


class EchoReport(_Report):
    range_m: float | None = Field(default=None, gt=0, le=_MOST_RANGE_M)
    flight_s: float | None = Field(default=None, gt=0, le=2 * _MOST_RANGE_M / LIGHT_M_S)

    @property
    def is_whole(self) -> bool:
        return (self.range_m is None) != (self.flight_s is None)

    @property
    def one_way_m(self) -> float:
        return self.range_m or (self.flight_s or 0.0) * LIGHT_M_S / 2


Report = PictureReport | EchoReport
_TOPICS: dict[bytes, type[Report]] = {b"picture": PictureReport, b"echo": EchoReport}


def read_report(message: bytes) -> Report:
    """Raises `DroppedError`."""
    if len(message) > MOST_BYTES:
        raise DroppedError("too_long")
    topic, _, body = message.partition(b" ")
    if topic not in _TOPICS:
        raise DroppedError("malformed")
    try:
        report = _TOPICS[topic].model_validate_json(body)
    except ValidationError as error:
        raise DroppedError("bad_value" if error.errors()[0]["type"] in _BAD_VALUES else "malformed") from None
    if not report.is_whole:
        raise DroppedError("malformed")
    return report
