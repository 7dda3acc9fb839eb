"""Errors whose message is for the user. The command line prints them and exits 2."""

from pathlib import Path


class InputError(ValueError):
    """A file, a key or an argument cannot be used."""

    def __init__(self, cause: str, path: Path | str | None = None, line: int | None = None) -> None:
        self.cause, self.path, self.line = cause, path, line
        place = ", ".join(part for part in (str(path or ""), f"line {line}" if line else "") if part)
        super().__init__(f"{place}: {cause}" if place else cause)


class OrbitError(InputError):
    """The orbit gives no trustworthy position at the time asked for."""
