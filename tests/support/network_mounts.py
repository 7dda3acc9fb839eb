"""Stand-ins for the mounts on the network. Each is strict, and keeps moving when its client has gone."""

import json
import math
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np


class Served:
    """Listens on a free port of the loopback. `heard` holds every request, and `answers` overrides the replies."""

    handler = None

    def __init__(self, az_deg=10.0, el_deg=40.0):
        self.heard, self.answers, self.clients = [], {}, []
        self.lock = threading.RLock()
        self._angles_deg, self._moved_s = [az_deg, el_deg], time.time()

    def __enter__(self):
        self._server = ThreadingTCPServer(("127.0.0.1", 0), self.handler)
        self._server.mount, self._server.daemon_threads = self, True
        self.port = f"127.0.0.1:{self._server.server_address[1]}"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self.hang_up()

    def hang_up(self):
        for client in self.clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def angles_deg(self):
        with self.lock:
            now_s = time.time()
            self._angles_deg, self._moved_s = self._moved(now_s, now_s - self._moved_s), now_s
            return tuple(self._angles_deg)


class _Handler(StreamRequestHandler):
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.mount = self.server.mount
        self.mount.clients.append(self.connection)


class _Lines(_Handler):
    def handle(self):
        with suppress(OSError):
            for line in self.rfile:
                name, *values = line.decode().split() or [""]
                with self.mount.lock:
                    self.mount.heard.append((name, *values))
                    reply = self.mount.answers.get(name) or self.mount.answer(name, *values)
                self.wfile.write(reply.encode())


class _Http(_Handler, BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def handle(self):
        with suppress(OSError):
            super().handle()

    def do_GET(self):
        url = urlsplit(self.path)
        form = url.query if self.command == "GET" else self.rfile.read(int(self.headers["Content-Length"])).decode()
        name, fields = url.path.removeprefix(self.mount.prefix), dict(parse_qsl(form))
        with self.mount.lock:
            self.mount.heard.append((name, fields))
            reply = self.mount.answers.get(name) or self.mount.answer(self.command, name, fields)
        if not isinstance(reply, bytes):
            reply = f"HTTP/1.1 {reply[0]} -\r\nContent-Length: {len(reply[1])}\r\n\r\n{reply[1]}".encode()
        self.wfile.write(reply)

    do_PUT = do_POST = do_GET


class FakeRotator(Served):
    """rotctld with a rotator that runs to its target at 6°/s."""

    handler = _Lines

    def __init__(self, az_deg=10.0, el_deg=40.0, reach_deg=(-180, 450, 0, 90)):
        super().__init__(az_deg, el_deg)
        self.reach_deg, self.target_deg = reach_deg, (az_deg, el_deg)

    def _moved(self, _, span_s):
        return np.clip(self.target_deg, *np.add.outer([-6 * span_s, 6 * span_s], self._angles_deg)).tolist()

    def answer(self, name, *values):
        az_deg, el_deg = self.angles_deg()
        if name == "p":
            return f"{az_deg:.2f}\n{el_deg:.2f}\n"
        if name == "\\dump_state":
            return "1\n1\nmin_az={:f}\nmax_az={:f}\nmin_el={:f}\nmax_el={:f}\nsouth_zero=0\ndone\n".format(
                *self.reach_deg
            )
        if name == "S":
            self.target_deg = az_deg, el_deg
            return "RPRT 0\n"
        if name == "P":
            (az_deg, el_deg), (min_az, max_az, min_el, max_el) = map(float, values), self.reach_deg
            if az_deg < min_az or az_deg > max_az or el_deg < min_el or el_deg > max_el:  # NaN gets through.
                return "RPRT -1\n"
            self.target_deg = az_deg, el_deg
            return "RPRT 0\n"
        return ""


class FakeAlpaca(Served):
    """As in alpaca-simulators, `abortslew` leaves the axes turning."""

    handler, prefix = _Http, "/api/v1/telescope/0/"

    def __init__(self, az_deg=10.0, el_deg=40.0, signs=(1, 1), ranges_deg_s=((0, 8),), version=4, **state):
        super().__init__(az_deg, el_deg)
        self.signs, self.ranges_deg_s, self.version, self.rates_deg_s = signs, ranges_deg_s, version, [0.0, 0.0]
        self.state = {"connected": False, "atpark": False, "tracking": True, "alignmentmode": 0, **state}

    def _moved(self, _, span_s):
        return (self._angles_deg + span_s * np.multiply(self.signs, self.rates_deg_s)).tolist()

    def answer(self, method, name, fields):
        az_deg, el_deg = self.angles_deg()
        values = {**self.state, "azimuth": az_deg % 360, "altitude": el_deg, "canmoveaxis": bool(self.ranges_deg_s)}
        values["axisrates"] = [{"Minimum": low, "Maximum": high} for low, high in self.ranges_deg_s]
        if self.version >= 4:
            names = "Altitude", "AtPark", "Azimuth", "Tracking"
            values["devicestate"] = [{"Name": name, "Value": values[name.lower()]} for name in names]
        if name not in (values if method == "GET" else ("connected", "tracking", "unpark", "moveaxis", "abortslew")):
            return 404, "no such member"
        error = 0x407 if name != "connected" and not self.state["connected"] else 0
        error = error or (self._put(name, fields) if method == "PUT" else 0)
        transaction = 0 if error else int(fields["ClientTransactionID"])
        reply = {"ClientTransactionID": transaction, "ErrorNumber": error, "ErrorMessage": "no" if error else ""}
        return 200, json.dumps(reply | ({"Value": values[name]} if method == "GET" and not error else {}))

    def _put(self, name, fields):
        if name in ("moveaxis", "abortslew", "tracking") and self.state["atpark"]:
            return 0x408
        if name in ("connected", "tracking"):
            self.state[name] = {"True": True, "False": False}[fields[name.title()]]
        elif name == "unpark":
            self.state |= {"atpark": False, "tracking": True}
        elif name == "moveaxis":
            rate_deg_s = float(fields["Rate"])
            if rate_deg_s and not any(low <= abs(rate_deg_s) <= high for low, high in self.ranges_deg_s):
                return 0x401
            self.rates_deg_s[int(fields["Axis"])] = rate_deg_s
        return 0


class FakePwi4(Served):
    """PWI4 as its client library suggests. That it halts at a path's end is a guess."""

    handler, prefix = _Http, "/"

    def __init__(self, az_deg=10.0, el_deg=40.0, connected=True, enabled=True, ahead_s=0.0):
        super().__init__(az_deg, el_deg)
        self.connected, self.enabled, self.ahead_s = connected, [enabled, enabled], ahead_s
        self.draft, self.path = None, None

    def _moved(self, now_s, span_s):
        if self.path is None:
            return self._angles_deg
        times_s, *axes_deg = self.path
        gaps_deg = [np.interp(now_s + self.ahead_s, times_s, axis) for axis in axes_deg] - np.array(self._angles_deg)
        gaps_deg[0] = math.remainder(gaps_deg[0], 360)
        return (self._angles_deg + np.clip(gaps_deg, -20 * span_s, 20 * span_s)).tolist()

    def answer(self, method, name, fields):
        az_deg, el_deg = self.angles_deg()
        if name == "mount/stop":
            self.path = None
        elif name == "mount/custom_path/new" and fields == {"type": "altaz"}:
            self.draft = []
        elif name == "mount/custom_path/add_point_list" and method == "POST" and self.draft is not None:
            self.draft += [[float(value) for value in line.split(",")] for line in fields["data"].split("\n")]
            return 200, ""
        elif name == "mount/custom_path/apply" and len(self.draft or ()) >= 3 and all(self.enabled):
            days, azimuths_deg, elevations_deg = np.array(self.draft).T
            self.path = (days - 2440587.5) * 86_400, np.unwrap(azimuths_deg, period=360), elevations_deg
        elif name != "status":
            return 400, "bad parameters"
        status = {"is_connected": self.connected, "azimuth_degs": az_deg % 360, "altitude_degs": el_deg}
        status["julian_date"] = (time.time() + self.ahead_s) / 86_400 + 2440587.5
        status |= {"axis1.min_mech_position_degs": 15, "axis1.max_mech_position_degs": 89.9}
        for axis, enabled in enumerate(self.enabled):
            status |= {f"axis{axis}.is_enabled": enabled, f"axis{axis}.max_velocity_degs_per_sec": 20}
        return 200, "pwi4.version=a=b\n" + "".join(f"mount.{key}={value}\n".lower() for key, value in status.items())
