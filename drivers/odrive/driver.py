"""A flywheel on one axis of an ODrive, over the ASCII protocol.

The loop is closed only while the wheel is commanded. The watchdog runs in every state, so it can
expire with the motor off, which is no fault. No other error is ever cleared.
"""

import logging
import time
from contextlib import suppress
from enum import Enum, auto
from itertools import cycle
from math import inf, tau
from typing import NoReturn

from drivers.errors import DeviceAlarmError, DeviceError, ExchangeError
from drivers.interfaces import TimeSource, WheelReading
from drivers.links import SerialDevice
from drivers.odrive import trips
from drivers.odrive.axis import Axis
from drivers.odrive.codec import Shape
from drivers.odrive.conversation import Conversation
from drivers.odrive.firmware import AxisState, ControlMode, firmware_named
from drivers.odrive.identity import identify
from drivers.odrive.run_settings import CONTROL_MODE, WATCHDOG_ENABLED, RunSettings
from drivers.odrive.suitability import check_set_up, speed_loop_problem

_log = logging.getLogger(__name__)

# A larger number would not fit the nine characters in which it is read back.
_LARGEST_SETPOINT = 1e6
_AT_REST_RAD_S = 0.5
_HOUSEKEEPING = {
    "bus_voltage": "/vbus_voltage",
    # On 0.5 the motor's own current keeps its last value once the motor is off.
    "current": "/ibus",
    "temperature": "motor.fet_thermistor.temperature",
}


class _Phase(Enum):
    UNPREPARED = auto()
    COASTING = auto()
    """Enabled, with the motor off."""
    ARMING = auto()
    """Closed loop was asked for but not confirmed, so the motor may be on, at no torque."""
    DRIVING = auto()
    STOPPED = auto()


class OdriveWheel(SerialDevice):
    """`timeout_s`, for each reply, and `settle_s` are wall-clock times; `now` stamps readings.

    Given `inertia_kg_m2`, it judges the drive's speed gains. Bad ones are refused by `set_speed`,
    and already by `enable` if `needs_speed_loop`.
    """

    def __init__(
        self,
        board: Conversation,
        *,
        firmware: str,
        axis: int = 0,
        max_torque_nm: float,
        max_speed_rad_s: float,
        watchdog_s: float,
        timeout_s: float,
        settle_s: float = 0.0,
        now: TimeSource = time.monotonic,
        inertia_kg_m2: float | None = None,
        needs_speed_loop: bool = False,
        check_version: bool = True,
    ) -> None:
        self._firmware = firmware_named(firmware)
        if not 0 <= axis < self._firmware.axes:
            raise ValueError(f"an ODrive with firmware {firmware} has no axis {axis}")
        if not all(0.0 < x < inf for x in (max_torque_nm, max_speed_rad_s, watchdog_s, timeout_s)):
            raise ValueError("the limits, watchdog_s and timeout_s must be positive and finite")
        if inertia_kg_m2 is not None and not 0.0 < inertia_kg_m2 < inf:
            raise ValueError(f"inertia_kg_m2 must be positive and finite, not {inertia_kg_m2}")
        if needs_speed_loop and inertia_kg_m2 is None:
            raise ValueError("needs_speed_loop requires inertia_kg_m2, to judge the gains by")
        super().__init__(board.link, settle_s)
        self._axis = Axis(board, axis, self._firmware, timeout_s)
        self._settings = RunSettings(self._axis, max_torque_nm, max_speed_rad_s, watchdog_s)
        self._limits = max_torque_nm, max_speed_rad_s
        self._watchdog_s = watchdog_s
        self._now = now
        self._inertia_kg_m2 = inertia_kg_m2
        self._needs_speed_loop = needs_speed_loop
        self._check_version = check_version
        self._phase = _Phase.UNPREPARED
        self._confirmed_mode: ControlMode | None = None
        self._fault: DeviceError | None = None
        self._speed_loop_problem: str | None = None
        self._expiry_is_harmless = False
        """Whether the watchdog is known not to have expired before the motor went off."""
        self._stops = 0
        errors = self._firmware.error_paths + self._firmware.detail_paths
        self._watched_when_off = cycle((WATCHDOG_ENABLED, "current_state", *errors))

    async def identify(self) -> str:
        try:
            async with self.link.turn():
                return await identify(self._axis, self._check_version)
        except ExchangeError as error:
            raise DeviceError(str(error)) from None

    async def enable(self) -> None:
        """Check the drive, set its limits and arm its watchdog. The motor is left off."""
        axis, stops = self._axis, self._stops
        async with self.link.turn():
            self._phase, self._fault, self._confirmed_mode = _Phase.UNPREPARED, None, None
            await identify(axis, self._check_version)
            await self._raise_if_tripped()
            await check_set_up(axis, *self._limits)
            await self._judge_speed_loop()
            if (state := await axis.integer("current_state")) != AxisState.IDLE:
                _log.warning("%s was found running, in state %d; it now coasts", axis.name, state)
            # A running axis would brake to meet the new limits. This also proves that `stop` works.
            await self._go_idle()
            await self._settings.apply()
            await self._clear_watchdog_error()
            # Closing the loop on a turning motor brakes it until the current loop catches up.
            if abs(await axis.speed_turns_s()) * tau < _AT_REST_RAD_S:
                await self._close_loop(stops)
                await self._go_idle()
            self._require_no_stop_since(stops)
            self._phase, self._expiry_is_harmless = _Phase.COASTING, True

    async def peek(self) -> WheelReading | None:
        async with self.link.turn():
            return None if await trips.has_lost_its_encoder(self._axis) else await self._reading()

    async def read(self) -> WheelReading:
        async with self.link.turn():
            # A speed cannot run away, so it may stand for as long as it is watched.
            watched = self._phase is _Phase.DRIVING and self._confirmed_mode is ControlMode.VELOCITY
            reading = await self._reading(*([self._axis.feed] if watched else []))
            if self._phase in (_Phase.UNPREPARED, _Phase.STOPPED):
                return reading
            if self._fault is not None:
                raise self._fault
            if self._phase is _Phase.DRIVING:
                await self._check_driving()
            else:
                await self._check_coasting()
        return reading

    async def read_housekeeping(self, name: str) -> float:
        if name not in _HOUSEKEEPING:
            raise ValueError(f"an ODrive gives {', '.join(_HOUSEKEEPING)}, but not {name!r}")
        async with self.link.turn():
            return await self._axis.real(_HOUSEKEEPING[name])

    async def set_torque(self, torque_nm: float) -> None:
        await self._command(ControlMode.TORQUE, torque_nm)

    async def set_speed(self, speed_rad_s: float) -> None:
        if self._speed_loop_problem:
            raise DeviceError(self._speed_loop_problem)
        await self._command(ControlMode.VELOCITY, speed_rad_s / tau)

    async def idle(self) -> None:
        async with self.link.turn():
            self._require_enabled()
            self._axis.tell(self._axis.feed)
            if self._phase is _Phase.DRIVING:
                await self._check_driving()  # Once idle, a trip would look like our own doing.
            if self._phase in (_Phase.ARMING, _Phase.DRIVING):
                self._phase = _Phase.ARMING
                await self._go_idle()
                if self._phase is _Phase.ARMING:  # Unless a stop came meanwhile.
                    self._phase, self._expiry_is_harmless = _Phase.COASTING, True

    async def stop(self) -> None:
        """Go idle at once, whoever has the line, and confirm it in turn."""
        axis, was_driving = self._axis, self._phase is _Phase.DRIVING
        self._stops += 1
        if self._phase is not _Phase.UNPREPARED:
            self._phase = _Phase.STOPPED
        axis.tell(axis.state_request(AxisState.IDLE))
        async with self.link.turn(urgent=True):
            await self._go_idle()
            if was_driving and self._fault is None:
                with suppress(ExchangeError):  # The stop itself has succeeded.
                    await self._note_late_trip()

    async def close(self) -> None:
        try:
            if self._settings.found:
                await self._restore()
        except DeviceError as error:
            _log.warning(
                "%s may keep the run's %s until it reboots: %s",
                self._axis.name,
                ", ".join(self._settings.found),
                error,
            )
        finally:
            await super().close()

    async def _note_late_trip(self) -> None:
        """One since the last reading is kept, so that no later command clears it."""
        try:
            if await self._axis.integer(self._firmware.error_paths[-1]):
                self._raise_alarm(await trips.read_errors(self._axis))
            self._expiry_is_harmless = True
        except DeviceAlarmError as alarm:
            _log.warning("%s", alarm)

    async def _restore(self) -> None:
        try:
            await self._restore_if_idle()
        except ExchangeError:  # It goes on from where one lost line stopped it.
            await self._restore_if_idle()

    async def _restore_if_idle(self) -> None:
        axis = self._axis
        async with self.link.turn():
            if await axis.integer("current_state") != AxisState.IDLE:
                _log.info("%s is left running, so it keeps its limits and watchdog", axis.name)
                return
            self._phase, self._confirmed_mode = _Phase.UNPREPARED, None
            await self._settings.restore()
            errors = await trips.read_errors(axis) if self._expiry_is_harmless else {}
            if errors and not trips.is_trip(self._firmware, errors):
                await trips.clear_watchdog_error(axis)

    async def _reading(self, *first: str) -> WheelReading:
        await self._axis.catch_up(Shape.FEEDBACK)
        time_s = self._now()
        return WheelReading(time_s, await self._axis.speed_turns_s(*first) * tau)

    async def _judge_speed_loop(self) -> None:
        if self._inertia_kg_m2 is None:
            return
        self._speed_loop_problem = await speed_loop_problem(self._axis, self._inertia_kg_m2)
        if self._speed_loop_problem and self._needs_speed_loop:
            raise DeviceError(self._speed_loop_problem)
        if self._speed_loop_problem:
            _log.warning("%s. Until then it takes only torque", self._speed_loop_problem)

    async def _go_idle(self) -> None:
        if not await self._axis.reaches(AxisState.IDLE, self._axis.state_request(AxisState.IDLE)):
            raise DeviceError(f"{self._axis.name} did not go idle")

    async def _clear_watchdog_error(self) -> None:
        """Raises instead if there is any other error."""
        self._axis.tell(self._axis.feed)
        if await self._raise_if_tripped():
            if not self._expiry_is_harmless:
                _log.warning(
                    "%s had an expired watchdog, as after a run that held a speed or was cut off; "
                    "clearing that error",
                    self._axis.name,
                )
            await trips.clear_watchdog_error(self._axis)

    async def _close_loop(self, stops: int) -> None:
        axis = self._axis
        await self._send(ControlMode.TORQUE, 0.0, stops)
        self._require_no_stop_since(stops)
        self._expiry_is_harmless = False
        if self._phase is not _Phase.UNPREPARED:
            self._phase = _Phase.ARMING
        axis.tell(axis.state_request(AxisState.CLOSED_LOOP))
        if not await axis.reaches(AxisState.CLOSED_LOOP, axis.feed):
            self._require_no_stop_since(stops)
            await self._raise_if_tripped()
            raise ExchangeError(
                f"{axis.name} did not enter closed loop; are its motor and encoder calibrated, "
                "and is its enable input on?"
            )
        self._require_no_stop_since(stops)

    async def _command(self, mode: ControlMode, value: float) -> None:
        if not abs(value) < _LARGEST_SETPOINT:
            raise ValueError(f"a setpoint must be finite and of a sane size, not {value}")
        stops = self._stops
        async with self.link.turn():
            self._require_enabled()
            if self._phase is not _Phase.DRIVING:
                await self._raise_if_rebooted()
                await self._clear_watchdog_error()
                await self._close_loop(stops)
                self._phase = _Phase.DRIVING
            await self._send(mode, value, stops)

    async def _send(self, mode: ControlMode, value: float, stops: int) -> None:
        number = self._axis.number
        if mode is ControlMode.TORQUE:
            request, path = f"c {number} {value:.7f}", "controller.input_torque"
        else:  # Without the 0, the last torque would stay as a feed-forward.
            request, path = f"v {number} {value:.7f} 0", "controller.input_vel"
        await self._axis.catch_up(Shape.REAL)
        self._require_no_stop_since(stops)
        changes_mode = mode is not self._confirmed_mode
        if changes_mode:
            self._confirmed_mode = None
        await self._axis.confirm_real(path, value, request)
        if changes_mode:  # The value alone may be left from the last time in this mode.
            await self._axis.confirm_integer(CONTROL_MODE, mode)
            self._confirmed_mode = mode

    async def _check_driving(self) -> None:
        stops = self._stops
        state = await self._axis.integer("current_state")
        if state == AxisState.CLOSED_LOOP or stops != self._stops:
            return
        errors = await trips.read_errors(self._axis)
        if not trips.is_trip(self._firmware, errors):
            await self._raise_if_rebooted()
        if errors:
            self._raise_alarm(errors)
        self._fail(
            f"left closed loop for state {state} with no error; "
            "a wired input or another program has turned it off"
        )

    async def _check_coasting(self) -> None:
        """One property for each reading: all of them would not fit a period."""
        path = next(self._watched_when_off)
        value = await self._axis.integer(path)
        if path == WATCHDOG_ENABLED:
            if not value:
                await self._raise_if_rebooted()
        elif path == "current_state":
            if value != AxisState.IDLE and self._phase is _Phase.COASTING:
                self._fail(f"left idle for state {value}; another program commands it")
        elif trips.is_trip(self._firmware, {path: value}):
            await self._raise_if_tripped()

    async def _raise_if_tripped(self) -> bool:
        """Returns whether the watchdog has expired, which alone does not raise."""
        errors = await trips.read_errors(self._axis)
        if trips.is_trip(self._firmware, errors):
            self._raise_alarm(errors)
        return bool(errors)

    def _raise_alarm(self, errors: trips.Errors) -> NoReturn:
        remedy = (
            "remove the cause, then call clear_errors() in odrivetool"
            if trips.is_trip(self._firmware, errors)
            else f"no command reached it for {self._watchdog_s:g} s"
        )
        self._fail(f"reports {trips.explain(self._axis, errors)}; {remedy}", DeviceAlarmError)

    async def _raise_if_rebooted(self) -> None:
        if not await self._settings.are_in_force():
            self._fail("has rebooted and lost its settings")

    def _fail(self, problem: str, kind: type[DeviceError] = DeviceError) -> NoReturn:
        """Every command then fails in the same way until the next `enable`."""
        self._fault = kind(f"{self._axis.name} {problem}")
        raise self._fault

    def _require_enabled(self) -> None:
        if self._fault is not None:
            raise self._fault
        if self._phase is _Phase.UNPREPARED:
            raise DeviceError(f"{self._axis.name} is not enabled")

    def _require_no_stop_since(self, stops: int) -> None:
        if stops != self._stops:
            raise ExchangeError(f"{self._axis.name} was stopped before a command was sent")
