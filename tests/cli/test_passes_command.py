import csv
import logging

import pytest
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.errors import InputError
from tests.support.cosmos import MINIMAL, TLE, edited_tle, write_station


@pytest.fixture
def run(tmp_path, caplog):
    caplog.set_level(logging.INFO)

    def run(*options, config=MINIMAL, tle=TLE):
        arguments = ["passes", str(write_station(tmp_path, config, tle)), "--start", "2013-12-24T00:00Z", *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout.splitlines()

    return run


def test_the_table_and_the_csv_tell_of_the_same_passes(run):
    config = MINIMAL + "[limits]\naz_rate_deg_s = 0.5\nsun_keepout_deg = 60"
    rows, lines = list(csv.DictReader(run("--csv", config=config))), run(config=config)
    assert max(map(len, lines)) <= 100
    assert [line[12:16] for line in lines if line.startswith("2013")] == [row["rise_utc"][11:15] for row in rows]
    for flag, note, raised in (
        ("az_rate", "too fast in azimuth", [float(row["peak_az_rate_deg_s"]) > 0.5 for row in rows]),
        ("sun_keepout", "keep-out", [float(row["nearest_sun_deg"]) < 60 for row in rows]),
    ):
        assert [flag in row["flags"] for row in rows] == raised
        assert 0 < sum(note in line for line in lines) == sum(raised) < len(rows)
    assert list(csv.DictReader(run("--csv", "--sunlit", config=config))) == [r for r in rows if float(r["sunlit_s"])]


def test_it_says_when_a_target_never_rises_or_sets(run, caplog):
    assert run("--min-el", "89.9") == []
    assert "never rises" in caplog.text
    (row,) = csv.DictReader(run("--min-el", "-90", "--csv"))
    assert (row["flags"].split()[:2], row["duration_s"]) == (["already_up", "still_up"], "86400.0")
    assert "never sets" in caplog.text


def test_a_name_stays_text(run):
    tle = f'=A1,"[red]x\n{TLE}'
    assert next(csv.DictReader(run("--csv", tle=tle)))["name"] == "'=A1,\"[red]x"
    assert run(tle=tle)[0] == '=A1,"[red]x (22565)'


def test_a_catalogue_skips_and_counts_the_decayed(run, caplog):
    second = TLE.splitlines()[1]
    fallen = edited_tle(("22565", "22566"), (second[52:63], "16.40000000"), (TLE[53:61], " 90000-0"))
    assert run("--all", "--csv", tle=fallen + TLE) == run("--csv")
    assert "no orbit in the window: 1" in caplog.text
    with pytest.raises(InputError, match="decayed"):
        run(tle=fallen)


@pytest.mark.parametrize(
    "options",
    ["--hours 0", "--hours nan", "--hours inf", "--stop 2013-01-01", "--hours 1 --stop now", "--min-el nan"],
)
def test_bad_options_are_refused(run, options):
    with pytest.raises(InputError, match=options.split()[0]):
        run(*options.split())
