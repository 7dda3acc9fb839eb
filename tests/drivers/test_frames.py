import asyncio
import copy
import math
import os
import shutil
import subprocess
import time
import tty
from contextlib import asynccontextmanager, contextmanager, suppress
from types import SimpleNamespace

import pytest

from blindtrack_drivers import Demand, Options, OptionsError
from blindtrack_drivers.frames import build
from tests.support.frames_mount import OPTIONS, FramesMount


def digits(name, encoding, scale):
    return [{"name": name, "width": 4, "encoding": encoding, "scale": scale, "offset": -360}, {"constant": "02"}]


def rot2prog(fields):
    return {"sync": "57", "fields": fields, "trailer": "20"}


ROT2PROG = {
    "byte_order": "big",
    "sample": rot2prog(digits("az_deg", "digits", 0.1) + digits("el_deg", "digits", 0.1)),
    "demand": rot2prog([*digits("az_deg", "ascii", 0.5), *digits("el_deg", "ascii", 0.5), {"constant": "2F"}]),
    "poll": rot2prog([{"name": "padding", "width": 10}, {"constant": "1F"}]) | {"interval_s": 0.1},
    "stop": rot2prog([{"name": "padding", "width": 10}, {"constant": "0F"}]),
}
POLL, STOP = (b"W" + bytes(10) + kind + b" " for kind in (b"\x1f", b"\x0f"))
ANSWER = bytes.fromhex("57 03 07 02 05 02 03 09 04 00 02 20")
SET = bytes.fromhex("57 30 39 36 37 02 30 38 37 34 02 2F 20")


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.002)


@asynccontextmanager
async def running(port, extra, **options):
    rig = SimpleNamespace(samples=[], driver=build(Options(str(port), extra=extra, **options), time.time))
    task = asyncio.create_task(rig.driver.run(rig.samples.append))
    await until(lambda: rig.driver.health.connected)
    try:
        yield rig
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def command(rig, az_deg=1.0, el_deg=45.0, rate_deg_s=0.0, life_s=5.0):
    rig.driver.command(Demand(time.time(), time.time() + life_s, az_deg, el_deg, rate_deg_s, 0.0))


@contextmanager
def rotator():
    """A Rot2Prog that stands at 12.5 and 34 degrees. `serve` answers it, and returns all that it has heard."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    heard = []

    def serve():
        with suppress(BlockingIOError):
            heard.append(os.read(master, 13))
            if heard[-1] in (POLL, STOP):
                os.write(master, ANSWER)
        return heard

    try:
        yield os.ttyname(slave), serve
    finally:
        os.close(master)
        os.close(slave)


def test_the_example_follows_through_north_and_stops_on_exit(tmp_path):
    async def scenario(mount):
        async with running(mount.link, OPTIONS) as rig:
            await until(lambda: command(rig, -1.0, 46.0) or (rig.samples and rig.samples[-1].az_deg > 300))
            await until(lambda: command(rig, -1.0, 46.0) or abs(rig.samples[-1].az_deg - 359) < 1e-4)
            assert rig.samples[-1].el_deg == pytest.approx(46, abs=1e-4)
            assert mount.moving
        await until(lambda: not mount.moving)
        assert mount.bad_frames == 0

    with FramesMount(tmp_path / "mount", az_deg=1.0, honours_expiry=False) as mount:
        asyncio.run(scenario(mount))


@pytest.mark.parametrize(
    "wrong", [{"life_s": -1}, {"life_s": 70}, {"rate_deg_s": 84}, {"el_deg": 181}, {"az_deg": math.nan}]
)
def test_a_demand_that_has_expired_or_does_not_fit_stops_the_mount(tmp_path, wrong):
    async def scenario(mount):
        async with running(mount.link, OPTIONS) as rig:
            await until(lambda: command(rig) or mount.moving)
            command(rig, **wrong)
            await until(lambda: not mount.moving)
            assert {(round(az), round(el), rate) for _, az, el, rate, *_ in mount.demands} == {(1, 45, 0)}

    with FramesMount(tmp_path / "mount", honours_expiry=False) as mount:
        asyncio.run(scenario(mount))


def test_polls_and_demands_share_a_slow_line():
    async def scenario(port, serve):
        async with running(port, ROT2PROG, baud=4800, az_travel_deg=(-180, 540)) as rig:
            await until(lambda: command(rig, 123.5, 77) or (serve().count(SET) > 3 and len(rig.samples) > 3))
            assert rig.samples[-1][1:3] == pytest.approx((12.5, 34))
        await until(lambda: serve()[-1] == STOP)
        assert set(serve()) == {POLL, SET, STOP}

    with rotator() as (port, serve):
        asyncio.run(scenario(port, serve))


@pytest.mark.skipif(not shutil.which("rotctl"), reason="needs Hamlib")
def test_hamlib_sends_and_reads_the_same_rot2prog_bytes():
    with rotator() as (port, serve):
        line = ["rotctl", "-m", "901", "-r", port, "-C", "post_write_delay=0", "p", "P", "123.5", "77", "S"]
        with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as hamlib:
            asyncio.run(until(lambda: serve() and hamlib.poll() is not None))
            assert hamlib.stdout.read().split() == ["12.50", "34.00"]
        assert set(serve()) == {POLL, SET, STOP}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("byte_order", None, "byte_order: is needed"),
        ("stop", None, "either a stop frame"),
        ("sample.sinc", "EB", "sample.sinc: is not a key"),
        ("sample.sync", 0xEB90, "sample.sync: write bytes as pairs"),
        ("sample.checksum.algorithm", "crc", "sample.checksum.algorithm: 'crc' is not one of sum-8"),
        ("sample.checksum.start", 23, "covers none"),
        ("sample.records", 2, "record needs az_deg"),
        ("sample.fields.3.name", "az", "'az' is not a field"),
        ("sample.fields.3.name", "el_deg", "el_deg stands twice"),
        ("sample.fields.3.width", 24, "sample.fields[4]: width counts bytes"),
        ("sample.fields.3.scale", 2, "instead of scale"),
        ("sample.fields.2.scale", 0, "size of one count"),
        ("sample.fields.2.scale", math.nan, "sample.fields[3].scale: must be a finite"),
        ("sample.fields.5.missing", "FF", "as wide as the field"),
        ("sample.fields.7.name", "padding", "takes no encoding"),
        ("sample.fields.8.masks.lock", 256, "beyond the field's 8"),
        ("demand.fields.2.width", 3, "seconds_of_day holds 0 to 1677.72"),
        ("demand.fields.3.wrap", None, "would overflow"),
        ("demand.fields.3.full_scale", 180, "cannot wrap"),
        ("demand.fields.4.wrap", True, "el_deg cannot wrap"),
        ("demand.fields.4.full_scale", 90, "but [limits] allows -90 to 90"),
        ("demand.fields.5.encoding", None, "both signs"),
        ("demand.fields.5.width", 2, "but [limits] allows -10 to 10"),
        ("poll", {"sync": "05" * 99, "interval_s": 0.01}, "poll.interval_s: a poll, its answer and a demand need"),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_cause(path, value, message):
    table = extra = copy.deepcopy(OPTIONS)
    *parents, key = path.split(".")
    for parent in parents:
        table = table[int(parent) if parent.isdigit() else parent]
    if value is None:
        del table[key]
    else:
        table[key] = value
    with pytest.raises(OptionsError, match=r"^\[mount.options\]") as refusal:
        build(Options("unused", extra=extra), time.time)
    assert message in str(refusal.value)


def test_an_azimuth_that_cannot_tell_the_cables_turn_is_refused():
    with pytest.raises(OptionsError, match="cannot wrap"):
        build(Options("unused", extra=OPTIONS, az_travel_deg=(-270, 270)), time.time)
    with pytest.raises(OptionsError, match="sample: az_deg holds -360 to 639"):
        build(Options("unused", extra=ROT2PROG, az_travel_deg=(0, 720)), time.time)


@pytest.mark.parametrize(("how", "extra"), [("expiry", ROT2PROG), ("arrival", OPTIONS)])
def test_a_way_of_stopping_that_the_demand_rules_out_is_refused(how, extra):
    with pytest.raises(OptionsError, match=f'stops_on = "{how}"'):
        build(Options("unused", extra=extra | {"stop": None, "stops_on": how}), time.time)
