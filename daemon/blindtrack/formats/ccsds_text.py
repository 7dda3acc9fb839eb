"""CCSDS messages in their two notations: KVN, which is lines of KEY = value, and XML."""

import re
from pathlib import Path
from xml.parsers import expat

from blindtrack.errors import InputError
from blindtrack.formats.ccsds import COVARIANCE_UNITS, STATE_UNITS, Keywords, Row, Segment, add_segment
from blindtrack.formats.text import quoted

HEAD = 20_000  # A message says what it is within this many characters.
_MAX_LINES = 5_000_000
_MAX_TAGS = 10_000_000
_MAX_DEPTH = 16
_MAX_NAMES = 1000
_MAX_TAG_CHARACTERS = 100_000
_XML_START = re.compile(r"\s*<")
_GROUPS = ("STATEVECTOR", "COVARIANCEMATRIX", "OBSERVATION")
_IGNORED = ("COMMENT", "#", "```")


def is_message(text: str, kind: str) -> bool:
    """`kind` is OMM, OEM and so on."""
    if _XML_START.match(text):
        return bool(re.search(rf"<(\w{{1,40}}:)?{kind}[\s>]", text[:HEAD], re.IGNORECASE))
    return bool(re.search(rf"^[ \t]*CCSDS_{kind}_VERS[ \t]*=", text[:HEAD], re.IGNORECASE | re.MULTILINE))


def read_segments(text: str, path: Path, kind: str) -> list[Segment]:
    """Those of every message of this kind in the text."""
    segments = _XmlReader(path, kind).read(text) if _XML_START.match(text) else _kvn_segments(text, path, kind)
    if not segments:
        raise InputError(f"the {kind} has no segment", path)
    return segments


def _kvn_segments(text: str, path: Path, kind: str) -> list[Segment]:
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"there are more lines than the limit of {_MAX_LINES:,}", path)
    segments: list[Segment] = []
    segment, block, has_metadata = None, "", False
    for line, raw in enumerate(text.split("\n"), 1):
        key, equals, value = raw.partition("=")
        key = key.strip().upper()
        if not (key or equals) or key.startswith(_IGNORED):
            continue
        if key.startswith("CCSDS_") and key.endswith("_VERS"):
            segment = add_segment(segments, path, line) if key == f"CCSDS_{kind}_VERS" else None
            block, has_metadata = "", False
        elif segment is None:  # A title, or another kind of message.
            continue
        elif equals and block == "COVARIANCE":
            if key == "EPOCH" or not segment.covariances:
                segment.covariances.append(Keywords(path, line))
            segment.covariances[-1].add(key, value.strip(), line)
        elif equals and block == "DATA":
            segment.rows.append(Row(line, f"{key} = {value}"))
        elif equals:
            segment.keywords.add(key, value.strip(), line)
        elif key in ("META_START", "COVARIANCE_START") or (key, kind) == ("DATA_START", "TDM"):
            block = key.removesuffix("_START")
            if block == "META":
                segment = add_segment(segments, path, line) if has_metadata else segment
                segment.keywords.line, has_metadata = line, True
        elif key == f"{block}_STOP":
            block = ""
        elif block == "COVARIANCE" and segment.covariances:
            _add_covariance_row(segment.covariances[-1], raw, line)
        elif has_metadata and not block and kind != "TDM":
            segment.rows.append(Row(line, raw))
        else:
            expected = f"KEY = value, or {block}_STOP" if block else "KEY = value"
            raise InputError(f"expected {expected}, not {quoted(raw.strip())}", path, line)
    if block == "DATA":  # Its last number may have lost digits.
        raise InputError("the file is cut short: DATA_STOP is missing", path, text.rstrip().count("\n") + 1)
    return segments


def _add_covariance_row(covariance: Keywords, text: str, line: int) -> None:
    cells, free = text.split(None, len(COVARIANCE_UNITS)), [k for k in COVARIANCE_UNITS if k not in covariance.values]
    if len(cells) > len(free):
        raise InputError(f"the covariance has more than {len(COVARIANCE_UNITS)} numbers", covariance.path, line)
    for key, cell in zip(free, cells, strict=False):
        covariance.add(key, cell, line)


class _XmlReader:
    """Builds no tree, expands no entity and opens no other file."""

    def __init__(self, path: Path, kind: str) -> None:
        self._path, self._kind = path, kind
        self._segments: list[Segment] = []
        self._keywords: Keywords | None = None  # Where values go; nowhere outside a segment.
        self._is_in_message = False
        self._keys: dict[str, str] = {}
        self._characters: list[str] = []
        self._unit: str | None = None
        self._depth = self._skipped_lines = 0
        self._parser = parser = expat.ParserCreate("utf-8")  # The text is decoded already, whatever it declares.
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters.append

    def read(self, text: str) -> list[Segment]:
        if text.count("<") > _MAX_TAGS:
            raise InputError(f"there are more XML tags than the limit of {_MAX_TAGS:,}", self._path)
        start = text.index("<")
        self._skipped_lines = text.count("\n", 0, start)
        content = text[start:].encode(errors="replace")
        try:
            for at in range(0, len(content), _MAX_TAG_CHARACTERS):
                self._parser.Parse(content[at : at + _MAX_TAG_CHARACTERS], False)
                if at - self._parser.CurrentByteIndex > 2 * _MAX_TAG_CHARACTERS:
                    raise self._error(f"an XML tag is longer than the limit of {_MAX_TAG_CHARACTERS:,} characters")
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise self._error(f"the XML is damaged or cut short: {expat.ErrorString(error.code)}") from None
        return self._segments

    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._path, self._line())

    def _refuse_doctype(self, *_: object) -> None:
        raise self._error("XML with a DOCTYPE is refused, as its entities could expand without limit; remove it")

    def _key(self, name: str) -> str:
        if len(self._keys) == _MAX_NAMES:
            raise self._error(f"there are more kinds of XML element than the limit of {_MAX_NAMES:,}")
        return self._keys.setdefault(name, name.rpartition(":")[2].upper())

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        key = self._keys.get(name) or self._key(name)
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise self._error(f"the XML is nested deeper than the limit of {_MAX_DEPTH}")
        self._characters.clear()
        self._unit = attributes.get("units")
        if key == self._kind:
            self._is_in_message = True
        elif key == "SEGMENT" and self._is_in_message:
            self._keywords = add_segment(self._segments, self._path, self._line()).keywords
        elif key in _GROUPS and self._keywords:
            self._keywords = Keywords(self._path, self._line())

    def _end(self, name: str) -> None:
        key, keywords = self._keys[name], self._keywords
        text = "".join(self._characters).strip()
        self._characters.clear()
        self._depth -= 1
        if key in (self._kind, "SEGMENT"):
            self._keywords = None
            self._is_in_message &= key != self._kind
        elif keywords is None:
            return
        elif key in _GROUPS:
            self._keywords, rows, covariances = self._segments[-1]
            if key == "STATEVECTOR":
                numbers = [repr(keywords.number(axis, unit)) for axis, unit in STATE_UNITS.items()]
                rows.append(Row(keywords.line or 0, " ".join([keywords.text("EPOCH"), *numbers])))
            elif key == "OBSERVATION":
                epoch, measured = keywords.text("EPOCH"), keywords.values.items()
                rows += [
                    Row(line or 0, f"{name} = {epoch} {value}") for name, (value, line) in measured if name != "EPOCH"
                ]
            else:
                covariances.append(keywords)
        elif text and key not in ("COMMENT", "USER_DEFINED"):
            keywords.add(key, f"{text} [{self._unit}]" if self._unit else text, self._line())
