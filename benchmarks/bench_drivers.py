"""Whether a slow mount disturbs the tick. Two daemons run side by side, so that both meet the same load."""

import json
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import zmq

from benchmarks.bench_daemon import jitter_ms
from benchmarks.measure import Figure
from tests.support.nexstar_sim import NexStarSimulator
from tests.support.station import Sky, running_daemon, subscribed, write_config

SLOW_REPLY_S = 3.5
SETTLE_S, FLIGHT_S = 2.0, 30.0


def figures():
    with ExitStack() as stack:
        (quick, quick_feed), (slow, slow_feed) = start_station(stack), start_station(stack)
        listen([quick_feed, slow_feed], SETTLE_S)
        slow.delay_s, before = SLOW_REPLY_S, (len(quick.requests), len(slow.requests))
        quick_ticks, slow_ticks = listen([quick_feed, slow_feed], FLIGHT_S)
        answered = f"{len(slow.requests) - before[1]} requests against {len(quick.requests) - before[0]}"
    quick_ms, slow_ms = jitter_ms(quick_ticks), jitter_ms(slow_ticks)
    detail = f"{slow_ms:.2f} ms against {quick_ms:.2f} ms; {answered}"
    yield Figure("p99 tick jitter, 3.5 s replies / quick ones", slow_ms / quick_ms, 1.5, detail)
    yield Figure("ticks, quick replies / 3.5 s ones", len(quick_ticks) / len(slow_ticks), 1.01)


def start_station(stack):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    config_path = write_config(folder, mount='driver = "nexstar", port = "{folder}/mount"')
    sky = Sky(config_path)
    start_s = sky.rise_s + 10
    mount = stack.enter_context(NexStarSimulator(folder / "mount", *sky.samples([start_s])[0][1:3]))
    stack.enter_context(running_daemon(config_path, start_s - time.time()))
    return mount, stack.enter_context(subscribed(sky.config.zmq.publish))


def listen(feeds, for_s):
    """Each feed's setpoints, with the times at which they arrived."""
    arrivals, until_s = {feed: [] for feed in feeds}, time.time() + for_s
    while time.time() < until_s:
        for feed in zmq.select(feeds, [], [], 0.1)[0]:
            arrivals[feed].append((feed.recv_string().partition(" "), time.time()))
    return [
        [(json.loads(body), arrived_s) for (topic, _, body), arrived_s in heard if topic == "setpoint"]
        for heard in arrivals.values()
    ]
