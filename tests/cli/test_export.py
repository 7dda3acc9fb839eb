import numpy as np
import pytest

from blindtrack.cli.export import export
from blindtrack.errors import InputError
from blindtrack.formats import pass_log
from blindtrack.formats.tdm import parse_tdm
from blindtrack.orbit.model import sky_track
from blindtrack.service.pruning import recordings_in
from blindtrack.service.recorder import Recorder
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.track.observation import Observation
from blindtrack.units import ARCSEC_RAD
from tests.support.recording import Night, leg_of, write_station


def test_a_recording_gives_its_locked_samples(tmp_path):
    sky = write_station(tmp_path)
    with Recorder(sky.config.storage, synchronous=True) as recorder:
        night = Night(sky, recorder, leg_of(sky.config, sky.rise_s, sky.set_s), sky.rise_s + 30)
        night.run(3)
        night.run(2, lock=False)
    output = tmp_path / "pass.tdm"
    for _ in range(2):
        export(recordings_in(tmp_path / "state/recordings")[0], output=output, station="North")
    (track,), notes = parse_tdm(output.read_text(), output)
    assert (track.station, track.satellite, len(track.az_rad), notes) == ("North", "COSMOS 2237", 30, [])
    assert "refraction is still in" in output.read_text()
    with pytest.raises(InputError, match="not a TDM"):
        export(sky.config_path, output=sky.config_path)


def test_a_log_loses_its_pointing_model_and_its_wild_samples(tmp_path, capsys):
    (tmp_path / "mount.mod").write_text("A mount\nT 50 1.0 0.0 0.0\n  IA 100.0 1.0\n  IE -50.0 1.0\nEND\n")
    sky, log = write_station(tmp_path, 'mount = {pointing_model = "mount.mod"}'), tmp_path / "log.csv"
    times_s = round(sky.rise_s) + 60 + np.arange(100) / 4
    truth = sky_track(sky.target.orbit_near(times_s[0]), sky.settings.site, tai_from_unix(times_s))
    read_deg = np.degrees([sky.settings.pointing.apply(az_rad, el_rad) for az_rad, el_rad, _ in truth])
    rows = np.column_stack([times_s, read_deg, truth[:, 2]])
    rows[60, 2] += 0.1
    rows[80, 3] += 5000
    log.write_text("\n".join([pass_log.HEADER, *(pass_log.format_row(Observation(*row, True)) for row in rows)]))
    export(sky.config_path, log)
    (track,), _ = parse_tdm(capsys.readouterr().out, log)
    assert track.el_rad == pytest.approx(np.delete(truth[:, 1], 60), abs=0.001 * ARCSEC_RAD)
    assert track.range_m == pytest.approx(np.delete(truth[:, 2], [60, 80]), abs=0.001)

    rows[:, 3] = np.nan
    log.write_text("\n".join([pass_log.HEADER, *(pass_log.format_row(Observation(*row, False)) for row in rows)]))
    with pytest.raises(InputError, match="nothing to export"):
        export(sky.config_path, log)
