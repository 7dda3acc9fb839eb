"""What the page shows of the `status` and `sky` topics. A browser is sent nothing that has not passed these."""

from typing import Annotated

from pydantic import Field

from blindtrack.console.feed import Message, Status, StatusFit, StatusPass, UnixSeconds, Words

Degrees = Annotated[float, Field(ge=-360, le=360)]


class PageFit(StatusFit):
    t: UnixSeconds
    residual_az_arcsec: float | None = None
    residual_el_arcsec: float | None = None


class ComingPass(StatusPass):
    target: Words


class PageStatus(Status):
    fit: PageFit | None = None
    hold: Words | None = None
    targets: tuple[str, ...] = ()  # They go back in `track`, so they must stay as they are.
    upcoming: tuple[ComingPass, ...] = ()


class Direction(Message):
    az_deg: Degrees
    el_deg: Degrees


class PathPoint(Direction):
    t: UnixSeconds
    sunlit: bool | None = None


class Sky(Message):
    t: UnixSeconds
    path: tuple[PathPoint, ...] = ()
    sun: Direction
    sun_keepout_deg: Degrees
    el_min_deg: Degrees = 0.0
    horizon_deg: tuple[tuple[Degrees, Degrees], ...] = ()
