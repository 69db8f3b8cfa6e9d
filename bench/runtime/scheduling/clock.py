"""The real and the virtual clock."""

import asyncio
import time
from typing import Literal, Protocol

ClockName = Literal["real", "virtual"]


class Clock(Protocol):
    @property
    def name(self) -> ClockName: ...

    def now(self) -> float:
        """Seconds since the clock was made."""

    async def sleep_until(self, time_s: float) -> None: ...


class RealClock:
    def __init__(self) -> None:
        self.name: ClockName = "real"
        self._epoch = time.monotonic()

    def now(self) -> float:
        return time.monotonic() - self._epoch

    async def sleep_until(self, time_s: float) -> None:
        await asyncio.sleep(time_s - self.now())
        while (left_s := time_s - self.now()) > 0.0:  # noqa: ASYNC110 (timers can fire early)
            await asyncio.sleep(left_s)


class VirtualClock:
    """Jumps to whatever time is waited for, so only one task at a time may wait on it."""

    def __init__(self) -> None:
        self.name: ClockName = "virtual"
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def jump_to(self, time_s: float) -> float:
        """Returns the time, which never goes back."""
        self._now = max(self._now, time_s)
        return self._now

    async def sleep_until(self, time_s: float) -> None:
        self.jump_to(time_s)


class Pacer:
    """Absolute deadlines at a fixed rate. Those that have passed are counted, never made up."""

    def __init__(self, clock: Clock, rate_hz: float, start_s: float | None = None) -> None:
        self.start_s = clock.now() if start_s is None else start_s
        self.missed = 0
        self.lateness_s = 0.0
        self._clock = clock
        self._rate_hz = rate_hz
        self._index = -1

    async def wait(self) -> float:
        """Wait for the next deadline, and return its time since the first."""
        self._index += 1
        deadline_s = self.start_s + self._index / self._rate_hz
        await self._clock.sleep_until(deadline_s)
        late_s = self._clock.now() - deadline_s
        skipped = int(late_s * self._rate_hz)
        self._index += skipped
        self.missed += skipped
        self.lateness_s = late_s
        return self._index / self._rate_hz
