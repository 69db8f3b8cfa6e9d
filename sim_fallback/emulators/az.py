"""The gimbal model behind the registers of two Oriental Motor AZ drives.

Its numbers are written from public descriptions of the drive and are not shared with the driver,
so that a mistake in either shows. Every value is two registers: signed, high word first.
"""

from collections.abc import Mapping
from math import tau
from typing import TYPE_CHECKING, Final

from drivers import TimeSource
from sim_fallback.emulators.modbus import DrivePairServer, EmulatedDrive, IllegalValueError
from sim_fallback.emulators.modbus.words import pair_at, pairs
from sim_fallback.models import GimbalAxisModel, GimbalModel

if TYPE_CHECKING:
    from drivers.az import AzAxis

__all__ = ["AzEmulator"]

_DATA_NUMBER: Final = 0x0058
_TYPE: Final = 0x005A
_TARGET: Final = 0x005C
_SPEED: Final = 0x005E
_ACCELERATION: Final = 0x0060
_DECELERATION: Final = 0x0062
_CURRENT: Final = 0x0064
_TRIGGER: Final = 0x0066
_INPUTS: Final = 0x007C
_OUTPUTS: Final = 0x007E
_PRESENT_ALARM: Final = 0x0080
_FEEDBACK_POSITION: Final = 0x00CC
_FEEDBACK_RPM: Final = 0x00CE
_FEEDBACK_SPEED: Final = 0x00D0
_DRIVER_TEMPERATURE: Final = 0x00F8
_MOTOR_TEMPERATURE: Final = 0x00FA
_ALARM_RESET: Final = 0x0180

_STOP, _FREE, _RESET = 0x0020, 0x0040, 0x0080
_READY, _IN_ALARM, _MOVING, _IN_POSITION = 0x0020, 0x0080, 0x2000, 0x4000
_ABSOLUTE, _RELATIVE, _CONTINUOUS = (1,), (2, 3), (7, 16)
_OVERLOAD: Final = 0x30
_TOP_SPEED: Final = 4_000_000
_MOTOR_STEPS_PER_TURN: Final = 1000
_TENTHS_OF_A_DEGREE: Final = {_DRIVER_TEMPERATURE: 350, _MOTOR_TEMPERATURE: 300}


class AzEmulator(DrivePairServer):
    def __init__(
        self, model: GimbalModel, azimuth: "AzAxis", elevation: "AzAxis", *, now: TimeSource
    ) -> None:
        self._drives = _Drive(model.azimuth, azimuth, now), _Drive(model.elevation, elevation, now)
        super().__init__(*self._drives)

    def set_stop_switch(self, is_pressed: bool) -> None:
        """A switch wired to each drive's stop input, which no register overrides."""
        for drive in self._drives:
            drive.set_stop_switch(is_pressed)


class _Drive(EmulatedDrive):
    addresses = range(_DATA_NUMBER, _ALARM_RESET + 2)
    functions = (3, 6, 16, 23)
    writable = (
        *range(_DATA_NUMBER, _TRIGGER + 2),
        *range(_INPUTS, _INPUTS + 2),
        *range(_ALARM_RESET, _ALARM_RESET + 2),
    )

    def __init__(self, model: GimbalAxisModel, axis: "AzAxis", now: TimeSource) -> None:
        super().__init__(axis.device_id, model, now)
        self._steps_per_rad = axis.steps_per_turn / tau * (-1 if axis.reversed else 1)
        self._zero_steps = axis.zero_steps
        self._switch_is_pressed = False

    def set_stop_switch(self, is_pressed: bool) -> None:
        self._switch_is_pressed = is_pressed
        if is_pressed:
            self._brake(self._model.alarm)

    def _reports(self, wanted: range) -> dict[int, int]:
        # A read that spans two blocks is refused for the gap between them.
        if wanted.start < _FEEDBACK_POSITION:
            alarm = _OVERLOAD if self._model.alarm else 0
            return pairs({_OUTPUTS: self._outputs(), _PRESENT_ALARM: alarm})
        if wanted.start >= _DRIVER_TEMPERATURE:
            return pairs(_TENTHS_OF_A_DEGREE)
        speed = self._model.rate_rad_s * self._steps_per_rad
        rpm = 60 * speed / _MOTOR_STEPS_PER_TURN
        return pairs(
            {_FEEDBACK_POSITION: self._steps(), _FEEDBACK_RPM: rpm, _FEEDBACK_SPEED: speed}
        )

    def _obey(self, written: Mapping[int, int], after: Mapping[int, int]) -> None:
        before = self._settings
        if _TRIGGER + 1 in written and pair_at(after, _TRIGGER):
            self._start(after)
        raised = pair_at(after, _INPUTS) & ~pair_at(before, _INPUTS)
        if raised & (_STOP | _FREE):
            self._model.stop()
        if raised & _RESET or pair_at(after, _ALARM_RESET) > pair_at(before, _ALARM_RESET):
            self._model.alarm = False

    def _is_halted(self) -> bool:
        return self._switch_is_pressed or bool(pair_at(self._settings, _INPUTS) & (_STOP | _FREE))

    def _outputs(self) -> int:
        if self._model.alarm:
            return _IN_ALARM
        if self._model.moving:
            return _MOVING
        return _IN_POSITION | (0 if self._is_halted() else _READY)

    def _steps(self) -> int:
        return self._zero_steps + round(self._model.encoder_rad * self._steps_per_rad)

    def _start(self, block: Mapping[int, int]) -> None:
        kind, target, speed = (pair_at(block, at) for at in (_TYPE, _TARGET, _SPEED))
        ramps = pair_at(block, _ACCELERATION), pair_at(block, _DECELERATION)
        if not (
            pair_at(block, _TRIGGER) == 1
            and kind in (*_ABSOLUTE, *_RELATIVE, *_CONTINUOUS)
            and (-_TOP_SPEED if kind in _CONTINUOUS else 1) <= speed <= _TOP_SPEED
            and all(1 <= ramp <= 10**9 for ramp in ramps)
            and 0 <= pair_at(block, _CURRENT) <= 1000
        ):
            raise IllegalValueError
        if self._is_halted():
            return  # Acknowledged and ignored.
        scale = abs(self._steps_per_rad)
        if speed == 0:
            self._model.stop(min(ramps) / scale)
            return
        if kind in _CONTINUOUS:  # It ends at a hard stop long before this.
            target = 2**31 if speed > 0 else -(2**31)
        if kind not in _ABSOLUTE:
            target += self._steps()
        target_rad = (target - self._zero_steps) / self._steps_per_rad
        self._model.move_to(target_rad, abs(speed) / scale, min(ramps) / scale)
