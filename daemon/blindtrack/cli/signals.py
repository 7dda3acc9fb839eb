"""Ending a foreground command so that it clears up after itself."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@contextmanager
def interruptible() -> Iterator[None]:
    """`kill` and a closed terminal act as Ctrl-C does. A second signal does not cut the clearing up short."""

    def interrupt(*_: object) -> None:
        for ending in _ENDINGS:
            signal.signal(ending, signal.SIG_IGN)
        raise KeyboardInterrupt

    # A signal that is being ignored, as under nohup, stays so.
    heeded = [ending for ending in _ENDINGS if signal.getsignal(ending) != signal.SIG_IGN]
    usual = {ending: signal.getsignal(ending) for ending in _ENDINGS}
    for ending in heeded:
        signal.signal(ending, interrupt)
    try:
        yield
    finally:
        for ending, handler in usual.items():
            signal.signal(ending, handler)


@contextmanager
def ending_quietly() -> Iterator[None]:
    """For a command that runs until it is interrupted, which is then no failure."""
    with suppress(KeyboardInterrupt), interruptible():
        yield
