"""The demo's station, for tests of the simulator."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from blindtrack.config.reading import parse_config
from blindtrack.config.settings import site_of
from blindtrack.config.target import load_target
from blindtrack.formats.times import parse_time
from blindtrack.sim.truth import OrbitFault, true_track

TLE = Path(str(files("blindtrack.demo").joinpath("cosmos2237.tle")))
CULMINATION_UNIX_S = parse_time("2013-12-23T10:08:35Z")  # 83° up, at night.
STATION = f"""
[site]
latitude_deg = 43.8461
longitude_deg = 125.4037
height_m = 190
[target]
orbit = "{TLE}"
"""


@cache
def station(more=""):
    config = parse_config(STATION + more, Path("station.toml"))
    return config, load_target(config), site_of(config)


@cache
def track(seed=0):
    _, target, site = station()
    return true_track(target, site, CULMINATION_UNIX_S - 300, CULMINATION_UNIX_S + 300, OrbitFault(), seed)
