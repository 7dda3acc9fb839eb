"""A Celestron hand controller and its motors, on a pseudo-terminal."""

import math
import os
import select
import threading
import time
import tty

BYTE_S = 10 / 9600
THINK_S = 0.002
GOTO_DEG_S = 4.0
SIDEREAL_DEG_S = 15 / 3600
TAKEOVER_S = 2.0
REQUEST_BYTES = {b"P": 8, b"b": 18, b"B": 10, b"T": 2, b"K": 2}


class Motor:
    """Its speed closes on the rate that it was given with a first-order lag, and holds it for ever."""

    def __init__(self, angle_deg, lag_s):
        self.rate_deg_s, self.goal_deg, self._lag_s = 0.0, None, lag_s
        self._since_s, self._angle_deg, self._speed_deg_s = time.time(), angle_deg, 0.0

    def at(self, now_s):
        """The angle and the speed."""
        elapsed_s = max(now_s - self._since_s, 0.0)
        if self.goal_deg is not None:
            left_deg = self.goal_deg - self._angle_deg
            return self._angle_deg + math.copysign(min(abs(left_deg), GOTO_DEG_S * elapsed_s), left_deg), 0.0
        excess, decay = self._speed_deg_s - self.rate_deg_s, math.exp(-elapsed_s / self._lag_s)
        moved_deg = self.rate_deg_s * elapsed_s + excess * self._lag_s * (1 - decay)
        return self._angle_deg + moved_deg, self.rate_deg_s + excess * decay

    def drive(self, now_s, rate_deg_s=0.0, goal_deg=None):
        (self._angle_deg, self._speed_deg_s), self._since_s = self.at(now_s), now_s
        self.rate_deg_s, self.goal_deg = rate_deg_s, goal_deg

    def going(self, now_s):
        return self.goal_deg is not None and abs(self.at(now_s)[0] - self.goal_deg) > 1e-9


class NexStarSimulator:
    """`with NexStarSimulator(link) as mount` serves on a port behind `link`. These may be changed while it runs:

    `delay_s` is added to every reply. `mute` ignores every request. `silent_motors` holds the axes (0, 1) that miss
    their commands, which puts `extra_byte` before the reply. `aligned` is what `J` reports.
    """

    def __init__(self, link, az_deg=0.0, el_deg=45.0, delay_s=0.0, lag_s=0.05):
        self.link, self.delay_s = link, delay_s
        self.mute, self.aligned, self.silent_motors, self.extra_byte = False, True, set(), b"\0"
        self.tracking, self.requests, self.lost_bytes = 1, [], 0
        self.motors = Motor(az_deg, lag_s), Motor(el_deg, lag_s)
        self._rated_s, self._lock, self._thread = time.time(), threading.Lock(), None

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._ends, self._leaving = os.openpty(), threading.Event()
        tty.setraw(self._ends[1])
        self.link.symlink_to(os.ttyname(self._ends[1]))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        """The motors run on."""
        if self._thread:
            self._leaving.set()
            self._thread.join()
            self._thread = None
            self.link.unlink()
            for end in self._ends:
                os.close(end)

    def angles_deg(self, now_s=None):
        """Where the axes really are, with azimuth counting whole turns."""
        with self._lock:
            return tuple(motor.at(now_s or time.time())[0] for motor in self.motors)

    @property
    def rates_deg_s(self):
        return tuple(motor.rate_deg_s for motor in self.motors)

    @property
    def moving(self):
        return any(motor.rate_deg_s or motor.going(time.time()) for motor in self.motors)

    def _serve(self):
        line, request = self._ends[0], b""
        while not self._leaving.is_set():
            if self.tracking and time.time() > self._rated_s + TAKEOVER_S and self.motors[0].goal_deg is None:
                with self._lock:
                    self.motors[0].drive(time.time(), SIDEREAL_DEG_S)
                    self.motors[1].drive(time.time())
            if not select.select([line], [], [], 0.02)[0]:
                continue
            began_s = time.time()
            request += os.read(line, 1)
            while len(request) < REQUEST_BYTES.get(request[:1], 1) and select.select([line], [], [], 0.1)[0]:
                request += os.read(line, 1)
            if len(request) == REQUEST_BYTES.get(request[:1], 1) and not self.mute:
                self._exchange(line, request, began_s)
            request = b""

    def _exchange(self, line, request, began_s):
        half_s = (THINK_S + self.delay_s) / 2
        acts_s = began_s + len(request) * BYTE_S + half_s
        if self._leaving.wait(acts_s - time.time()):
            return
        with self._lock:
            reply = self._answer(request, acts_s)
        self.requests.append(request)
        if self._leaving.wait(acts_s + half_s + len(reply) * BYTE_S - time.time()):
            return
        if select.select([line], [], [], 0)[0]:  # What is sent before the reply has gone is lost.
            self.lost_bytes += len(os.read(line, 4096))
        os.write(line, reply)

    def _answer(self, request, now_s):
        match request[:1]:
            case b"z" | b"Z":
                bits, form = (24, b"%06X00") if request == b"z" else (16, b"%04X")
                counts = (round(motor.at(now_s)[0] / 360 * 2**bits) % 2**bits for motor in self.motors)
                return b",".join(form % count for count in counts) + b"#"
            case b"b" | b"B":
                az_deg, el_deg = (360 * int(text, 16) / 16 ** len(text) for text in request[1:].split(b","))
                here_deg, el_deg = self.motors[0].at(now_s)[0], math.remainder(el_deg, 360)
                if abs(el_deg) <= 90:
                    self.motors[0].drive(now_s, goal_deg=here_deg + math.remainder(az_deg - here_deg, 360))
                    self.motors[1].drive(now_s, goal_deg=el_deg)
            case b"P" if request[1] == 3 and request[2] in (0x10, 0x11) and request[3] in (6, 7):
                if (axis := request[2] - 0x10) in self.silent_motors:
                    return self.extra_byte + b"#"
                rate_deg_s = int.from_bytes(request[4:6]) / 4 / 3600
                self.motors[axis].drive(now_s, rate_deg_s if request[3] == 6 else -rate_deg_s)
                self._rated_s = now_s
            case b"M":
                for motor in self.motors:
                    if motor.goal_deg is not None:
                        motor.drive(now_s)
            case b"T":
                self.tracking = request[1]
                if not self.tracking and self.motors[0].rate_deg_s == SIDEREAL_DEG_S:
                    self.motors[0].drive(now_s)
            case b"L":
                return b"%d#" % any(motor.going(now_s) for motor in self.motors)
            case b"J":
                return bytes([self.aligned]) + b"#"
            case b"K":
                return request[1:] + b"#"
            case _:
                return b""
        return b"#"
