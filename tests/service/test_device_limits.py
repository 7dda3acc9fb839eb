"""A mount's own limits and pace, and the way from `[mount]` to its driver."""

import time

import numpy as np
import pytest

from blindtrack.cli.check import check
from blindtrack.config.models import MountTable
from blindtrack.config.reading import load_config
from blindtrack.errors import InputError
from blindtrack.service import mount as mount_module
from blindtrack.service.commands import Reload, Resume
from blindtrack.service.device_limits import tightened
from blindtrack.service.instance import claimed_port
from blindtrack_drivers import Device, Limits, PolledDriver
from tests.support.station import SimulatedStation, Sky, write_config


@pytest.fixture
def sky(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return Sky(write_config(tmp_path, rate_hz=10, mount='port = "me:s3cret@host:1", options.token = "s3cret"'))


def connected(sky, limits):
    rig = SimulatedStation(sky, round(sky.rise_s) + 30.0)
    rig.mount.angles_deg = sky.samples([rig.now_s])[0][1:3]
    rig.run_until(rig.now_s + 1)
    rig.health.limits = limits
    return rig


def fly(rig, sky, duration_s):
    rig.watch(sky.samples(rig.now_s + np.arange(0.1, duration_s, 0.1)))


def test_no_valid_demand_breaks_the_limits_and_the_recording_has_them(sky):
    az_deg = round(sky.samples([sky.rise_s + 30])[0].az_deg)
    rig = connected(sky, Limits((az_deg - 5, az_deg + 5), (0, 14), 0.5, 50))
    fly(rig, sky, 150)
    valid = np.array([demand[2:5] for demand in rig.demands if demand.expires_unix_s])
    assert len(valid) > 1400 and np.all(np.abs(valid - [az_deg, 0, 0]) <= [5, 14, 0.5])
    assert valid[-1, 1] == pytest.approx(14, abs=0.01)
    said = f"el_max_deg = 14, az_min_deg = {az_deg - 5}, az_max_deg = {az_deg + 5}, az_rate_deg_s = 0.5"
    assert f"the mount's own limits give {said}" in rig.status["caveats"] and not rig.status["faults"]
    assert rig.heard["sky"][-1]["az_min_deg"] == az_deg - 5
    (kept,) = sky.config.storage.directory.glob("recordings/*/station*.toml")
    assert load_config(kept).limits.el_max_deg == 14 and "s3cret" not in kept.read_text()


def test_limits_that_take_nothing_away_keep_the_fit(sky):
    rig = connected(sky, Limits())
    fly(rig, sky, 5)
    tracking, rig.health.limits = rig.guidance.tracking, Limits(el_travel_deg=(0, 180))
    fly(rig, sky, 1)
    assert rig.guidance.tracking is tracking and all(demand.expires_unix_s for demand in list(rig.demands)[-20:])


def test_no_travel_holds_the_mount_until_the_configuration_is_mended(sky):
    rig = connected(sky, Limits(el_travel_deg=(0, 8)))
    rig.obey(Resume())
    fly(rig, sky, 3)
    assert set(rig.status["faults"]) == {"no_travel"} and not any(demand.expires_unix_s for demand in rig.demands)
    sky.config_path.write_text(sky.config_path.read_text().replace("limits = {", "limits = {el_min_deg = 2, "))
    rig.obey(Reload())
    fly(rig, sky, 3)
    assert rig.moving and not rig.status["faults"] and rig.demands[-1].el_deg <= 8


def test_the_parking_place_keeps_its_direction_on_another_turn(sky):
    sky.config_path.write_text(sky.config_path.read_text() + "\npark = {az_deg = 270, el_deg = 89}")
    park = tightened(load_config(sky.config_path), Limits((-180, 180), (0, 85))).park
    assert (park.az_deg, park.el_deg) == (-90, 85)


def test_a_slow_mount_is_not_silent_until_its_own_time_is_up(sky):
    rig = connected(sky, Limits())
    rig.health.sample_gap_s = 4
    fly(rig, sky, 1)
    for wait_s, is_silent in ((4.5, False), (1, True)):
        rig.run_until(rig.now_s + wait_s)
        assert ("mount_silent" in rig.status["faults"]) == is_silent


def test_one_address_is_claimed_however_it_is_spelt(tmp_path, monkeypatch):
    with claimed_port("http://me:s3cret@LocalHost:45331/api"), claimed_port("localhost:45332"):
        monkeypatch.chdir(tmp_path)
        with pytest.raises(InputError, match="'localhost:45331' is in use"), claimed_port("127.0.0.1:45331"):
            pass


def test_check_refuses_options_that_the_driver_does_not_know(sky):
    with pytest.raises(InputError, match=r"station\.toml.*token"):
        check(sky.config_path)


def test_stop_mount_waits_for_a_slow_device(monkeypatch):
    class Slow(Device):
        stops = 0

        def open(self):
            time.sleep(0.3)
            return Limits()

        def read(self):
            return 0.0, 45.0

        def stop(self):
            self.stops += 1

    device = Slow()
    monkeypatch.setattr(mount_module, "_CONNECT_S", 0.05)
    monkeypatch.setattr(mount_module, "DRIVERS", {"slow": lambda *given: PolledDriver(device, *given)})
    mount_module.stop_unattended(MountTable(driver="slow", port="slow:1"))
    assert device.stops
