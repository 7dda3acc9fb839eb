import errno
import math
import os
import shutil
import threading
import time

import pytest

from blindtrack.config.reading import load_config
from blindtrack.formats.pass_log import read_pass_log
from blindtrack.formats.recording import read_recording
from blindtrack.guidance.plan import Plan
from blindtrack.service import recorder as recorder_module
from blindtrack.service import recording_writer
from blindtrack.service.recorder import Recorder, resumed_rows
from blindtrack.track.observation import Observation
from tests.support.recording import leg_of, write_station

START_S = 1483228700.0  # 100 s before a leap second.


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    sky = write_station(tmp_path_factory.mktemp("station"))
    return leg_of(sky.config, sky.rise_s, sky.rise_s + 10)


@pytest.fixture
def leg(planned):
    return lambda start_s=START_S, name="A": planned._replace(plan=Plan(name, start_s, start_s + 600))


@pytest.fixture
def storage(planned, tmp_path):
    return planned.source.config.storage.model_copy(update={"directory": tmp_path / "state"})


def feed(recorder, seconds, start_s=START_S):
    for second in seconds:
        recorder.record([Observation(start_s + second, 10.0, 20.0, math.nan, True)], None)


def folders(storage):
    return sorted((storage.directory / "recordings").iterdir())


def seconds_in(folder):
    return [row.observation.unix_s - START_S for row in read_recording(folder).rows]


def record_pass(storage, leg):
    with Recorder(storage, synchronous=True) as recorder:
        recorder.begin(None)
        recorder.begin(leg)
        feed(recorder, range(3), leg.plan.start_unix_s)


def test_nothing_is_made_without_a_row_or_when_switched_off(storage, leg):
    with Recorder(storage) as recorder:
        recorder.begin(leg())
        recorder.note(START_S, {"event": "stop"})
        feed(recorder, [-1, 601])
    record_pass(storage.model_copy(update={"record": False}), leg())
    assert not storage.directory.exists()


def test_names_neither_escape_nor_collide_and_the_orbit_is_shared(storage, leg):
    for name in ("../../a", "a", "A", "天宫", "x" * 500):
        record_pass(storage, leg(name=name))
    assert [folder.name[17:] for folder in folders(storage)] == [
        "001_a",
        "002_a",
        "003_A",
        "004_target",
        "005_" + "x" * 40,
    ]
    assert next(folders(storage)[0].glob("orbit-*")).stat().st_nlink == 5


def test_rows_keep_their_order_through_a_leap_second(storage, leg):
    seconds = [98.5, 99, 99.75, 99, 99.5, 100]
    with Recorder(storage) as recorder:
        recorder.begin(leg())
        feed(recorder, seconds)
    (folder,) = folders(storage)
    assert seconds_in(folder) == seconds == [row.unix_s - START_S for row in read_pass_log(folder / "pass.csv")]


def test_a_restart_resumes_only_its_own_pass(storage, leg):
    with Recorder(storage) as recorder:
        recorder.begin(leg())
        feed(recorder, range(400))
    assert [row.unix_s - START_S for row in resumed_rows(storage, leg(), START_S + 410)] == list(range(99, 400))
    assert resumed_rows(storage, leg(name="B"), START_S + 410) == []
    assert resumed_rows(storage, leg(START_S + 6000), START_S + 6010) == []


def test_a_full_disk_drops_and_counts_rows_and_is_recovered_from(storage, leg, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(recorder_module, "_MOST_QUEUED", 5)
    with Recorder(storage, synchronous=True) as recorder:
        recorder.begin(leg())
        feed(recorder, range(2))
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            feed(recorder, range(2, 10))
            assert recorder.fault.endswith("No space left on device; 3 rows have been dropped")
            assert seconds_in(*folders(storage)) == [0, 1]
        feed(recorder, range(10, 13))
        assert recorder.fault is None
    assert seconds_in(*folders(storage)) == [*range(7), 11, 12]
    assert read_recording(*folders(storage)).manifest.history[-1].event == {"event": "gap", "rows": 4}


def test_a_folder_that_vanishes_is_made_again(storage, leg):
    with Recorder(storage, synchronous=True) as recorder:
        recorder.begin(leg())
        feed(recorder, range(2))
        shutil.rmtree(storage.directory)
        storage.directory.touch()
        feed(recorder, [2])
        assert "Not a directory" in recorder.fault
        storage.directory.unlink()
        feed(recorder, [3])
    assert seconds_in(*folders(storage)) == [2, 3]


def test_a_hung_disk_is_a_fault_and_does_not_hold_up_the_exit(storage, leg, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(recording_writer.RecordingWriter, "write", lambda *_: freed.wait(60))
    for name in ("_FLUSH_EVERY_S", "_SLOW_S", "_EXIT_WAIT_S"):
        monkeypatch.setattr(recorder_module, name, 0.01)
    with Recorder(storage) as recorder:
        recorder.begin(leg())
        feed(recorder, [1])
        time.sleep(0.1)
        assert any(recorder.fault or time.sleep(0.01) for _ in range(1000))
    assert recorder.fault == "the disk is too slow"
    freed.set()


def test_a_long_log_goes_on_in_a_new_folder_with_its_orders(storage, leg, monkeypatch):
    monkeypatch.setattr(recording_writer, "_LONGEST_LOG_BYTES", 1000)
    offset = {"event": "offset", "along_arcsec": 1, "across_arcsec": 0}
    with Recorder(storage, synchronous=True) as recorder:
        recorder.begin(leg())
        recorder.note(START_S, offset)
        feed(recorder, range(30))
    assert len(folders(storage)) > 1
    assert [second for folder in folders(storage) for second in seconds_in(folder)] == list(range(30))
    assert read_recording(folders(storage)[-1]).manifest.history[1].event == offset


@pytest.mark.parametrize(("asked", "left"), [({}, 4), ({"keep_days": 1.5}, 2), ({"max_gib": 1e-9}, 1)])
def test_pruning_takes_only_what_is_asked_and_ours(storage, leg, asked, left):
    for day in range(-1, 3):
        record_pass(storage, leg(START_S + day * 86_400))
    renamed = folders(storage)[0].rename(storage.directory / "recordings/best")
    foreign = renamed.with_name("20000101T000000Z-001_notes")
    foreign.mkdir()
    record_pass(storage.model_copy(update=asked), leg(START_S + 3 * 86_400))
    assert renamed.exists()
    assert foreign.exists()
    assert len(folders(storage)) == left + 2
    assert seconds_in(folders(storage)[-2])[0] == 3 * 86_400


def test_a_state_vector_and_a_horizon_are_kept_as_they_were(storage, tmp_path):
    (tmp_path / "state.toml").write_text("""
        site = {latitude_deg = 1, longitude_deg = 2}
        limits = {horizon_deg = [[0, 12], [90, 25]]}
        [target]
        state = {epoch = 2016-12-31T12:00:00.25Z, frame = "gcrf", position_m = [7e6,0,0], velocity_m_s = [0,7600,0]}
        thrust = [{start = 2016-12-31T13:00:00Z, duration_s = 5, acceleration_m_s2 = [0, 0.01, 0]}]
    """)
    config = load_config(tmp_path / "state.toml")
    record_pass(storage, leg_of(config, START_S - 40_000, START_S - 39_990))
    assert load_config(folders(storage)[0] / "station.toml").model_copy(update={"storage": config.storage}) == config
