"""A pointing model's file, in TPoint's layout."""

import os
import re
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted, read_text
from blindtrack.sky.pointing import MAX_TERMS, PointingModel, Term

_CAPTION, _VERSION = "blindtrack pointing model, format", "1"
_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:E[+-]?\d+)?"
_TERM = re.compile(rf"(&?) ?(=?) ?([A-Z][A-Z0-9]+) ?(?<![A-Z0-9](?=[\d.,]))({_NUMBER})(?: ({_NUMBER}))?")


def read_pointing_model(path: Path) -> PointingModel:
    terms: list[Term] = []
    headings = 0
    for number, line in enumerate(read_text(path, 1).split("\n"), 1):
        text = " ".join(line.partition("!")[0].upper().split())[:200]
        if text == "END" and terms:
            return PointingModel(terms)
        if (version := re.match(rf"{_CAPTION.upper()} (\d+)", text)) and version[1] != _VERSION:
            raise InputError(f"this release reads only format {_VERSION} of a pointing model", path, number)
        if not text:
            continue
        try:
            terms.append(_term(text))
        except InputError as error:
            headings += 1
            if terms or headings > 2 or (headings == 2 and not re.match(r"[A-Z] |\d", text)):
                raise InputError(error.cause, path, number) from None
        if len(terms) > MAX_TERMS:
            raise InputError(f"a pointing model has at most {MAX_TERMS} terms", path, number)
    raise InputError("has no END line, so it may be cut short" if terms else "holds no pointing terms", path)


def _term(text: str) -> Term:
    if not (found := _TERM.fullmatch(text)):
        raise InputError(f"{quoted(text)} is not a term's name and its value in arcseconds")
    value, sigma = (cell.replace(",", ".") for cell in found.groups("")[3:])
    term = Term(found[3], float(value), float(sigma) if sigma else None, bool(found[1]), bool(found[2]))
    return PointingModel([term]).terms[0]


def write_pointing_model(path: Path, model: PointingModel, stars: int, rms_arcsec: float) -> None:
    """The file is replaced whole or not at all."""
    lines = [f"{_CAPTION} {_VERSION}", f"T{stars:5d}{rms_arcsec:9.4f}{0:9.3f}{0:9.4f}"]
    for i, term in enumerate(model.terms):
        marks = ("&" if i and term.parallel else " ") + ("=" if term.fixed else " ")
        sigma = "" if term.sigma_arcsec is None else f" {term.sigma_arcsec:11.5f}"
        lines.append(f"{marks}{term.name:<8}{term.value_arcsec:+10.4f}{sigma}")
    draft = path.parent / f".{path.name}.{os.getpid()}"
    try:
        with draft.open("x", encoding="ascii") as file:
            try:
                file.write("\n".join([*lines, "END", ""]))
                file.flush()
                os.fsync(file.fileno())
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
