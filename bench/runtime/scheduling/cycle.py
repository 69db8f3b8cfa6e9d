"""Making ticks and telling those who listen or wait. `ControlLoop` decides when."""

from asyncio import Future
from collections.abc import Callable
from math import floor
from time import perf_counter
from typing import Any, Final

from bench.record import Event, Row
from bench.runtime.components.tick import Tick
from bench.runtime.handlers.handler import DeviceHandler
from bench.runtime.scheduling.clock import Clock, VirtualClock
from bench.runtime.scheduling.gather import gather
from bench.runtime.scheduling.histogram import Microseconds

# A run on models alone never waits for I/O, yet signals and other tasks need their turn.
_TICKS_PER_TURN: Final = 200


class Waiter:
    """`met` is set at `time_s`, or as soon as `condition` holds."""

    def __init__(
        self, met: Future[None], condition: Callable[[], bool] | None, time_s: float
    ) -> None:
        self.met = met
        self._condition = condition
        self._time_s = time_s

    def is_due(self, time_s: float) -> bool:
        return time_s >= self._time_s or (self._condition is not None and self._condition())


class Cycle:
    tick: Tick
    """Set it before the first step."""

    def __init__(self, handlers: list[DeviceHandler[Any]], rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.is_running = True
        self.time_s = 0.0
        self.wall_s = 0.0
        self.last_row: Row = []
        self.row_listeners: list[Callable[[Row], None]] = []
        self.event_listeners: list[Callable[[Event], None]] = []
        self.sky_listeners: list[Callable[[], None]] = []
        self.waiters: list[Waiter] = []
        self.interruption: Exception | None = None
        """Raised to whoever waits for the next tick."""
        self.lateness = Microseconds()
        self.cost = Microseconds()
        self._handlers = handlers
        self._models = [handler for handler in handlers if not handler.is_wired]
        self._has_wires = len(self._models) < len(handlers)
        self._first_began_s = 0.0
        self._sky_second = -1
        self._sky_table: object = None

    def has_ticked(self, time_s: float) -> bool:
        return self.lateness.count > 0 and self.time_s >= time_s - 1e-9

    def step(self, time_s: float, deadline_s: float, clock_s: float, lateness_s: float) -> None:
        """Raises BenchAbortedError."""
        began_s = perf_counter()
        if self.lateness.count == 0:
            self._first_began_s = began_s
        events = self.tick.update(time_s, deadline_s, clock_s)
        self.time_s, self.wall_s = time_s, began_s - self._first_began_s
        self.lateness.add(lateness_s)
        row = self.last_row = self.tick.row(lateness_s)
        for listener in self.row_listeners:
            listener(row)
        self._watch_sky()
        for event in events:
            self.publish(event)
        self.tick.check()
        self.cost.add(perf_counter() - began_s)

    async def step_in_real_time(
        self, clock: Clock, time_s: float, deadline_s: float, lateness_s: float
    ) -> None:
        """A model answers at once, so it is read and commanded within the tick."""
        due = [handler for handler in self._models if handler.take_turn(time_s)]
        for handler in due:
            await handler.poll()
        self.step(time_s, deadline_s, clock.now(), lateness_s)
        for handler in due:
            await handler.flush()

    async def run_in_lockstep(self, clock: VirtualClock, start_s: float) -> bool:
        """Read, tick and command for a while. Returns whether it ended by waking a waiter.

        Virtual time stands still in an exchange, so the order in which they finish is no matter.
        """
        for _ in range(_TICKS_PER_TURN):
            time_s = self.lateness.count / self.rate_hz
            clock_s = clock.jump_to(start_s + time_s)
            due = [handler for handler in self._handlers if handler.take_turn(time_s)]
            is_concurrent = self._has_wires and len(due) > 1
            if time_s > 0.0 and is_concurrent:
                await gather([handler.poll() for handler in due])
            elif time_s > 0.0:
                for handler in due:
                    await handler.poll()
            self.step(time_s, clock_s, clock_s, 0.0)
            if is_concurrent:
                await gather([handler.flush() for handler in due])
            else:
                for handler in due:
                    await handler.flush()
            if self.wake_waiters():
                return True
            if not (self.is_running and self.waiters):
                break
        return False

    def wake_waiters(self) -> bool:
        if (error := self.interruption) is not None and self.waiters:
            self.interruption = None
            while self.waiters:
                self.waiters.pop().met.set_exception(error)
            return True
        woken = [waiter for waiter in self.waiters if waiter.is_due(self.time_s)]
        for waiter in woken:
            self.waiters.remove(waiter)
            waiter.met.set_result(None)
        return len(woken) > 0

    def publish(self, event: Event) -> None:
        for listener in self.event_listeners:
            listener(event)

    def _watch_sky(self) -> None:
        second, table = floor(self.time_s), self.tick.monitor.constraints
        if second != self._sky_second or table is not self._sky_table:
            self._sky_second, self._sky_table = second, table
            for listener in self.sky_listeners:
                listener()
