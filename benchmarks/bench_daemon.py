"""The running daemon against a mount on a pseudo-terminal. Linux only."""

import json
import math
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import zmq

from benchmarks.measure import Figure
from blindtrack_drivers.line_codec import encode_sample
from tests.support.station import Sky, running_daemon, subscribed, write_config
from tests.support.terminal import Terminal

RATE_HZ = 1000
SAMPLE_S = 0.02
SETTLE_S, FLIGHT_S = 2.0, 12.0


def figures():
    with tempfile.TemporaryDirectory() as name:
        yield from live_figures(Path(name))


def live_figures(folder):
    config_path = write_config(folder, RATE_HZ, model="perturbed")
    sky = Sky(config_path)
    with Terminal(folder / "mount") as mount:
        with running_daemon(config_path, sky.rise_s - time.time()):
            pass  # Fills the caches.
        started_s = time.time()
        offset_s = sky.rise_s + 60 - started_s
        with running_daemon(config_path, offset_s) as daemon, subscribed(sky.config.zmq.publish) as feed:
            ready_s, ready_cpu_s = time.time() - started_s, cpu_s(daemon.pid)
            bare = multiprocessing.get_context("spawn").Process(target=bare_loop, args=(folder,), daemon=True)
            bare.start()
            feed.connect(f"ipc://{folder}/bare")
            while not feed.recv().startswith(b"bare"):
                mount.read_lines()
            before_s, bare_before_s = cpu_s(daemon.pid), cpu_s(bare.pid)
            heard = fly(sky, mount, feed, offset_s)
            share, peak_mb = (cpu_s(daemon.pid) - before_s) / FLIGHT_S, memory_mb(daemon.pid, "VmHWM")
            bare_share = (cpu_s(bare.pid) - bare_before_s) / FLIGHT_S
            bare.kill()
    assert heard["setpoint"][-1][0]["mode"] == "autotrack"
    jitter, floor = jitter_ms(heard["setpoint"]), jitter_ms(heard["bare"])
    delivered = len(heard["setpoint"]) / (RATE_HZ * (FLIGHT_S - SETTLE_S))
    detail = f"{delivered:.1%} of ticks delivered; the bare timer loop takes {bare_share:.2f}"
    yield Figure("share of a core at 1 kHz", share, 0.30, detail)
    yield Figure("p99 tick jitter / bare timer loop's", jitter / floor, 2, f"{jitter:.2f} ms against {floor:.2f} ms")
    yield Figure("warm start to READY, s", ready_s, 3, f"{ready_cpu_s:.2f} s of CPU")
    yield Figure("peak resident memory, MB", peak_mb, 300)


def bare_loop(folder):
    publisher = zmq.Context().socket(zmq.PUB)
    publisher.bind(f"ipc://{folder}/bare")
    while True:
        due_s = (math.floor(time.time() * RATE_HZ) + 1) / RATE_HZ
        time.sleep(max(0.0, due_s - time.time()))
        publisher.send(b'bare {"t": %.6f}' % due_s)


def fly(sky, mount, feed, offset_s):
    """Play a locked mount. Returns each topic's messages, with the times at which they arrived."""
    start_s, arrivals = time.time(), []
    for sample in sky.samples(start_s + offset_s + np.arange(0, FLIGHT_S, SAMPLE_S)):
        while (wait_s := sample.unix_s - offset_s - time.time()) > 0:
            if feed.poll(math.ceil(1000 * wait_s)):
                arrivals.append((feed.recv(), time.time()))
        mount.write(encode_sample(sample))
        mount.read_lines()
    heard = {}
    for message, arrived_s in arrivals:
        topic, _, body = message.decode().partition(" ")
        if arrived_s > start_s + SETTLE_S:
            heard.setdefault(topic, []).append((json.loads(body), arrived_s))
    return heard


def jitter_ms(messages):
    late_s = [arrived_s - message["t"] for message, arrived_s in messages]
    return 1000 * (np.percentile(late_s, 99) - np.median(late_s))


def cpu_s(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, key):
    return int(Path(f"/proc/{pid}/status").read_text().partition(f"{key}:")[2].split()[0]) * 1024 / 1e6
