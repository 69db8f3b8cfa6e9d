"""Between the task that takes each sample as it arrives and a reader that wants the newest."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Final

from drivers.errors import DeviceAlarmError, ExchangeError, LinkLostError
from drivers.interfaces import GyroReading, TimeSource
from drivers.streaming.stream import Counters, Sample, SampleStream
from drivers.wakeup import Wakeup

SAME_INSTANT_S: Final = 1e-9


class Inbox:
    """`source` says where samples come from, as in "on /dev/ttyUSB0".

    `timeout_s` is wall-clock time, whatever `now` is. In `lockstep` the sender runs on `now` too.
    """

    def __init__(
        self, source: str, *, timeout_s: float, now: TimeSource, lockstep: bool = False
    ) -> None:
        self.counters = Counters()
        self._source = source
        self._timeout_s = timeout_s
        self._now = now
        self._lockstep = lockstep
        self._listener: asyncio.Task[None] | None = None
        self._changed = Wakeup()
        self.begin_again()

    def begin_again(self) -> None:
        """Forget the stream so far, with its angle and its faults."""
        self.stream = SampleStream(self.counters, drifts=not self._lockstep)
        self.newest: GyroReading | None = None
        self.reading_began = False
        self.refusal = ""
        self.fault = ""
        self._alarm = ""
        self._unread = False

    def listen(self, listener: Coroutine[None, None, None]) -> None:
        """Run the task that feeds this inbox. Whatever ends it is raised to those who wait."""
        self._listener = asyncio.create_task(listener)
        self._listener.add_done_callback(lambda _: self.wake())

    async def stop_listening(self) -> None:
        listener, self._listener = self._listener, None
        self.newest, self._unread = None, False
        if listener is not None:
            listener.cancel()
            await asyncio.gather(listener, return_exceptions=True)

    def take(self, sample: Sample, arrived_s: float, why_flagged: str = "") -> None:
        if (reading := self.stream.take(sample, arrived_s)) is None:
            self.refusal = f"sample {sample.sequence} is repeated or out of order"
            return
        # A flagged sample spoils the angle, so a newer one must not hide it from the
        # reader. Before the first reading, as while a gyro warms up, no angle is in use.
        if sample.status != "ok":
            why = why_flagged or sample.status
            self._alarm = f"the gyro flagged sample {sample.sequence} as {why}"
        elif not self.reading_began:
            self._alarm = ""
        self.newest, self._unread = reading, True
        self.wake()

    def refuse(self, why: str) -> None:
        self.counters.malformed += 1
        self.refusal = why

    def fail(self, why: str) -> None:
        """Make every read an alarm until `begin_again`."""
        self.fault = self.fault or why
        self.wake()

    def wake(self) -> None:
        """Have those who wait look at their conditions again."""
        self._changed.wake()

    async def read(self, period_s: float = 0.0) -> GyroReading:
        """`period_s` is the time between the sender's samples. Lockstep needs it."""

        def is_ready() -> bool:
            if not self._lockstep:
                return self._unread
            # The last sample that is due, however the bytes of those before it were cut up.
            newest = self.newest
            return newest is not None and newest.time_s + period_s > self._now() + SAME_INSTANT_S

        timeout_s = self._timeout_s + period_s
        ready = await self.wait_until(lambda: bool(self.fault) or is_ready(), timeout_s)
        reading = self.newest if ready or self._unread else None
        alarm, refusal = self._alarm, self.refusal
        self.reading_began, self._unread, self._alarm, self.refusal = True, False, "", ""
        if self.fault or alarm:
            raise DeviceAlarmError(self.fault or alarm)
        if reading is None:
            raise ExchangeError(self.silence() + (refusal and f"; last refused: {refusal}"))
        return reading

    async def peek(self, period_s: float = 0.0) -> GyroReading:
        """The newest sample, if it is recent. The next `read` finds all as it would have."""
        timeout_s = self._timeout_s + period_s

        def is_recent() -> bool:
            newest = self.newest
            if newest is None:
                return False
            return self._lockstep or self._now() - newest.time_s <= timeout_s

        ready = await self.wait_until(lambda: bool(self.fault) or is_recent(), timeout_s)
        if self.fault or self._alarm:
            raise DeviceAlarmError(self.fault or self._alarm)
        if not ready or self.newest is None:
            raise ExchangeError(self.silence())
        return self.newest

    async def wait_until(
        self, condition: Callable[[], bool], timeout_s: float | None = None
    ) -> bool:
        self._require_listening()
        deadline_s = time.monotonic() + (timeout_s or self._timeout_s)
        while not condition():
            if time.monotonic() >= deadline_s:
                return False
            await self._changed.wait(deadline_s)
            self._require_listening()
        return True

    def silence(self) -> str:
        return f"no sample {self._source} in {self._timeout_s:g} s"

    def _require_listening(self) -> None:
        if self._listener is None:
            raise LinkLostError(f"the gyro {self._source} is not open")
        if self._listener.done():
            self._listener.result()
