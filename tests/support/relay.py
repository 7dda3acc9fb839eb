"""The wire between a driver and its device, which a test can garble, block or cut."""

import os
import random
import select
import socket
import threading
import tty
from contextlib import suppress


class Relay:
    """`state` is "well", "garbage" (replies are noise), "hung" (nothing passes) or "gone".

    `sent` is all that the driver has said.
    """

    def __init__(self):
        self.state, self.sent = "well", bytearray()
        self._peers, self._upstream, self._done = {}, set(), False
        self._random = random.Random(0)

    def __enter__(self):
        self._plug()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done = True
        self._thread.join()
        self._unplug()

    def _run(self):
        plugged = True
        while not self._done:
            if plugged == (self.state == "gone"):
                self._unplug() if plugged else self._plug()
                plugged = not plugged
            if ready := select.select(self._watched(), [], [], 0.01)[0]:
                self._ready(self._random.choice(ready))  # One at a time, since it may close the others.

    def _watched(self):
        return list(self._peers)

    def _pass_on(self, end, data):
        if end in self._upstream:
            self.sent += data
        elif self.state == "garbage":
            data = self._random.randbytes(len(data)) + b"nan\r\n"
        if self.state != "hung":
            with suppress(OSError):
                os.write(self._peers[end], data)


class SerialRelay(Relay):
    def __init__(self, device, link):
        super().__init__()
        self._device, self._link, self.port = device, link, str(link)

    def _plug(self):
        (near, self._far), device = os.openpty(), os.open(self._device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        tty.setraw(self._far)
        os.set_blocking(near, False)
        self._peers, self._upstream = {near: device, device: near}, {near}
        self._link.symlink_to(os.ttyname(self._far))

    def _unplug(self):
        self._link.unlink(missing_ok=True)
        for end in [*self._peers, self._far] if self._peers else ():
            os.close(end)
        self._peers = {}

    def _ready(self, end):
        with suppress(OSError):
            self._pass_on(end, os.read(end, 65_536))


class TcpRelay(Relay):
    """While it is gone it keeps its port, so that nothing else can take it, and hangs up on every caller."""

    def __init__(self, device):
        super().__init__()
        self._device = "127.0.0.1", int(device.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"127.0.0.1:{self._listener.getsockname()[1]}"

    def __exit__(self, *_):
        super().__exit__()
        self._listener.close()

    def _plug(self):
        pass

    def _unplug(self):
        while self._peers:
            os.close(self._peers.popitem()[0])
        self._upstream.clear()

    def _watched(self):
        return [self._listener.fileno(), *self._peers]

    def _ready(self, end):
        if end == self._listener.fileno() and self.state == "gone":
            self._listener.accept()[0].close()
        elif end == self._listener.fileno():
            pair = self._listener.accept()[0], socket.create_connection(self._device)
            for one in pair:
                one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            near, device = (one.detach() for one in pair)
            self._peers |= {near: device, device: near}
            self._upstream.add(near)
        else:
            with suppress(OSError):
                if data := os.read(end, 65_536):
                    return self._pass_on(end, data)
            for one in end, self._peers[end]:
                del self._peers[one]
                self._upstream.discard(one)
                os.close(one)
        return None
