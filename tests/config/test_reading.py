import re
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings

from blindtrack.config.fields import is_local
from blindtrack.config.reading import keys_by_table, load_config, models_by_table, parse_config
from blindtrack.config.target import load_target
from blindtrack.errors import InputError
from tests.support.cosmos import EXAMPLE, MINIMAL, NAME, ROOT, SITE
from tests.support.damage import damaged


def parse(text):
    return parse_config(text, Path("/etc/station.toml"))


def inner(table):
    return {name.removeprefix(f"{table}.") for name in keys_by_table() if name.startswith(f"{table}.")}


def own_keys(table):
    keys = keys_by_table()
    return set(keys[table]) - inner(table) - set(keys["target"] if table == "schedule" else ())


def test_paths_are_relative_to_the_file():
    assert parse(MINIMAL).target.orbit == Path("/etc/target.tle")
    assert load_target(load_config(EXAMPLE)).name == NAME


def test_no_orbit_gives_no_target():
    assert load_target(parse(SITE + '[target]\n[guidance]\npredictor = "linear"')) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            MINIMAL.replace("latitude_deg", "latitude"),
            "line 2: unknown key latitude in [site] (did you mean latitude_d",
        ),
        (MINIMAL + "[limit]\n", "line 8: unknown table [limit] (did you mean [limits]?)"),
        (MINIMAL + "baud = 9600\n", "line 8: unknown key baud in [target] (it belongs in [mount])"),
        (MINIMAL.replace("43.8461", "125.4"), "line 2: [site] latitude_deg must be at most 90, not 125.4"),
        (MINIMAL.replace("190", '"190"'), 'line 4: [site] height_m must be a number, not the text "190"'),
        (MINIMAL.replace("190", "nan"), "line 4: [site] height_m must be a finite number"),
        (MINIMAL.replace("190", "0x" + "f" * 5000), "line 4: [site] height_m must be a"),
        (MINIMAL.replace("190", "190,5"), 'line 4: "height_m = 190,5" is not valid TOML: decimals take a point'),
        (MINIMAL.replace('"sgp4"', "sgp4"), "text needs quotes"),
        (MINIMAL.replace("sgp4", "sdp4"), "line 7: [target] model must be 'perturbed', 'integrated' or 'sgp4'"),
        (MINIMAL + "[site]\n", 'line 8: "[site]" is not valid TOML: it is given twice'),
        (MINIMAL + "[limits]\naz_min_deg = 0\n", "line 8: [limits] give both"),
        (MINIMAL.replace("longitude_deg = 125.4037", ""), "line 1: [site] longitude_deg is missing"),
        (SITE, "[target] is missing"),
        (SITE + "[target]", "[target] orbit is missing"),
        ("a = " + "[" * 5000, "nested too deeply"),
        (MINIMAL + '[zmq]\ncontrol = "tcp://*:5557"\nsecret_key = "key"', "control can be reached from other machines"),
        (MINIMAL + '[zmq]\nencrypt_publish = true\nallowed_keys = "keys"', "encrypt_publish needs both"),
        (SITE + "[[schedule]]\nid = 5", "entry 1 needs an orbit"),
        (MINIMAL + "[[schedule]]\nid = 5\n[[schedule]]\nid = 5", 'entries are called "5"'),
        (MINIMAL + "[[schedule]]\nid = 5\n[[schedule]]\npriority = 1.5", "line 11: [schedule] priority must be a"),
        (MINIMAL + "[[schedule]]\nid = 5\n[[schedule]]\n[schedule.state]\nfame = 1", "line 12: unknown key fame"),
        (MINIMAL.replace("target.tle", "ftp://localhost/a"), "line 6: [target] orbit must be a file or an http(s) URL"),
    ],
    ids=range(23),
)
def test_refusals_name_the_line_the_key_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"station.toml.*{re.escape(message)}"):
        parse(text)


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.0.1", "[::1]", "localhost"])
def test_loopback_is_local(host):
    assert is_local(f"tcp://{host}:5557")


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "lo", "127.0.0.1.example", "192.0.2.1"])
def test_nothing_else_is_local(host):
    assert not is_local(f"tcp://{host}:5557")


@pytest.mark.parametrize(
    "orbit", ["http://me:secret@localhost/", '"http://me:secret@localhost:x/"', '"http://me:secret/@a"']
)
def test_a_refusal_shows_no_password(orbit):
    with pytest.raises(InputError) as refusal:
        parse(f"{SITE}[target]\norbit = {orbit}")
    assert "secret" not in str(refusal.value)


@settings(max_examples=200)
@given(damaged(MINIMAL))
def test_damage_gives_a_configuration_or_a_refusal(text):
    with suppress(InputError):
        assert abs(parse(text).site.latitude_deg) <= 90


def test_the_example_shows_every_key():
    uncommented = re.sub(r"(?m)^# (\w+ = |\[)", r"\1", EXAMPLE.read_text())
    shown = tomllib.loads(uncommented)
    shown["schedule"] = set(shown["schedule"][0]) - {"id"}
    assert {table: set(keys) for table, keys in shown.items()} == {
        table: own_keys(table) for table in keys_by_table() if "." not in table
    }
    assert parse(uncommented).target.id == 22565


def test_the_example_holds_the_defaults():
    apart = {"site": True, "target": True, "mount": {"port"}}
    assert parse(EXAMPLE.read_text()).model_dump(exclude=apart) == parse(MINIMAL).model_dump(exclude=apart)


@pytest.mark.parametrize("table", [table for table in keys_by_table() if not table.startswith("schedule.")])
def test_the_manual_gives_every_key_with_its_default_and_range(table):
    section = (
        (ROOT / "docs/configuration.md")
        .read_text()
        .replace("[[", "[")
        .replace("]]", "]")
        .partition(f"## `[{table}]`")[2]
        .partition("\n## ")[0]
    )
    rows = {key: cells for key, *cells in re.findall(r"(?m)^\| `(\w+)` \| `?(.*?)`? \|(.*?)\|", section)}
    fields = {key: field for key, field in models_by_table()[table].model_fields.items() if key in own_keys(table)}
    assert set(rows) == set(fields)
    for key, (default, span) in rows.items():
        field = fields[key]
        if field.is_required() or field.default is None:
            assert default == ("required" if field.is_required() else "none")
        else:
            assert type(field.default)(tomllib.loads(f"value = {default}")["value"]) == field.default
        bounds = [
            getattr(rule, side) for rule in field.metadata for side in ("ge", "gt", "le", "lt") if hasattr(rule, side)
        ]
        assert [float(end) for end in re.findall(r"(?<!\w)-?[\d.]+", span)] == sorted(bounds)
