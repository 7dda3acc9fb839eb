import errno
import shutil
import threading
from pathlib import Path

import pytest

from blindtrack.service import saved_state
from blindtrack.service.saved_state import SavedState, State
from blindtrack.track.seeded.findings import Sighting

SEEN = {"ÉTOILE/1": Sighting(1710019837.25, (7000000.5, -1.25, 3.0))}
VERSION_1 = Path(__file__).parents[1] / "stored/state-1.json"


def test_a_first_start_is_not_held(tmp_path):
    assert SavedState(tmp_path / "new").load() == State(None, None, {})


def test_each_hold_survives_a_restart(tmp_path):
    for hold in ("stop", "park", "not_following", None):
        SavedState(tmp_path).save(hold, "A", SEEN).result(10)
        assert SavedState(tmp_path).load() == State(hold, "A", SEEN)


def test_version_1_is_read(tmp_path):
    shutil.copy(VERSION_1, tmp_path / "state.json")
    assert SavedState(tmp_path).load() == State("park", "ÉTOILE/1", SEEN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "empty"), ('{"vers', "JSON"), ("[]", "version"), ('{"version": 2}', "newer"), ('{"version": 1}', "hold")],
)
def test_an_unusable_file_stops_the_mount_and_is_kept(tmp_path, text, cause):
    (tmp_path / "state.json").write_text(text)
    saved = SavedState(tmp_path, synchronous=True)
    state = saved.load()
    assert state.hold == "stop"
    assert cause in state.problem
    saved.save(None, None, {}).result()
    assert (tmp_path / "state.unreadable-1.json").read_text() == text
    assert SavedState(tmp_path).load().hold is None


def test_a_stop_survives_a_full_disk(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    saved = SavedState(tmp_path)
    saved.load()
    monkeypatch.setattr(saved_state, "write_stored", full)
    monkeypatch.setattr(Path, "touch", full)
    assert isinstance(saved.save("stop", None, {}).exception(10), OSError)
    assert SavedState(tmp_path).load().hold == "stop"


def test_saves_do_not_wait_for_a_hung_disk_and_the_last_one_wins(tmp_path, monkeypatch):
    freed, write = threading.Event(), saved_state.write_stored
    monkeypatch.setattr(saved_state, "write_stored", lambda *args: freed.wait(10) and write(*args))
    saved = SavedState(tmp_path)
    futures = [saved.save(hold, None, {}) for hold in ("stop", None, "park")]
    assert not any(future.done() for future in futures)
    freed.set()
    assert [future.result(10) for future in futures] == [None] * 3
    assert SavedState(tmp_path).load().hold == "park"
