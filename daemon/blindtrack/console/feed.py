"""The daemon's topics, as a subscriber sees them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Generic, TypeVar

import zmq
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from blindtrack.formats.text import printable
from blindtrack.service.address import Address, Credentials

_MAX_MESSAGE_BYTES = 65_536
_MAX_BATCH = 1000


Words = Annotated[str, AfterValidator(printable)]  # A name from an orbit file must not drive the terminal.
UnixSeconds = Annotated[float, Field(ge=0, le=1e11)]


class Message(BaseModel):
    """Only the keys that are shown. Others are ignored, so that a newer daemon can be watched."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Pointing(Message):
    t: UnixSeconds
    az_deg: float
    el_deg: float
    range_m: float | None = None


class Setpoint(Pointing):
    expires: float
    mode: Words
    sigma_arcsec: float | None = None


class StatusSetpoint(Pointing):
    az_rate_deg_s: float
    el_rate_deg_s: float
    valid: bool = True


class StatusMount(Pointing):
    lock: bool = False
    miss_az_arcsec: float | None = None
    miss_el_arcsec: float | None = None


class StatusPass(Message):
    rise_t: UnixSeconds
    set_t: UnixSeconds
    top_el_deg: float


class StatusFit(Message):
    time_bias_s: float | None = None
    range_bias_m: float | None = None


class StatusOffset(Message):
    along_arcsec: float = 0.0
    across_arcsec: float = 0.0


class Counters(Message):
    ticks: int = 0
    missed_ticks: int = 0
    samples: int = 0
    dropped: dict[Words, int] = {}


class Status(Message):
    t: UnixSeconds
    mode: Words
    target: Words | None = None
    pass_: StatusPass | None = Field(None, alias="pass")
    setpoint: StatusSetpoint | None = None
    mount: StatusMount | None = None
    sigma_arcsec: float | None = None
    limited_by: Words | None = None
    fit: StatusFit | None = None
    in_field_s: float | None = None
    sunlit: bool | None = None
    enters_shadow_t: UnixSeconds | None = None
    leaves_shadow_t: UnixSeconds | None = None
    faults: dict[Words, Words] = {}
    caveats: list[Words] = []
    counters: Counters = Counters()
    offset: StatusOffset | None = None
    forced_blind: bool = False
    pinned: Words | None = None

    @property
    def followed(self) -> StatusSetpoint | None:
        """The setpoint, unless the mount is told not to follow it."""
        return self.setpoint if self.setpoint and self.setpoint.valid else None


Kind = TypeVar("Kind", Status, Setpoint)


class Feed(Generic[Kind]):
    def __init__(self, socket: "zmq.Socket[bytes]", kind: type[Kind]) -> None:
        self._socket = socket
        self._kind: type[Kind] = kind

    def receive(self, wait_s: float = 0.0) -> list[Kind]:
        """What has come, oldest first, waiting for the first if need be. What cannot be read is left out."""
        messages: list[Kind] = []
        for count in range(_MAX_BATCH):
            if not self._socket.poll(0 if count else round(wait_s * 1000)):
                break
            with suppress(ValidationError):
                messages.append(self._kind.model_validate_json(self._socket.recv().partition(b" ")[2]))
        return messages


@contextmanager
def subscribe(endpoint: str, kind: type[Kind], credentials: Credentials | None = None) -> Iterator[Feed[Kind]]:
    """The daemon may come and go."""
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.maxmsgsize = _MAX_MESSAGE_BYTES
        socket.subscribe(f"{kind.__name__.lower()} ")
        Address(endpoint, credentials).connect(socket)
        yield Feed(socket, kind)
