import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4 import omm as peer
from sgp4.api import Satrec
from sgp4.exporter import export_omm

from blindtrack.errors import InputError
from blindtrack.formats.omm import is_omm, omm_picker, parse_omm
from blindtrack.formats.text import decode
from tests.support.cosmos import FIRST, NAME, SECOND, TLE
from tests.support.damage import damaged

PATH = Path("target.omm")
SATREC = Satrec.twoline2rv(FIRST, SECOND)
FIELDS = {
    key: value for key, value in export_omm(SATREC, NAME).items() if key != "CCSDS_OMM_VERS" and value is not None
}


def parse_omm_object(text, path, object_id=None):
    return omm_picker(text, path)(object_id)


def kvn(*records):
    return "".join("CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in r.items()) for r in records)


def xml(*records):
    bodies = ("".join(f"<n:{k}>{v}</n:{k}>\n" for k, v in r.items()) for r in records)
    messages = "".join(f"<n:omm><n:segment>\n{body}</n:segment></n:omm>" for body in bodies)
    return f'<n:ndm xmlns:n="urn:ccsds:schema:ndmxml">{messages}</n:ndm>'


def csv(*records):
    return "".join(",".join(map(str, row)) + "\n" for row in (records[0], *(r.values() for r in records)))


def celestrak(*records):
    return json.dumps(records, indent=1)


def space_track(*records):
    return json.dumps([{k: str(v) for k, v in r.items()} | {"DECAY_DATE": None, "TLE_LINE1": FIRST} for r in records])


NOTATIONS = [kvn, xml, csv, celestrak, space_track]
each_notation = pytest.mark.parametrize("write", NOTATIONS)


def assert_same_orbit(satrec, expected):
    when = expected.jdsatepoch + 1, expected.jdsatepochF
    np.testing.assert_allclose(satrec.sgp4(*when)[1], expected.sgp4(*when)[1], rtol=0, atol=2e-5)


@each_notation
def test_every_notation_gives_the_orbit_of_the_tle(write, caplog):
    numbers = [22565, 270001, 999_999_999]
    text = write(*(FIELDS | {"NORAD_CAT_ID": number} for number in numbers))
    assert is_omm(text) and not is_omm(TLE)
    assert [elements.catalogue_number for elements in parse_omm(text, PATH)] == numbers
    (elements,) = parse_omm_object(text, PATH, 999_999_999)
    assert elements.name == NAME and not caplog.text
    assert_same_orbit(elements.satrec, SATREC)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("celestrak.csv", peer.parse_csv),
        ("celestrak.json", json.load),
        ("celestrak.xml", peer.parse_xml),
        ("example4.xml", peer.parse_xml),
    ],
)
def test_real_files_agree_with_the_sgp4_package(data, name, read):
    path, expected = data / f"formats/omm_{name}", Satrec()
    with path.open() as file:
        peer.initialize(expected, next(iter(read(file))))
    assert_same_orbit(parse_omm(path.read_text(), path)[0].satrec, expected)


@pytest.mark.parametrize("name", ["example1.kvn", "example2.kvn", "example2.xml"])
def test_the_standards_examples_agree_with_its_tle(data, name):
    expected = Satrec.twoline2rv(
        "1 23581U 95025A   07064.44075725 -.00000113  00000-0  10000-3 0  9250",
        "2 23581   3.0539  81.7939 0005013 249.2363 150.1602  1.00273272 43169",
    )
    assert_same_orbit(parse_omm((data / f"formats/omm_{name}").read_text(), PATH)[0].satrec, expected)


@each_notation
@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("MEAN_ELEMENT_THEORY", "SGP4-XP", "SGP4-XP"),
        ("MEAN_ELEMENT_THEORY", "DSST", "DSST"),
        ("EPHEMERIS_TYPE", 4, "SGP4-XP"),
        ("REF_FRAME", "EME2000", "must be TEME"),
        ("CENTER_NAME", "MOON", "must be EARTH"),
        ("TIME_SYSTEM", "MET", '"MET"'),
        ("INCLINATION", "1.2 [rad]", "must be in deg"),
        ("ECCENTRICITY", 1.0, "eccentricity"),
        ("MEAN_MOTION", "nan", "not a number"),
        ("BSTAR", "", "BSTAR is missing"),
        ("NORAD_CAT_ID", "x", "not a catalogue number"),
    ],
)
def test_refusals_name_the_line_and_the_cause(write, key, value, cause):
    with pytest.raises(InputError, match=rf"target.omm, line \d+: .*{cause}"):
        parse_omm(write(FIELDS | {key: value}), PATH)


def test_a_flaw_in_a_catalogue_costs_only_that_object(caplog):
    text = kvn(FIELDS | {"NORAD_CAT_ID": 7, "EPHEMERIS_TYPE": 4}, FIELDS | {"MEAN_MOTION": "14.1 [rev/day]"})
    assert len(parse_omm(text, PATH)) == len(parse_omm_object(text, PATH, SATREC.satnum)) == 1
    assert "1 of 2 element sets are left out" in caplog.text
    with pytest.raises(InputError, match="SGP4-XP"):
        parse_omm_object(text, PATH, 7)


def test_objects_without_numbers_are_told_apart_by_name():
    text = kvn(*(FIELDS | {"NORAD_CAT_ID": "", "OBJECT_NAME": name} for name in "AB"))
    assert [elements.name for elements in parse_omm_object(text, PATH, "B")] == ["B"]


def test_pasted_json_reads_like_a_clean_file():
    text = f"Elements\n```json\n{celestrak(FIELDS)}\n// More\n{space_track(FIELDS)}\n```\n"
    assert len(parse_omm(text, PATH)) == 2


def test_a_spreadsheets_csv_reads_like_a_clean_one():
    text = "Elements\n\n" + csv(FIELDS).replace(",", ";").replace(".", ",").lower()
    assert_same_orbit(parse_omm(text, PATH)[0].satrec, SATREC)


@pytest.mark.parametrize(("declared", "actual"), [("KOI8-R", "koi8-r"), ("UTF-8", "utf-16"), ("ISO-8859-1", "utf-8")])
def test_xml_in_other_encodings(declared, actual):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>' + xml(FIELDS | {"OBJECT_NAME": "Луч 5"})
    assert parse_omm(decode(text.encode(actual), 1), PATH)[0].name == "Луч 5"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE omm [<!ENTITY a "aaaa">]><omm>&a;</omm>', "DOCTYPE"),
        ("<omm>" + "<a>" * 100, "nested deeper"),
        ("<omm " + " " * 10**6, "longer than the limit"),
        (xml(FIELDS)[:-30], "cut short"),
        (xml(FIELDS).replace("<n:INCLINATION>", '<n:INCLINATION units="rad">'), "must be in deg"),
        ('{"RA_OF_ASC_NODE":' + "[" * 10**5, "nested too deeply"),
        (kvn(FIELDS) + "BSTAR = 1\n", "given twice"),
    ],
    ids=range(7),
)
def test_unsound_structure_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_omm(text, PATH)


@settings(max_examples=300)
@given(st.one_of([damaged(write(FIELDS)) for write in NOTATIONS]))
def test_damage_gives_an_orbit_or_a_refusal(text):
    with contextlib.suppress(InputError):
        assert parse_omm(text, PATH)[0].satrec.a > 1


def test_a_spreadsheets_total_is_no_object_but_an_object_may_be_called_so(caplog):
    total = dict.fromkeys(FIELDS, "") | {"OBJECT_NAME": "Total", "MEAN_MOTION": 14.1}
    assert parse_omm_object(csv(FIELDS, total), PATH)[0].name == NAME
    assert [each.name for each in parse_omm(csv(FIELDS | {"OBJECT_NAME": "TOTAL 1"}, total), PATH)] == ["TOTAL 1"]
    assert not caplog.records
