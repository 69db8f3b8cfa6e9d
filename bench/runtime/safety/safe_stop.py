"""The one way a run ends: every actuator stopped at once, and confirmed from its telemetry.

Each device has one attempt in flight at a time, and a new one each round. So a silent device
delays no other, and only this loop lets virtual time pass.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Coroutine, Sequence
from typing import Any, TypeVar

from bench.devices import DriverSettings
from bench.runtime.scheduling.clock import Clock
from drivers import Device, DeviceAlarmError, DeviceError, ExchangeError, LinkLostError

# Allowed on top of the time that the device needs to slow down.
_DEADLINE_S = 3.0
_ROUND_S = 0.05
# The deadline has room for replies this slow. Of slower ones, a stop may need so many.
_USUAL_TIMEOUT_S = 0.25
_EXCHANGES = 8
# In lockstep, time stands still for up to this much wall time while the first commands leave.
_FIRST_ROUND_WALL_S = 0.5

_Result = TypeVar("_Result")


class SafeStop(ABC):
    """One actuator's stop. Each kind has a subclass."""

    def __init__(
        self, name: str, device: Device, slowing_s: float, driver: DriverSettings | None = None
    ) -> None:
        self.name = name
        self.deadline_s = _DEADLINE_S + slowing_s + (_own_time_s(driver) if driver else 0.0)
        self.state = "in its safe state"
        """What has been confirmed, once it has. It completes "NAME is"."""
        self.shared_state: str | None = None
        """Said once of all the stops of this kind, if each is confirmed and gives the same."""
        self.unconfirmed: str | None = "no answer"
        """Why it is not confirmed safe yet."""
        self._device = device
        self._acknowledged_s: float | None = None
        self._slowing_s = slowing_s
        self._last_error: Exception | None = None

    @property
    def is_acknowledged(self) -> bool:
        return self._acknowledged_s is not None

    async def attempt(self, elapsed_s: float) -> None:
        try:
            await self._recover()
            self.unconfirmed = await self._command_and_judge(elapsed_s)
            self._last_error = None
        except DeviceAlarmError as alarm:
            # A drive in alarm gives no readings, but the alarm itself has cut its motor.
            since_s = self._acknowledged_s
            had_time = since_s is not None and elapsed_s - since_s >= self._slowing_s
            self.unconfirmed, self._last_error = None if had_time else _reason(alarm), alarm
            self.state, self.shared_state = f"{self._state_in_alarm()} ({alarm})", None
        except DeviceError as error:
            # The first failure of a kind says most: "gone", before "cannot be opened again".
            if not isinstance(self._last_error, LinkLostError):
                self.unconfirmed, self._last_error = _reason(error), error
        except Exception as error:  # One driver's bug must not cut short the others' stop.
            self.unconfirmed, self._last_error = repr(error), None

    async def _recover(self) -> None:
        error = self._last_error
        if isinstance(error, LinkLostError):
            await self._device.close()
            await self._device.open()
            await self._device.identify()
        elif (
            error
            and self._acknowledged_s is not None
            and not isinstance(error, ExchangeError | DeviceAlarmError)
        ):
            await self._device.enable()  # One that has rebooted gives no telemetry until then.

    async def _stop_device(self, elapsed_s: float) -> None:
        await self._device.stop()
        if self._acknowledged_s is None:
            self._acknowledged_s = elapsed_s

    def _state_in_alarm(self) -> str:
        return "in alarm, and gives no reading"

    @abstractmethod
    async def _command_and_judge(self, elapsed_s: float) -> str | None:
        """Command the safe state, and return why it is not confirmed yet, if it is not.

        If it is, first set `state`.
        """


def _reason(error: DeviceError) -> str:
    """Never empty, since a stop with no reason against it counts as confirmed."""
    return str(error) or repr(error)


def _own_time_s(driver: DriverSettings) -> float:
    """Twice its response, since it may be busy with one command when the stop comes."""
    return 2.0 * driver.response_s() + _EXCHANGES * max(driver.timeout_s - _USUAL_TIMEOUT_S, 0.0)


async def stop_safely(stops: Sequence[SafeStop], clock: Clock) -> dict[str, str]:
    """Return the devices that could not be confirmed safe, each with the reason."""
    attempts = dict[SafeStop, asyncio.Task[None]]()
    start_s = round_s = clock.now()
    while pending := [s for s in stops if s.unconfirmed and round_s - start_s < s.deadline_s]:
        for stop in pending:
            if stop not in attempts or attempts[stop].done():
                attempts[stop] = asyncio.create_task(stop.attempt(round_s - start_s))
        is_first = clock.name == "virtual" and round_s == start_s
        await asyncio.wait(attempts.values(), timeout=_FIRST_ROUND_WALL_S if is_first else _ROUND_S)
        await clock.sleep_until(round_s + _ROUND_S)
        round_s = clock.now()
    for attempt in attempts.values():
        attempt.cancel()
    if attempts:
        await asyncio.wait(attempts.values(), timeout=_DEADLINE_S)
    return {stop.name: stop.unconfirmed for stop in stops if stop.unconfirmed}


async def uninterrupted(work: Coroutine[Any, Any, _Result]) -> _Result:
    """Finish `work` even if cancelled meanwhile, and only then pass the cancellation on."""
    task = asyncio.ensure_future(work)
    cancelled: asyncio.CancelledError | None = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancelled = cancelled or error
    result = task.result()
    if cancelled:
        raise cancelled
    return result
