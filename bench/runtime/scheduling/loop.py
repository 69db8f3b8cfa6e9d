"""The task that enables the devices, runs the ticks, and stops the bench however it ends.

Virtual time stands still unless a caller is waiting for it to pass.
"""

import asyncio
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import inf, nan
from typing import Any, TypeVar

from bench.errors import BenchAbortedError, BenchError, InputError
from bench.profile import Profile
from bench.record import Channel, Event, LoopSummary, Row, Scheduling
from bench.runtime.components.channels import channel_mistakes, run_channels
from bench.runtime.components.component import Layout
from bench.runtime.components.measurements import UserComponent, UserComponentAdapter
from bench.runtime.components.tick import Tick
from bench.runtime.rig import Rig
from bench.runtime.safety.final_state import NOTHING_ENABLED, confirmed_states, describe_stops
from bench.runtime.safety.safe_stop import stop_safely, uninterrupted
from bench.runtime.scheduling.clock import Pacer, VirtualClock
from bench.runtime.scheduling.cycle import Cycle, Waiter
from bench.runtime.scheduling.host import scheduled, undisturbed
from bench.runtime.scheduling.precise_timer import precise_timer
from bench.runtime.scheduling.service import serve
from bench.runtime.scheduling.startup import first_tick_s, start_devices
from bench.runtime.scheduling.timing import summarise
from drivers.wakeup import Wakeup

_TURNS_TO_WAKE = 4
_ORDINARY = Scheduling()

_Result = TypeVar("_Result")


class ControlLoop:
    def __init__(
        self,
        profile: Profile,
        rig: Rig,
        seed: int,
        cones: Sequence[str],
        gauges: Sequence[Channel] = (),
        scheduling: Scheduling = _ORDINARY,
        keep_pace: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """Virtual time waits for `keep_pace` every few ticks. It may raise BenchAbortedError."""
        self.channels = run_channels(profile, cones, gauges)
        self.columns = [channel.column for channel in self.channels]
        self.channel_listeners: list[Callable[[Sequence[Channel]], None]] = []
        """Called with the channels that are added in mid-run."""
        self._layout = Layout(self.channels)
        self._step_channels = list(gauges)
        self._cycle = Cycle(rig.handlers, profile.loop.rate_hz)
        self.row_listeners = self._cycle.row_listeners
        self.event_listeners = self._cycle.event_listeners
        self.sky_listeners = self._cycle.sky_listeners
        """Called when the constraint table has changed, and every second."""
        self.missed = 0
        self.failure: str | None = None
        self.unconfirmed: dict[str, str] = {}
        """Devices that the stop could not confirm safe, each with the reason."""
        self.confirmed: dict[str, str] = {}
        """The other actuators, each with the state that it was confirmed in."""
        self.final_state = NOTHING_ENABLED
        self._keep_pace = keep_pace
        self._profile = profile
        self._rig = rig
        self._make_tick = partial(
            Tick, profile, rig, seed, self._layout, cones, self._step_channels
        )
        self._wanted_scheduling, self._scheduling = scheduling, _ORDINARY
        self._task: asyncio.Task[None] | None = None
        self._wanted = asyncio.Event()

    @property
    def is_running(self) -> bool:
        return self._cycle.is_running

    @property
    def tick(self) -> Tick:
        """Exists once `start` has returned."""
        return self._cycle.tick

    @property
    def time_s(self) -> float:
        return self._cycle.time_s

    @property
    def wall_s(self) -> float:
        return self._cycle.wall_s

    @property
    def last_row(self) -> Row:
        return self._cycle.last_row

    def summary(self) -> LoopSummary:
        rate_hz = self._profile.loop.rate_hz
        return summarise(self._cycle, self._rig, rate_hz, self.missed, self._scheduling)

    def add_step_channels(self, channels: Sequence[Channel]) -> None:
        """Record them from the next tick on, unless they are known. Raises InputError."""
        if new := [channel for channel in channels if channel not in self._step_channels]:
            self._add_channels(new)
            self._step_channels += new
            if self.last_row:
                self.tick.step_channels.allow(new)

    def add_component(self, component: UserComponent) -> None:
        """Run it in every later tick. Raises InputError."""
        self._add_channels(component.channels)
        self.tick.components.add(UserComponentAdapter(self._layout, component))

    def _add_channels(self, channels: Sequence[Channel]) -> None:
        if mistakes := list(channel_mistakes(channels, self.channels)):
            raise InputError(*mistakes)
        self._layout.extend(channels)
        self.columns += [channel.column for channel in channels]
        if self.last_row:
            self._cycle.last_row = [*self.last_row, *(nan for _ in channels)]
        for listener in self.channel_listeners if channels else ():
            listener(channels)

    @contextmanager
    def listening(self, listener: Callable[[Row], None]) -> Iterator[None]:
        self.row_listeners.append(listener)
        try:
            yield
        finally:
            self.row_listeners.remove(listener)

    async def alongside(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        """Await something that takes no bench time, giving up if the bench stops meanwhile."""
        if self._task is None or self._task.done():
            return await work
        task = asyncio.create_task(work)
        try:
            await asyncio.wait([task, self._task], return_when=asyncio.FIRST_COMPLETED)
            if not task.done():
                raise BenchAbortedError(self.failure or "the bench has been stopped")
            return task.result()
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def start(self) -> None:
        """Return after the first tick."""
        if not self._cycle.is_running:
            raise BenchAbortedError(self.failure or "the bench has been stopped")
        self._task = asyncio.create_task(self._live())
        await self.until(lambda: True)

    async def until(self, condition: Callable[[], bool] | None, time_s: float = inf) -> None:
        """Return after the first further tick at whose end `condition` holds or it is `time_s`."""
        assert self._task
        waiter = Waiter(asyncio.get_running_loop().create_future(), condition, time_s)
        self._cycle.waiters.append(waiter)
        self._wanted.set()
        try:
            await asyncio.wait([waiter.met, self._task], return_when=asyncio.FIRST_COMPLETED)
        finally:
            if not waiter.met.done():
                self._cycle.waiters.remove(waiter)
        if not waiter.met.done():
            raise BenchAbortedError(self.failure or "the bench has been stopped")
        waiter.met.result()

    def interrupt(self, error: Exception | None) -> None:
        """Raise an error to whoever waits for a tick, while the loop goes on. None withdraws it."""
        self._cycle.interruption = error

    async def stop(self) -> None:
        """Return once the bench has been made safe, even if cancelled meanwhile."""
        if self._task is not None:
            self._end()
            await uninterrupted(asyncio.wait([self._task]))

    def abort(self, cause: str) -> None:
        """Begin the safe stop now. Whoever waits on the loop gets BenchAbortedError."""
        if self._cycle.is_running:
            self.failure = cause
            self._end()

    def _end(self) -> None:
        if self._cycle.is_running and self._task is not None:
            self._task.cancel()
        self._cycle.is_running = False

    def report(self, source: str, kind: str, message: str, constraint: str | None = None) -> None:
        self._cycle.publish(Event(self.time_s, source, kind, message, constraint))

    async def _live(self) -> None:
        failure: Exception | None = None
        try:
            arrived_s = await start_devices(self._rig)
            self._cycle.tick, clock = self._make_tick(), self._rig.clock
            if isinstance(clock, VirtualClock):
                await self._run_virtual(clock)
            else:
                await self._run_real(arrived_s)
        except Exception as error:
            failure = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
            self.failure = cause_of(failure)
        finally:
            self._cycle.is_running = False
            wheel_stop = self._profile.safety.wheel_stop
            stops = [stop for each in self._rig.handlers if (stop := each.safe_stop(wheel_stop))]
            try:
                await uninterrupted(stop_safely(stops, self._rig.clock))
            finally:  # A cancellation that is passed on must not lose what the stop found.
                self.unconfirmed = {s.name: s.unconfirmed for s in stops if s.unconfirmed}
                self.confirmed, self.final_state = confirmed_states(stops), describe_stops(stops)
        if failure is not None and not isinstance(failure, BenchError):
            self.report("bench", "traceback", "".join(traceback.format_exception(failure)))

    async def _run_virtual(self, clock: VirtualClock) -> None:
        cycle, start_s = self._cycle, clock.now()
        while cycle.is_running:
            if not cycle.waiters:
                self._wanted.clear()
                await self._wanted.wait()
            if self._keep_pace:
                await self._keep_pace()
            has_woken = await cycle.run_in_lockstep(clock, start_s)
            # Those woken act at this tick, even if others want time to go on.
            for _ in range(_TURNS_TO_WAKE if has_woken else 1):
                await asyncio.sleep(0)

    async def _run_real(self, gyro_arrived_s: float | None) -> None:
        cycle, clock, ticked = self._cycle, self._rig.clock, Wakeup()
        with (
            scheduled(self._wanted_scheduling) as self._scheduling,
            undisturbed() as collect_garbage,
            precise_timer(clock) as tick_clock,
        ):
            start_s = first_tick_s(self._rig, gyro_arrived_s)
            async with asyncio.TaskGroup() as services:
                for handler in self._rig.handlers:
                    if handler.is_wired:
                        services.create_task(serve(handler, cycle, ticked, clock, start_s))
                pacer = Pacer(tick_clock, cycle.rate_hz, start_s)
                while cycle.is_running:
                    time_s = await pacer.wait()
                    self.missed = pacer.missed
                    await cycle.step_in_real_time(clock, time_s, start_s + time_s, pacer.lateness_s)
                    ticked.wake()
                    cycle.wake_waiters()
                    # Queued behind the devices' tasks, so that their commands leave first.
                    asyncio.get_running_loop().call_soon(collect_garbage)


def cause_of(error: BaseException) -> str:
    """The cause of an abort, for the operator."""
    if isinstance(error, BenchError | AssertionError):
        return str(error) or "an assertion failed"
    if isinstance(error, asyncio.CancelledError):
        return str(error) or "cancelled"
    return f"unexpected {type(error).__name__}: {error}"
