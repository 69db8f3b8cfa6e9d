"""Serving one device on a link in real time.

It is asked for a reading so that the answer lands just before the tick, and commanded as soon as
that tick is over. How early to ask is learnt from how long its last few readings took.
"""

from collections import deque
from math import ceil, floor
from typing import Any

from bench.runtime.handlers.handler import DeviceHandler
from bench.runtime.scheduling.clock import Clock
from bench.runtime.scheduling.cycle import Cycle
from bench.runtime.scheduling.precise_timer import precise_timer
from drivers.wakeup import Wakeup

_SLACK = 1e-6
_REMEMBERED = 64
_FIRST_LEAD_S = 0.01
# An answer that just misses its tick is a whole period old, so a slow device is given more room.
_MARGIN_OF_PERIOD, _MIN_MARGIN_S, _MAX_MARGIN_S = 0.02, 0.0003, 0.002


class Turns:
    """When a device is served, as times since the first tick.

    One slower than the loop has the same ticks as in lockstep. A faster one is also served between
    ticks, which keeps its watchdog fed.
    """

    def __init__(self, rate_hz: float, loop_hz: float) -> None:
        self._loop_hz = loop_hz
        self._rate_hz = rate_hz if rate_hz <= loop_hz else loop_hz * floor(rate_hz / loop_hz)
        self.period_s = 1.0 / self._rate_hz

    def time_s(self, turn: int) -> float:
        if self._rate_hz > self._loop_hz:
            return turn / self._rate_hz
        return ceil((turn - _SLACK) * self._loop_hz / self._rate_hz) / self._loop_hz

    def last_tick_s(self, turn: int) -> float:
        """The time of the tick whose command this turn sends."""
        return floor(self.time_s(turn) * self._loop_hz + _SLACK) / self._loop_hz

    def after(self, turn: int, now_s: float) -> int:
        """A device that has fallen behind takes the latest turn that has begun."""
        return max(turn + 1, floor(now_s * self._rate_hz))


class Lead:
    """How long before a tick to ask for a reading."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._margin_s = min(max(_MARGIN_OF_PERIOD * period_s, _MIN_MARGIN_S), _MAX_MARGIN_S)
        self._recent_s = deque([min(_FIRST_LEAD_S, 0.5 * period_s)], maxlen=_REMEMBERED)

    @property
    def seconds(self) -> float:
        # The one longest is passed over, so that a single stall does not age many readings.
        longest = sorted(self._recent_s)[-2:]
        return min(longest[0 if len(self._recent_s) > 2 else -1] + self._margin_s, self._period_s)

    def learn(self, taken_s: float) -> None:
        self._recent_s.append(taken_s)


async def serve(
    handler: DeviceHandler[Any], cycle: Cycle, ticked: Wakeup, clock: Clock, start_s: float
) -> None:
    """`start_s` is the first tick's deadline, and `ticked` wakes after each tick."""
    turns, turn = Turns(handler.rate_hz, cycle.rate_hz), 0
    lead = Lead(turns.period_s)
    with precise_timer(clock, spin_s=0.0) as timer:
        while cycle.is_running:
            due_s = start_s + turns.time_s(turn)
            asked_s = max(due_s - lead.seconds, clock.now())
            await timer.sleep_until(asked_s)
            failures = handler.failed_exchanges
            await handler.poll()
            if handler.failed_exchanges == failures:
                lead.learn(clock.now() - asked_s)
                # A stream's driver first hands over any sample that it has kept waiting.
                if handler.reading[0] < asked_s - 0.5 * turns.period_s and clock.now() < due_s:
                    await handler.poll()
            while not cycle.has_ticked(turns.last_tick_s(turn)):
                await ticked.wait()
            await handler.flush()
            turn = turns.after(turn, clock.now() - start_s)
