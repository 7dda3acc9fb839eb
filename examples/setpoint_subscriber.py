"""The outline of a servo that follows the daemon's setpoints, and prints what it would do. It needs only pyzmq.

    python setpoint_subscriber.py tcp://127.0.0.1:5556

It stops by its own clock when the newest setpoint expires, so the two machines' clocks must agree.
"""

import json
import sys
import time

import zmq

CYCLE_MS = 20


def main(endpoint: str) -> None:
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        feed.conflate = True  # Only the newest setpoint matters.
        feed.subscribe("setpoint ")
        feed.connect(endpoint)
        setpoint, is_moving = None, True
        while True:
            if feed.poll(CYCLE_MS):  # Never wait for long: the daemon may be dead.
                setpoint = json.loads(feed.recv().partition(b" ")[2])
            now_s = time.time()
            if setpoint and now_s < setpoint["expires"]:
                since_s, is_moving = now_s - setpoint["t"], True
                az_deg = setpoint["az_deg"] + setpoint["az_rate_deg_s"] * since_s
                el_deg = setpoint["el_deg"] + setpoint["el_rate_deg_s"] * since_s
                print(f"move {az_deg:.5f} {el_deg:.5f}", flush=True)
            elif is_moving:
                is_moving = False
                print("stop", flush=True)


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
