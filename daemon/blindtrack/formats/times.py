"""Times as text. No zone means UTC."""

import calendar
import re
from datetime import UTC, date, datetime
from functools import lru_cache

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted
from blindtrack.sky.earth_orientation import earth_orientation
from blindtrack.sky.timescales import TAI_MINUS_GPS_S, TT_MINUS_TAI_S, tai_from_unix, tdb_minus_tt_s

TIME_SYSTEMS = ("UTC", "TAI", "GPS", "TT", "UT1", "TDB")

_FIRST_YEAR, _LAST_YEAR = 1957, 2199
_FIRST_UNIX_S = calendar.timegm((_FIRST_YEAR, 1, 1, 0, 0, 0))
_END_UNIX_S = calendar.timegm((_LAST_YEAR + 1, 1, 1, 0, 0, 0))
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_EXAMPLE = "2024-03-09T21:30:00Z"

_USUAL = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d([.,]\d{1,6})?(Z|[+-](0\d|1[0-4]):[0-5]\d)?", re.ASCII)
_UNIX_SECONDS = re.compile(r"\d{9,10}([.,]\d+)?")
_ZONE = r" ?(?P<half>[ap]m)? ?(?:z|utc?|gmt)? ?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
_CLOCKS = (
    re.compile(
        r"(?P<date>.+?)(?:,? |[t_:])(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?" + _ZONE
    ),
    re.compile(
        r"(?P<date>\d{4}-?\d\d-?\d\d|\d{4}-?\d{3})[t_ ]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:[.,]\d+)?)?"
        + _ZONE
    ),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")


def parse_time(text: str) -> float:
    """Unix seconds. A leap second repeats 23:59:59, as the Linux clock does."""
    try:
        unix_s = _usual(text) or _any_spelling(" ".join(text[:100].lower().split()))
        if not _FIRST_UNIX_S <= unix_s < _END_UNIX_S:
            raise ValueError(f"the year must be from {_FIRST_YEAR} to {_LAST_YEAR}")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{quoted(text)} is not a usable time: {error}") from None
    return unix_s


def parse_tai(text: str, system: str) -> float:
    """From a date and a time of day in one of `TIME_SYSTEMS`. A leap second is a second of its own."""
    reading_s = parse_time(text)
    if system == "UTC":
        is_leap_second = ":59:60" in text and reading_s % 60 >= 59
        return tai_from_unix(reading_s) + is_leap_second
    if system == "UT1":
        return reading_s - float(earth_orientation(np.array([tai_from_unix(reading_s)])).ut1_minus_tai_s[0])
    if system == "TDB":
        return reading_s - (TT_MINUS_TAI_S + tdb_minus_tt_s(reading_s))
    return reading_s + {"TAI": 0.0, "GPS": TAI_MINUS_GPS_S, "TT": -TT_MINUS_TAI_S}[system]


def format_time(unix_s: float) -> str:
    """ISO 8601 in UTC, to the microsecond."""
    whole_s, fraction_s = divmod(unix_s, 1.0)
    carry_s, microseconds = divmod(round(fraction_s * 1e6), 1_000_000)
    return f"{_date_and_clock(whole_s + carry_s)}.{microseconds:06}Z"


def format_second(unix_s: float) -> str:
    """To the nearest second, for people to read."""
    return f"{_date_and_clock(round(unix_s))}Z"


@lru_cache(maxsize=4)
def _date_and_clock(whole_unix_s: float) -> str:
    return datetime.fromtimestamp(whole_unix_s, UTC).isoformat()[:19]


def _usual(text: str) -> float | None:
    """The fast way, for the spelling that programs write."""
    if not _USUAL.fullmatch(text):
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _any_spelling(text: str) -> float:
    if _UNIX_SECONDS.fullmatch(text):
        return float(text.replace(",", "."))
    text = _WEEKDAY.sub("", text)
    clock = _CLOCKS[0].fullmatch(text) or _CLOCKS[1].fullmatch(text)
    if not clock:
        if zone := re.search(r":\d\d[\d.,]* ?(?:[ap]m )?([a-z]{3,5})$", text):
            raise ValueError(f"{zone[1].upper()} is not UTC or an offset from it, such as +08:00")
        return _midnight_unix_s(text)
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59:
        raise ValueError("no day has that hour and minute")
    minute_unix_s = _midnight_unix_s(clock["date"]) + 3600 * hour + 60 * minute - _zone_offset_s(clock)
    if second >= 60:
        has_leap_second = tai_from_unix(minute_unix_s + 60) - tai_from_unix(minute_unix_s) > 60
        if has_leap_second and second < 61:
            second -= 1
        elif second > 60:  # Exactly 60 is 59.9999 rounded up.
            raise ValueError("that minute has no such second")
    return minute_unix_s + second


def _zone_offset_s(clock: re.Match[str]) -> int:
    hours, minutes = int(clock["zone_hour"] or 0), int(clock["zone_minute"] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError("no zone has that offset")
    return (3600 * hours + 60 * minutes) * (-1 if clock["sign"] == "-" else 1)


def _midnight_unix_s(text: str) -> float:
    if ordinal := re.fullmatch(r"(\d{4})[-/:. ]?(\d{3})", text):
        year, day = int(ordinal[1]), int(ordinal[2])
        if not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {day}")
        return float(calendar.timegm((year, 1, day, 0, 0, 0)))
    return float(calendar.timegm(date(*_year_month_day(text)).timetuple()))


def _year_month_day(text: str) -> tuple[int, int, int]:
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return int(compact[1]), int(compact[2]), int(compact[3])
    parts = re.split(r"[-/., 年月]+", re.sub(r"(?<=\d)(st|nd|rd|th|日)", "", text).rstrip("."))
    numbers = [part for part in parts if part.isdecimal()]
    months = [_MONTH_NUMBERS[part] for part in parts if part in _MONTH_NUMBERS]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        raise ValueError(f"write it like {_EXAMPLE}")
    year_is_first = len(numbers[0]) == 4
    if not year_is_first and len(numbers[-1]) != 4:
        raise ValueError(f"the year needs four digits, as in {_EXAMPLE}")
    year = int(numbers.pop(0 if year_is_first else -1))
    if months:
        return year, months[0], int(numbers[0])
    first, second = int(numbers[0]), int(numbers[1])
    if year_is_first or second > 12 or first == second:
        return year, first, second
    if first > 12 or "." in text:  # Dates with dots put the day first wherever they are used.
        return year, second, first
    raise ValueError(f"day and month could be either way round; write it like {_EXAMPLE}")
