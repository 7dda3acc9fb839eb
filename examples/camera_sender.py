"""Sends a camera's centroids to the daemon. It needs only pyzmq; docs/camera.md says more.

    your_centroider | python camera_sender.py tcp://127.0.0.1:5558

Each line of input is one picture: its Unix time, then x and y in pixels from the boresight if it shows the target.
If the daemon has keys, add the files of this camera's secret key and the daemon's public one.
"""

import json
import sys

import zmq
import zmq.auth


def main(endpoint: str, secret_key: str = "", server_key: str = "") -> None:
    with zmq.Context() as context, context.socket(zmq.PUB) as daemon:  # PUB never makes the camera wait.
        daemon.linger = 1000
        if secret_key:
            daemon.curve_publickey, daemon.curve_secretkey = zmq.auth.load_certificate(secret_key)
            daemon.curve_serverkey, _ = zmq.auth.load_certificate(server_key)
        daemon.connect(endpoint)
        for line in filter(str.strip, sys.stdin):
            unix_s, *centroid_px = map(float, line.split())
            picture = {"t": unix_s, "lock": bool(centroid_px)}
            if centroid_px:
                picture["x_px"], picture["y_px"] = centroid_px
            daemon.send_string(f"picture {json.dumps(picture)}")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (2, 4) else sys.exit(__doc__)
