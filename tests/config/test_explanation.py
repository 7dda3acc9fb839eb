import pytest
from skyfield.api import EarthSatellite, load, wgs84

from blindtrack.config.explanation import explain
from blindtrack.config.reading import load_config
from blindtrack.config.risks import risks
from blindtrack.config.target import load_target
from blindtrack.formats.times import parse_time
from tests.support.cosmos import FIRST, MINIMAL, SECOND, TLE, edited_tle, write_station


def explained(folder, now, config=MINIMAL, tle=TLE):
    config = load_config(write_station(folder, config, tle))
    return explain(config, load_target(config), parse_time(now))


def test_the_next_pass_is_skyfields(tmp_path):
    topics, caveats = explained(tmp_path, "2013-12-24T09:00", MINIMAL + "[atmosphere]\nrefraction = false")
    scale = load.timescale()
    times, _ = EarthSatellite(FIRST, SECOND).find_events(
        wgs84.latlon(43.8461, 125.4037, 190), scale.utc(2013, 12, 24, 9), scale.utc(2013, 12, 24, 11), 10
    )
    told = [parse_time(line.rpartition(" at ")[2][:20]) for line in topics["Next pass"]]
    assert told == pytest.approx([moment.timestamp() for moment in times.utc_datetime()], abs=1.5)
    assert "1.2 days old" in topics["Target"][1]
    assert not caveats


def test_old_elements_are_warned_of(tmp_path):
    assert "days from their epoch" in explained(tmp_path, "2014-03-01")[1][0]


def test_a_decayed_orbit_is_warned_of(tmp_path):
    falling = edited_tle((" 56747-4", " 50000-1"), ("14.12", "15.92"))
    assert "decayed" in explained(tmp_path, "2014-03-01", tle=falling)[1][0]


def test_west_is_spelt_out(tmp_path):
    assert "70.00000° west" in explained(tmp_path, "2013-12-24", MINIMAL.replace("125.4037", "290"))[0]["Site"][0]


@pytest.mark.parametrize(
    ("port", "more", "words"),
    [
        ("station.toml", "", []),
        ("unplugged", "", ["does not exist"]),
        ("station.toml", "[limits]\nsun_keepout_deg = 0", ["off the Sun"]),
        ("station.toml", "[limits]\naz_min_deg = 0\naz_max_deg = 180\nel_min_deg = -1", ["horizon", "full turn"]),
        ("station.toml", "[guidance]\nrate_hz = 5", ["may run 0.2°", "two ticks"]),
        ("station.toml", '[zmq]\npublish = "tcp://*:5556"', ["no authentication"]),
    ],
)
def test_risky_settings_and_only_those_are_warned_of(tmp_path, port, more, words):
    config = load_config(write_station(tmp_path, f'{MINIMAL}[mount]\nport = "{tmp_path / port}"\n{more}'))
    for word, warning in zip(words, risks(config), strict=True):
        assert word in warning
