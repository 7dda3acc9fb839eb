"""A one-shot timer for the event loop. asyncio's own rounds up to a millisecond; Linux's timerfd does not."""

import asyncio
import ctypes
import os
import sys
import time
from collections.abc import Callable
from typing import Protocol

_TFD_TIMER_ABSTIME = 1


class Timer(Protocol):
    def set(self, delay_s: float) -> None:
        """Replace any earlier deadline. The callback must set the timer again."""

    def close(self) -> None: ...


def open_timer(callback: Callable[[], None]) -> Timer:
    return DescriptorTimer(callback) if sys.platform == "linux" else LoopTimer(callback)


class DescriptorTimer:
    """Deadlines are on the monotonic clock, so that a step of the system clock cannot put one off."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._libc = ctypes.PyDLL(None, use_errno=True)  # Keeps the GIL: these calls do not block.
        self._descriptor = self._checked(self._libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC))
        self._itimerspec = (ctypes.c_long * 4)()  # No interval, then seconds and nanoseconds.
        asyncio.get_running_loop().add_reader(self._descriptor, callback)

    def set(self, delay_s: float) -> None:
        # Setting the timer also clears its last expiry, so the descriptor is never read.
        deadline_ns = time.monotonic_ns() + int(max(delay_s, 0.0) * 1e9)
        self._itimerspec[2], self._itimerspec[3] = divmod(deadline_ns, 1_000_000_000)
        self._checked(self._libc.timerfd_settime(self._descriptor, _TFD_TIMER_ABSTIME, self._itimerspec, None))

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._descriptor)
        os.close(self._descriptor)

    @staticmethod
    def _checked(result: int) -> int:
        if result < 0:
            raise OSError(ctypes.get_errno(), f"timerfd: {os.strerror(ctypes.get_errno())}")
        return result


class LoopTimer:
    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._handle: asyncio.TimerHandle | None = None

    def set(self, delay_s: float) -> None:
        self.close()
        self._handle = asyncio.get_running_loop().call_later(max(delay_s, 0.0), self._callback)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.cancel()
