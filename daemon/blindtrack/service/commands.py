"""What the control socket accepts: one JSON object, such as `{"command": "blind", "on": true}`."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

MOST_OFFSET_ARCSEC = 7200.0  # In each direction. Relative offsets must not add up to more.
MOST_TIME_BIAS_S = 75.0

_OffsetArcsec = Annotated[float, Field(ge=-MOST_OFFSET_ARCSEC, le=MOST_OFFSET_ARCSEC)]


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Status(_Command):
    command: Literal["status"] = "status"


class Track(_Command):
    command: Literal["track"] = "track"
    target: Annotated[str, Field(min_length=1, max_length=200)] | None  # None returns to the schedule.


class Stop(_Command):
    command: Literal["stop"] = "stop"


class Park(_Command):
    command: Literal["park"] = "park"


class Resume(_Command):
    command: Literal["resume"] = "resume"


class Offset(_Command):
    command: Literal["offset"] = "offset"
    along_arcsec: _OffsetArcsec = 0.0
    across_arcsec: _OffsetArcsec = 0.0
    relative: bool = False  # Add to the present offset.


class TimeBias(_Command):
    command: Literal["time_bias"] = "time_bias"
    late_s: float = Field(ge=-MOST_TIME_BIAS_S, le=MOST_TIME_BIAS_S)


class Blind(_Command):
    command: Literal["blind"] = "blind"
    on: bool


class Reload(_Command):
    command: Literal["reload"] = "reload"


Command = Annotated[
    Status | Track | Stop | Park | Resume | Offset | TimeBias | Blind | Reload, Field(discriminator="command")
]
