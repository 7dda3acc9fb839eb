import gzip
import os
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindtrack.errors import InputError
from blindtrack.formats import text
from blindtrack.formats.text import MIB, decode, printable, read_text

SAMPLE = "Zürich 12°\ntime,az_deg\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_reads_alike(encoding, ending):
    raw = SAMPLE.replace("\n", ending).encode(encoding)
    assert decode(raw, 1) == decode(gzip.compress(raw), 1) == SAMPLE


def test_chinese_is_told_from_western_no_break_spaces():
    assert decode("宇宙2237".encode("gbk"), 1) == "宇宙2237"
    assert decode("1\xa022565U\xa0\xa0x".encode("cp1252"), 1) == "1 22565U  x"


def test_zeros_left_by_a_power_cut_are_ignored():
    assert decode(b"a,b\n" + bytes(4000), 1) == "a,b\n"


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"\xef\xbb\xbf \n", "empty"),
        (b"PK\x03\x04abc", "spreadsheet"),
        (b"\x7fELF\x02\x01\x01\0abcdefgh", "not text"),
        (gzip.compress(b"abc" * 100)[:-6], "cut short"),
        (gzip.compress(b"a" * (MIB + 1)), "1 MiB"),
        (b"a" * (MIB + 1), "1 MiB"),
    ],
    ids=range(6),
)
def test_refusals_name_the_file(tmp_path, raw, cause):
    (tmp_path / "in").write_bytes(raw)
    with pytest.raises(InputError, match=f"in: .*{cause}"):
        read_text(tmp_path / "in", 1)


def test_what_is_no_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_PIPE_WAIT_S", 0.01)
    os.mkfifo(tmp_path / "pipe")
    causes = {tmp_path: "folder", tmp_path / "pipe": "nothing wrote", tmp_path / "x": "No such", Path("a\0"): "name"}
    for path, cause in (causes | {Path(os.devnull): "device"}).items():
        with pytest.raises(InputError, match=cause):
            read_text(path, 1)


def test_a_pipe_is_read():
    reader, writer = os.pipe()
    os.write(writer, b"abc")
    os.close(writer)
    assert read_text(Path(f"/dev/fd/{reader}"), 1) == "abc"
    os.close(reader)


def test_control_characters_are_spelt_out():
    assert printable("宇宙\x1b[2J\n") == "宇宙\\x1b[2J\\n"


@given(st.sampled_from([b"", b"\x1f\x8b\x08", b"\xff\xfe", b"\0\0\xfe\xff"]), st.binary())
def test_any_bytes_give_clean_text_or_a_refusal(start, rest):
    with suppress(InputError):
        assert not set(decode(start + rest, 1)) & set("\0\r\xa0")
