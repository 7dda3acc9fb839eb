"""A separate camera and laser, in closed loop with the simulator's model on a simulated clock."""

import json
import math

import numpy as np
import pytest

from blindtrack.config.explanation import describe_station
from blindtrack.config.reading import load_config
from blindtrack.config.recorded import replay_recording
from blindtrack.errors import InputError
from blindtrack.formats.recording import read_recording
from blindtrack.service.commands import Offset
from blindtrack.sim.mount import Sensors, SimulatedMount
from blindtrack.sim.sky import Clouds
from blindtrack.sim.station import servo_for
from blindtrack.sim.truth import OrbitFault, true_track
from blindtrack_drivers import Sample
from tests.support.station import SimulatedStation, Sky, write_config

COUDE = {"scale_arcsec_px": 2.5, "flip": True, "rotation_deg": 40, "rotation_per_az": -1, "rotation_per_el": 1}


@pytest.fixture(autouse=True)
def quick_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


def config_with(folder, **keys):
    path = write_config(folder, rate_hz=20)
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"endpoint": f"ipc://{folder}/camera", **keys}.items()]
    path.write_text("\n".join([path.read_text(), "[camera]", *lines]))
    return path


def coude_pixels(sample):
    """Projects the miss distance on the detector's own axes."""
    x_deg = 40 - sample.az_deg + sample.el_deg
    axes_rad = np.radians([x_deg, x_deg - 90])
    x_px, y_px = (sample.miss_az_arcsec * np.cos(axes_rad) + sample.miss_el_arcsec * np.sin(axes_rad)) / 2.5
    return {"x_px": x_px, "y_px": y_px}


class Night(SimulatedStation):
    """The mount gives only its encoders, ten times a second. Pictures are taken in between, and come late."""

    def __init__(self, folder, **keys):
        self.sky = sky = Sky(config_with(folder, **keys))
        start_s = round(sky.rise_s) + 100.0
        super().__init__(sky, start_s)
        truth = true_track(sky.target, sky.settings.site, start_s - 10, start_s + 60, OrbitFault(), 1)
        servo = servo_for(sky.config, start_s, *truth.az_el_deg(start_s))
        self.model = SimulatedMount(servo, Sensors(field_arcmin=60), truth, Clouds(start_s + 20, 10))

    def send(self, topic, **body):
        self.send_bytes(f"{topic} {json.dumps(body)}".encode())

    def send_bytes(self, message):
        self.inbox.put(message, self.now_s)
        while self.station.take_report(self.now):
            pass

    def fly(self, duration_s, pixels=coude_pixels, laser=False):
        for _ in range(round(duration_s * 10)):
            seen, encoders = self.look(), self.look()
            self.station.take(Sample(*encoders[:3]), self.now)
            if pixels:
                self.send("picture", t=seen.unix_s, lock=seen.lock, **(pixels(seen) if seen.lock else {}))
            if laser and seen.range_m:
                self.send("echo", t=seen.unix_s, flight_s=2 * seen.range_m / 299_792_458)

    def look(self):
        self.model.servo.demand = self.demands[-1] if self.moving else None
        self.run_until(self.now_s + 0.05)
        return self.model.sample(self.now_s)

    def recording(self):
        self.recorder.__exit__()
        return read_recording(*self.sky.config.storage.directory.glob("recordings/*"))

    @property
    def error_arcsec(self):
        return self.model.miss(self.now_s).arcsec


def test_a_coude_camera_and_a_laser_give_autotrack_through_a_cloud_and_the_replay_agrees(tmp_path):
    night = Night(tmp_path, **COUDE)
    night.fly(19, laser=True)
    status = night.status
    assert (status["mode"], status["faults"], status["mount"]["lock"]) == ("autotrack", {}, True)
    assert night.error_arcsec < 3
    assert status["mount"]["range_m"] == pytest.approx(status["setpoint"]["range_m"], abs=5000)
    assert abs(status["fit"]["residual_range_m"] or 0) < 10 and status["camera"]["echoes"] > 50
    night.fly(10)
    assert (night.status["mode"], night.status["faults"], night.status["mount"]["lock"]) == ("blind", {}, False)
    assert night.error_arcsec < 10
    night.fly(4)
    assert night.status["mode"] == "autotrack" and night.status["camera"]["dropped"] == {}

    recording = night.recording()
    assert any(row.observation.range_m > 0 for row in recording.rows)
    recorded, replayed = [row.setpoint for row in recording.rows if row.setpoint], list(replay_recording(recording))
    assert np.array([one[2:4] for one in replayed]) == pytest.approx(np.array([one[2:4] for one in recorded]), abs=1e-5)


@pytest.mark.parametrize(
    "mistake", [{}, {"flip": False}, {"rotation_per_az": 1}, {"rotation_per_el": -1}, {"scale_arcsec_px": 2}]
)
def test_only_the_right_keys_place_a_target_that_is_off_centre(tmp_path, mistake):
    """The loop would centre the target in spite of a small mistake."""
    night = Night(tmp_path, **COUDE | mistake)
    night.obey(Offset(along_arcsec=100.0, across_arcsec=60.0))
    night.fly(4)
    last = night.recording().rows[-1].observation
    assert last.lock and (night.model.track.miss(*last[:3]).arcsec < 4) == (not mistake)


def test_the_status_gives_the_miss_distance_on_the_sky(tmp_path):
    night = Night(tmp_path, scale_arcsec_px=2, flip=True, rotation_deg=90)
    night.fly(1, pixels=None)
    for body, expected in [({"x_px": 3, "y_px": 5}, (10, 6)), ({"miss_az_arcsec": 3, "miss_el_arcsec": 5}, (3, 5))]:
        night.send("picture", t=night.now_s, lock=True, **body)
        night.fly(0.3, pixels=None)
        mount = night.status["mount"]
        assert (mount["miss_az_arcsec"], mount["miss_el_arcsec"]) == pytest.approx(expected)


def test_silence_and_a_false_lock_are_named(tmp_path):
    night = Night(tmp_path, **COUDE)
    night.fly(10)
    night.fly(0.6, pixels=lambda _: {"x_px": 200, "y_px": 100})
    assert set(night.status["faults"]) == {"false_lock"}
    night.fly(4, pixels=None)
    status = night.status
    assert (status["mode"], set(status["faults"]), status["mount"]["lock"]) == ("blind", {"camera_silent"}, False)
    night.fly(3)
    assert (night.status["mode"], night.status["faults"]) == ("autotrack", {})


def test_each_bad_message_is_counted_under_its_cause(tmp_path):
    night = Night(tmp_path, rotation_per_el=1)
    now_s, miss = night.now_s, {"lock": True, "miss_el_arcsec": 0}
    for message in (b"", b"picture", b"picture \xff", b"echo []", b"photo {}", b"echo " + b"[" * 1000, b"x" * 1025):
        night.send_bytes(message)
    for body in (miss, {"lock": 1}, {"lock": False, "colour": 1}, miss | {"miss_az_arcsec": 0, "x_px": 0, "y_px": 0}):
        night.send("picture", t=now_s, **body)
    night.send("echo", t=now_s, range_m=1e6, flight_s=0.01)
    for value in (math.nan, math.inf, 36_001):
        night.send("picture", t=now_s, **miss, miss_az_arcsec=value)
    night.send("echo", t=now_s, range_m=0)
    night.send("picture", t=now_s, lock=True, x_px=1, y_px=1)
    for late_s in (2.1, -0.6, 0, 0):
        night.send("picture", t=now_s - late_s, lock=False)
    night.run_until(now_s + 0.3)
    assert night.status["camera"]["pictures"] == 1
    singles = dict.fromkeys(("too_long", "no_scale", "stale", "future", "out_of_order"), 1)
    assert night.status["camera"]["dropped"] == {"malformed": 11, "bad_value": 4, **singles}


def test_a_laser_alone_leaves_lock_to_the_mount(tmp_path):
    night = Night(tmp_path, lock_from="mount")
    night.send("picture", t=night.now_s, lock=False)
    for _ in range(100):
        night.station.take(night.look(), night.now)
    assert (night.status["mode"], night.status["faults"]) == ("autotrack", {})
    assert night.status["camera"]["dropped"] == {"unwanted": 1}


def test_the_camera_is_explained_and_needs_keys_to_face_the_network(tmp_path):
    lines = describe_station(load_config(config_with(tmp_path, **COUDE)), [])["Camera"]
    assert lines[1] == "2.5″ a pixel, flipped, then turned by 40° − azimuth + elevation"
    with pytest.raises(InputError, match=r"\[camera\] endpoint can be reached from other machines"):
        load_config(config_with(tmp_path, endpoint="tcp://*:5558"))
