"""Waking on time. asyncio's own timers round every wait up to a whole millisecond."""

import asyncio
import ctypes
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bench.runtime.scheduling.clock import Clock, ClockName

# The timer rings this early and the rest is spun, which hides the time that waking takes.
_SPIN_S = 200e-6

_TimerSetting = ctypes.c_long * 4


class _TimerClock:
    """Waits on a Linux timerfd. Only one task at a time may wait on it."""

    name: ClockName = "real"

    def __init__(self, clock: Clock, spin_s: float) -> None:
        self.now = clock.now
        self._spin_s = spin_s
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._fd = self._libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._fd < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self._loop = asyncio.get_running_loop()
        self._rung = self._loop.create_future()
        self._loop.add_reader(self._fd, self._ring)

    async def sleep_until(self, time_s: float) -> None:
        # Even a late caller waits a moment, so that the devices get their turn.
        wait_ns = max(round((time_s - self.now() - self._spin_s) * 1e9), 1)
        self._rung = self._loop.create_future()
        self._libc.timerfd_settime(self._fd, 0, _TimerSetting(0, 0, *divmod(wait_ns, 10**9)), None)
        await self._rung
        while self.now() < time_s:
            pass

    def close(self) -> None:
        self._loop.remove_reader(self._fd)
        os.close(self._fd)

    def _ring(self) -> None:
        with suppress(BlockingIOError):  # It has been set again since it rang.
            os.read(self._fd, 8)
            if not self._rung.done():
                self._rung.set_result(None)


@contextmanager
def precise_timer(clock: Clock, spin_s: float = _SPIN_S) -> Iterator[Clock]:
    """The same real clock, for one task that must not be late."""
    if sys.platform != "linux":
        yield clock
        return
    timer = _TimerClock(clock, spin_s)
    try:
        yield timer
    finally:
        timer.close()
