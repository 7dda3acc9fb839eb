"""The camera's socket and the two examples, on real sockets."""

import json
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import zmq

from blindtrack.service.camera_socket import MOST_RATE_HZ, camera_socket
from blindtrack.service.publisher import Publisher
from tests.support.control import connected, free_endpoint, make_keys
from tests.support.station import Sky, running_daemon, subscribed, write_config
from tests.support.terminal import Terminal

EXAMPLES = Path(__file__).parents[2] / "examples"


@contextmanager
def example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        try:
            yield process
        finally:
            process.kill()


def repeat(action, until):
    deadline_s = time.monotonic() + 30
    while not until():
        assert time.monotonic() < deadline_s
        action()
        time.sleep(0.01)


def test_the_example_sender_is_heard_only_while_its_key_is_allowed(tmp_path):
    endpoint, access, server = free_endpoint(), make_keys(tmp_path), tmp_path / "station.key"
    with (
        camera_socket(endpoint, access) as inbox,
        example("camera_sender.py", endpoint) as keyless,
        example("camera_sender.py", endpoint, tmp_path / "stranger.key_secret", server) as stranger,
        example("camera_sender.py", endpoint, tmp_path / "operator.key_secret", server) as camera,
    ):

        def send():
            for process, lines in ((keyless, "7\n"), (stranger, "8\n"), (camera, "1 2.5 -3\n\n2\n")):
                process.stdin.write(lines)

        repeat(send, until=lambda: len(inbox.reports) > 40)
        (tmp_path / "allowed/operator.key").unlink()
        repeat(send, until=lambda: "not_allowed" in inbox.dropped)
    assert {(one.t, one.lock, one.x_px, one.y_px) for one in inbox.reports} == {
        (1, True, 2.5, -3),
        (2, False, None, None),
    }


def test_the_loop_is_given_no_more_of_a_flood_than_the_stated_rate(tmp_path):
    endpoint, started_s = f"ipc://{tmp_path}/camera", time.monotonic()
    with camera_socket(endpoint, None) as inbox, connected(endpoint, zmq.PUB) as sender:
        repeat(lambda: sender.send_multipart([b"echo", b"{}"]), until=lambda: "malformed" in inbox.dropped)
        flood = [b'picture {"t": 1, "lock": false}'] * 500
        repeat(lambda: list(map(sender.send, flood)), until=lambda: inbox.dropped.get("flood", 0) > 500)
    assert 0 < len(inbox.reports) <= 100 + MOST_RATE_HZ * (time.monotonic() - started_s)


def test_the_example_subscriber_follows_and_stops_by_itself_when_the_setpoints_end(tmp_path):
    endpoint = f"ipc://{tmp_path}/publish"
    with closing(Publisher(endpoint)) as daemon, example("setpoint_subscriber.py", endpoint) as servo:
        assert servo.stdout.readline() == "stop\n"
        motion = {"az_deg": 10, "el_deg": 20, "az_rate_deg_s": 0, "el_rate_deg_s": 0}
        repeat(
            lambda: daemon.publish("setpoint", {"t": time.time(), "expires": time.time() + 0.25, **motion}),
            until=lambda: zmq.select([servo.stdout], [], [], 0)[0],
        )
        assert set(iter(servo.stdout.readline, "stop\n")) == {"move 10.00000 20.00000\n"}


def test_the_daemon_takes_lock_from_the_example_sender(tmp_path):
    path, endpoint = write_config(tmp_path), f"ipc://{tmp_path}/camera"
    path.write_text(f'{path.read_text()}\ncamera = {{endpoint = "{endpoint}", scale_arcsec_px = 2}}')
    offset_s, topics, pictures = Sky(path).rise_s + 60 - time.time(), set(), [0]
    with (
        Terminal(tmp_path / "mount"),
        running_daemon(path, offset_s),
        subscribed(f"ipc://{tmp_path}/publish") as feed,
        example("camera_sender.py", endpoint) as camera,
    ):

        def send_and_listen():
            camera.stdin.write(f"{time.time() + offset_s} 1 2\n")
            while feed.poll(0):
                topic, _, body = feed.recv().partition(b" ")
                topics.add(topic)
                if topic == b"status" and (seen := json.loads(body)["camera"])["lock"]:
                    pictures.append(seen["pictures"])

        repeat(send_and_listen, until=lambda: pictures[-1] > 20 and b"sky" in topics)
    assert pictures == sorted(pictures)
