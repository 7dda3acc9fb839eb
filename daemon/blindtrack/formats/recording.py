"""A recording: a folder with a pass log, the configuration and files behind it, and a manifest of what happened."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from blindtrack.errors import InputError
from blindtrack.formats import pass_log
from blindtrack.formats.stored import Stored, read_stored
from blindtrack.formats.table import parse_numbers, table_rows
from blindtrack.formats.text import MIB, read_text
from blindtrack.formats.times import format_time, parse_time
from blindtrack.guidance.core import Setpoint
from blindtrack.guidance.reenactment import Joining, Row, recent
from blindtrack.track.observation import Observation

VERSION = 1
MANIFEST, LOG, CONFIG = "recording.json", "pass.csv", "station.toml"

_NUMBERS = ("setpoint_az_deg", "setpoint_el_deg", "az_rate_deg_s", "el_rate_deg_s", "setpoint_range_m", "sigma_arcsec")
_COLUMNS = ("setpoint_time", "mode", *_NUMBERS, "limited_by", "valid")
HEADER = ",".join((*pass_log.COLUMNS, *_COLUMNS))
_TAIL_BYTES = 8 * MIB


class Note(Stored):
    """An order or a fault."""

    row: int = Field(default=0, ge=0)  # How many rows came before it.
    unix_s: float
    event: dict[str, Any]


class RecordedLeg(Stored):
    """What a plan was made from."""

    row: int = Field(default=0, ge=0)
    unix_s: float | None = None
    joining: Joining
    start_unix_s: float = Field(ge=0, lt=7e9)
    stop_unix_s: float = Field(ge=0, lt=7e9)
    config: str = Field(default=CONFIG, pattern=r"^\w[\w.-]*$")
    sighting: tuple[float, tuple[float, float, float]] | None = None


class Manifest(Stored):
    format: Literal["blindtrack recording"]
    version: int
    written_by: str
    target: str | None
    history: list[RecordedLeg | Note]

    @property
    def legs(self) -> list[RecordedLeg]:
        return [entry for entry in self.history if isinstance(entry, RecordedLeg)]


class Recording(NamedTuple):
    folder: Path
    manifest: Manifest
    rows: list[Row]  # In the order in which they reached the daemon.


def read_recording(folder: Path) -> Recording:
    manifest, path = read_manifest(folder), folder / LOG
    return Recording(folder, manifest, list(_rows(read_text(path, pass_log.LIMIT_MIB), path)))


def read_manifest(folder: Path) -> Manifest:
    manifest = read_stored(folder / MANIFEST, Manifest, VERSION)
    if not manifest.history or not isinstance(manifest.history[0], RecordedLeg):
        raise InputError("the history must start with a leg", folder / MANIFEST)
    return manifest


def last_rows(folder: Path) -> list[Observation]:
    """Those that a restart resumes from. Only the end of the log is read."""
    path = folder / LOG
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        tail = file.read(_TAIL_BYTES).decode(errors="replace").partition("\n")[2]
    whole_lines = tail.partition("\0")[0].rpartition("\n")[0]  # As much as the recorder keeps after a power cut.
    return recent(list(_rows(f"{HEADER}\n{whole_lines}\n", path)))


def format_row(row: Row) -> str:
    """One line to go under `HEADER`, with its line end."""
    seen, point = pass_log.format_row(row.observation), row.setpoint
    seen = _exact_time(row.observation.unix_s) + seen[seen.index(",") :]
    if point is None:
        return f"{seen}{',' * len(_COLUMNS)}\n"
    distance = "" if point.range_m is None else f"{point.range_m:.4f}"
    sigma = "" if point.sigma_arcsec is None else f"{point.sigma_arcsec:.4f}"
    motion = f"{point.az_deg:.8f},{point.el_deg:.8f},{point.az_rate_deg_s:.8f},{point.el_rate_deg_s:.8f}"
    state = f"{point.limited_by or ''},{point.valid:d}"
    return f"{seen},{format_time(point.unix_s)},{point.mode},{motion},{distance},{sigma},{state}\n"


def _exact_time(unix_s: float) -> str:
    """Samples on a grid fall right on the fit's own thresholds in time, where the last bit decides."""
    if round(unix_s, 6) == unix_s:
        return format_time(unix_s)
    whole_s, fraction_s = divmod(unix_s, 1.0)
    return f"{format_time(whole_s)[:19]}.{round(fraction_s * 1e9):09}Z"


def _rows(text: str, path: Path) -> Iterator[Row]:
    for line, cells in table_rows(text, path, (*pass_log.COLUMNS, *_COLUMNS)):
        try:
            yield Row(pass_log.parse_row(cells[:5]), _setpoint(cells[5:]))
        except InputError as error:
            raise InputError(error.cause, path, line) from None


def _setpoint(cells: list[str]) -> Setpoint | None:
    time, mode, *numbers, limited_by, valid = cells
    if not time:
        return None
    az_deg, el_deg, az_rate_deg_s, el_rate_deg_s, range_m, sigma_arcsec = parse_numbers(numbers, _NUMBERS)
    if math.isnan(az_deg + el_deg + az_rate_deg_s + el_rate_deg_s) or valid not in ("0", "1"):
        raise InputError("the setpoint needs its angles, its rates, and valid as 1 or 0")
    return Setpoint(
        parse_time(time),
        mode,
        az_deg,
        el_deg,
        az_rate_deg_s,
        el_rate_deg_s,
        None if math.isnan(range_m) else range_m,
        None if math.isnan(sigma_arcsec) else sigma_arcsec,
        limited_by or None,
        valid == "1",
    )
