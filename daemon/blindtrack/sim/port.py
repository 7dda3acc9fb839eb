"""The simulated mount on a pseudo-terminal, speaking the `line` protocol."""

import os
import select
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.sim.mount import SimulatedMount
from blindtrack_drivers import Clock, Sample
from blindtrack_drivers.line_codec import FrameError, LineSplitter, decode_demand, encode_sample

_LONGEST_CATCH_UP_S = 1.0  # Samples that a longer stall has missed are skipped.


class Port:
    """The mount's end of the line. Make one with `open_port`."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._splitter = LineSplitter()

    def serve(self, mount: SimulatedMount, clock: Clock) -> Iterator[Sample]:
        """Run the mount in real time, for ever, yielding each sample once it is sent."""
        period_s = 1 / mount.sensors.rate_hz
        due_unix_s = clock()
        while True:
            now_unix_s = clock()
            if abs(now_unix_s - due_unix_s) > _LONGEST_CATCH_UP_S + period_s:
                due_unix_s = mount.servo.unix_s = now_unix_s
            if select.select([self._descriptor], [], [], max(due_unix_s - now_unix_s, 0.0))[0]:
                mount.servo.advance(min(clock(), due_unix_s))
                self._obey(mount)
            if clock() >= due_unix_s:
                sample = mount.sample(due_unix_s)
                with suppress(BlockingIOError):  # As on a wire, what nobody reads is lost.
                    os.write(self._descriptor, encode_sample(sample))
                due_unix_s += period_s
                yield sample

    def _obey(self, mount: SimulatedMount) -> None:
        with suppress(BlockingIOError):
            for line in self._splitter.feed(os.read(self._descriptor, 65_536)):
                with suppress(FrameError):
                    mount.servo.demand = decode_demand(line)


@contextmanager
def open_port(link: Path) -> Iterator[Port]:
    """Make `link` a symbolic link to a new pseudo-terminal, and remove it afterwards."""
    with ExitStack() as stack:
        near, far = os.openpty()
        stack.callback(os.close, near)
        stack.callback(os.close, far)  # Held open, or the line would hang up whenever the daemon leaves.
        tty.setraw(far)
        os.set_blocking(near, False)
        device = Path(os.ttyname(far))
        _link(link, device)
        stack.callback(_unlink, link, device)
        yield Port(near)


def _link(link: Path, device: Path) -> None:
    advice = 'give [mount] port a free path for the simulator, such as "/tmp/blindtrack-mount"'
    if link.parent.resolve().is_relative_to("/dev"):
        raise InputError(f"this name belongs to a real device; {advice}", link)
    try:
        # A killed simulator leaves a link to a pseudo-terminal that is gone, or whose number we have just been given.
        if link.is_symlink() and _names_a_pseudo_terminal(link, device) and not link.exists():
            link.unlink()
        _unlink(link, device)
        link.symlink_to(device)
    except FileExistsError:
        raise InputError(f"it exists already and will not be replaced; {advice}", link) from None
    except OSError as error:
        raise InputError(f"cannot make the port: {error.strerror}", link) from None


def _names_a_pseudo_terminal(link: Path, example: Path) -> bool:
    return str(link.readlink()).rstrip("0123456789") == str(example).rstrip("0123456789")


def _unlink(link: Path, device: Path) -> None:
    if link.is_symlink() and link.readlink() == device:
        link.unlink()
