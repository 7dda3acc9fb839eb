"""The one place where a user's bytes become text, and where that text is made safe to show."""

import codecs
import gzip
import io
import os
import re
import select
import stat
import zlib
from pathlib import Path

from blindtrack.errors import InputError

MIB = 2**20
_PIPE_WAIT_S = 10.0
_SAMPLE = 4096
_MAX_NAME = 80

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp|latin|gb|big5|shift|euc|koi8)[\w-]*)""", re.IGNORECASE
)
_NOT_TEXT = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"%PDF-": "a PDF document, not text",
    b"{\\rtf": "rich text; save it as plain text",
}
_LOOKALIKES = (
    dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("\x85\u2028\u2029", "\n")
    | dict.fromkeys("\u2010\u2011\u2212", "-")
)


def read_text(path: Path, limit_mib: int) -> str:
    """The file's text with plain spaces and "\\n" line ends. The limit holds both before and after unzipping."""
    return text_of(read_bytes(path, limit_mib), path, limit_mib)


def text_of(raw: bytes, path: Path, limit_mib: int) -> str:
    try:
        return decode(raw, limit_mib)
    except InputError as error:
        raise InputError(error.cause, path) from None


def read_bytes(path: Path, limit_mib: int) -> bytes:
    try:
        return _read_bytes(path, limit_mib)
    except InputError as error:
        raise InputError(error.cause, path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except ValueError:
        raise InputError("is not a possible file name", path) from None


def decode(raw: bytes, limit_mib: int) -> str:
    if raw.startswith(b"\x1f\x8b"):
        raw = _unzip(raw, limit_mib)
    for signature, kind in _NOT_TEXT.items():
        if raw.startswith(signature):
            raise InputError(f"the file is {kind}")
    text = _characters(raw).rstrip("\0\x1a")  # A power cut leaves zeros at the end, and DOS a Ctrl-Z.
    if "\0" in text:
        raise InputError("the file is not text")
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def printable(text: str) -> str:
    """With control characters spelt out, so that it can neither command a terminal nor forge a line of a log."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def one_line(name: str) -> str:
    """An object's name, short and safe to show."""
    return printable(" ".join(name[:_MAX_NAME].split()))


def quoted(text: str) -> str:
    """A short excerpt for a message."""
    return f'"{printable(text[:40])}{"..." if len(text) > 40 else ""}"'


def _read_bytes(path: Path, limit_mib: int) -> bytes:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode) and not stat.S_ISFIFO(status.st_mode):  # Opening a serial port may reset it.
        raise InputError(f"is a {'folder' if stat.S_ISDIR(status.st_mode) else 'device'}, not a file")
    _check_size(status.st_size, limit_mib)
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        if stat.S_ISFIFO(status.st_mode) and not select.select([file], [], [], _PIPE_WAIT_S)[0]:
            raise InputError(f"is a pipe that nothing wrote to within {_PIPE_WAIT_S:g} s")
        os.set_blocking(file.fileno(), True)
        raw = file.read(limit_mib * MIB + 1)
    _check_size(len(raw), limit_mib)
    return raw


def _unzip(raw: bytes, limit_mib: int) -> bytes:
    try:
        expanded = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limit_mib * MIB + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip data is damaged or cut short") from None
    _check_size(len(expanded), limit_mib)
    return expanded


def _check_size(size_bytes: int, limit_mib: int) -> None:
    if size_bytes > limit_mib * MIB:
        raise InputError(f"the content is larger than the limit of {limit_mib} MiB")


def _characters(raw: bytes) -> str:
    marked = next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), None)
    if encoding := marked or _wide_encoding(raw[:_SAMPLE].rstrip(b"\0")):
        return raw.decode(encoding, "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return _as_declared(raw) or raw.decode(_code_page(raw), "replace")


def _as_declared(raw: bytes) -> str | None:
    """XML names its encoding, though an editor may have saved it in another since."""
    declared = _DECLARED.match(raw[:_SAMPLE])
    try:
        return raw.decode(declared[1].decode()) if declared else None
    except (LookupError, ValueError):
        return None


def _wide_encoding(head: bytes) -> str | None:
    """These files are mostly ASCII, so where the zero bytes fall gives the width and the byte order."""
    zeros = tuple(head[offset::4].count(0) > len(head) / 8 for offset in range(4))
    layouts: dict[tuple[int, ...], str] = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return layouts.get(zeros)


def _code_page(raw: bytes) -> str:
    """Chinese comes as pairs of high bytes, Western accents one at a time. A wrong guess spoils names, not numbers."""
    first = re.search(rb"[\x80-\xff]", raw)
    sample = raw[first.start() if first else 0 :][:_SAMPLE]
    paired = 2 * len(re.findall(rb"[\xa1-\xf7][\xa1-\xfe]", sample))
    return "gb18030" if paired > 0.7 * sum(byte > 0x7F for byte in sample) else "cp1252"
