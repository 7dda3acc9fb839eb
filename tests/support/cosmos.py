"""The example station, and its elements of Cosmos 2237."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "config/station.toml"
NAME, FIRST, SECOND = (ROOT / "config/cosmos2237.tle").read_text().splitlines()
TLE = f"{FIRST}\n{SECOND}\n"
SITE = "[site]\nlatitude_deg = 43.8461\nlongitude_deg = 125.4037\nheight_m = 190\n"
MINIMAL = SITE + '[target]\norbit = "target.tle"\nmodel = "sgp4"\n'


def edited_tle(*replacements):
    """With right checksums."""
    text = TLE
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    lines = [line[:-1] for line in text.splitlines()]
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


def write_station(folder, config=MINIMAL, tle=TLE):
    (folder / "target.tle").write_text(tle)
    (folder / "station.toml").write_text(config)
    return folder / "station.toml"
