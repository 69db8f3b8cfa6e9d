"""The gimbal model behind the registers of two StepperOnline iCL-RS drives.

Its numbers are written from the iCL-RS Series User Manual (2023) and are not shared with the
driver, so that a mistake in either shows.
"""

from collections.abc import Mapping
from math import inf, tau
from typing import TYPE_CHECKING, Final

from drivers import TimeSource
from sim_fallback.emulators.modbus import DrivePairServer, EmulatedDrive, IllegalValueError
from sim_fallback.emulators.modbus.words import pair_at, pairs
from sim_fallback.models import GimbalAxisModel, GimbalModel

if TYPE_CHECKING:
    from drivers.icl import IclAxis

__all__ = ["IclEmulator"]

_PULSES_PER_TURN: Final = 0x0001
_FORCED_ENABLE: Final = 0x000F
_DI1_FUNCTION: Final = 0x0145
_BUS_VOLTAGE: Final = 0x0177
_STATUS: Final = 0x1003
_ENCODER: Final = 0x1014
_FEEDBACK_RPM: Final = 0x1046
_CONTROL_WORD: Final = 0x1801
_ALARM: Final = 0x2203
_TRIGGER: Final = 0x6002
_ACTUAL_POSITION: Final = 0x602C
_PATHS: Final = range(0x6200, 0x6200 + 16 * 8)
_MODE, _TARGET, _RPM, _ACCELERATION, _DECELERATION = 0x6200, 0x6201, 0x6203, 0x6204, 0x6205
_PATH_TRIGGER: Final = 0x6207

_FAULT, _ENABLED, _RUNNING, _DONE, _HOMED = 0x01, 0x02, 0x04, 0x30, 0x40
_NOTHING, _POSITION, _VELOCITY = 0, 1, 2
_KIND_BITS, _INTERRUPTS, _RELATIVE = 0x0F, 0x10, 0x40
_RUN_PATH_0, _MAKE_ZERO, _QUICK_STOP = 0x0010, 0x0021, 0x0040
_PATH_0_RUNNING: Final = 0x0100
_CLEAR_ALARM: Final = 0x1111
_SHAFT_LOCK_FAILED: Final = 0x80
_ENABLE_NORMALLY_CLOSED: Final = 0x88
_ENCODER_PER_TURN: Final = 65536
_TENTHS_OF_A_VOLT: Final = 240


class IclEmulator(DrivePairServer):
    bad_crc_exception = 8

    def __init__(
        self, model: GimbalModel, azimuth: "IclAxis", elevation: "IclAxis", *, now: TimeSource
    ) -> None:
        self._drives = _Drive(model.azimuth, azimuth, now), _Drive(model.elevation, elevation, now)
        super().__init__(*self._drives)

    def set_stop_switch(self, is_pressed: bool) -> None:
        """A switch wired to each drive's enable input, DI1. A forced enable overrides it."""
        for drive in self._drives:
            drive.set_stop_switch(is_pressed)


class _Drive(EmulatedDrive):
    addresses = range(_PULSES_PER_TURN, _PATHS.stop)
    functions = (3, 6, 16)
    writable = (_FORCED_ENABLE, _CONTROL_WORD, _TRIGGER, *_PATHS)

    def __init__(self, model: GimbalAxisModel, axis: "IclAxis", now: TimeSource) -> None:
        super().__init__(axis.device_id, model, now)
        self._pulses_per_rad = axis.pulses_per_turn / tau * (-1 if axis.reversed else 1)
        self._pulses_per_turn = axis.pulses_per_motor_turn
        self._feedback_per_turn = axis.feedback_per_motor_turn
        self._rpm_per_rad_s = 60 * self._pulses_per_rad / self._pulses_per_turn
        self._homed = axis.homed
        self._origin_rad = -axis.zero_pulses / self._pulses_per_rad
        self._switch_is_pressed = False

    def set_stop_switch(self, is_pressed: bool) -> None:
        self._switch_is_pressed = is_pressed
        if not self._is_enabled(self._settings):
            self._brake(self._model.alarm)

    def reboot(self) -> None:
        """The zero is lost too. The motor comes back energised, unless the switch is pressed."""
        super().reboot()
        self._homed, self._origin_rad = False, self._model.encoder_rad

    def _reports(self, wanted: range) -> dict[int, int]:
        model, turns = self._model, self._pulses() / self._pulses_per_turn
        words = {
            _PULSES_PER_TURN: self._pulses_per_turn,
            _DI1_FUNCTION: _ENABLE_NORMALLY_CLOSED,
            _BUS_VOLTAGE: _TENTHS_OF_A_VOLT,
            _STATUS: self._status(),
            _ALARM: _SHAFT_LOCK_FAILED if model.alarm else 0,
            _TRIGGER: _PATH_0_RUNNING if model.moving else 0,
        }
        words |= pairs(
            {
                _ENCODER: turns * _ENCODER_PER_TURN,
                _ACTUAL_POSITION: turns * self._feedback_per_turn,
                _FEEDBACK_RPM: model.rate_rad_s * self._rpm_per_rad_s,
            }
        )
        if not model.moving:
            words[_FEEDBACK_RPM] = 0xFFFF  # The high word is unreliable at rest.
        return words

    def _obey(self, written: Mapping[int, int], after: Mapping[int, int]) -> None:
        if after[_FORCED_ENABLE] > 1:
            raise IllegalValueError
        if command := written.get(_TRIGGER, written.get(_PATH_TRIGGER)):
            self._trigger(command, after)
        if _CONTROL_WORD in written:
            if written[_CONTROL_WORD] != _CLEAR_ALARM:
                raise IllegalValueError
            self._model.alarm = False
        if not self._is_enabled(after):
            self._model.stop()

    def _is_enabled(self, settings: Mapping[int, int]) -> bool:
        return bool(settings[_FORCED_ENABLE]) or not self._switch_is_pressed

    def _pulses(self) -> float:
        return (self._model.encoder_rad - self._origin_rad) * self._pulses_per_rad

    def _status(self) -> int:
        homed = _HOMED if self._homed else 0
        if self._model.alarm:
            return homed | _FAULT
        enabled = _ENABLED if self._is_enabled(self._settings) else 0
        return homed | enabled | (_RUNNING if self._model.moving else _DONE)

    def _trigger(self, command: int, settings: Mapping[int, int]) -> None:
        if command == _QUICK_STOP:
            self._model.stop()
        elif command == _MAKE_ZERO:
            self._homed, self._origin_rad = True, self._model.encoder_rad
        elif command == _RUN_PATH_0:
            self._run(settings)
        else:
            raise IllegalValueError

    def _run(self, path: Mapping[int, int]) -> None:
        mode, kind = path[_MODE], path[_MODE] & _KIND_BITS
        rpm = path[_RPM] - 2**16 if path[_RPM] >= 2**15 else path[_RPM]
        if kind not in (_NOTHING, _POSITION, _VELOCITY):
            raise IllegalValueError
        is_busy = self._model.moving and not mode & _INTERRUPTS
        if kind == _NOTHING or not rpm or is_busy or not self._is_enabled(path):
            return  # Acknowledged and ignored.
        if kind == _VELOCITY:  # It ends at a hard stop long before this.
            target = self._pulses() + (2**31 if rpm > 0 else -(2**31))
        else:
            target = pair_at(path, _TARGET) + (self._pulses() if mode & _RELATIVE else 0.0)
        scale = abs(self._rpm_per_rad_s)
        s_per_1000_rpm = max(path[_ACCELERATION], path[_DECELERATION]) / 1000
        self._model.move_to(
            self._origin_rad + target / self._pulses_per_rad,
            abs(rpm) / scale,
            1000 / scale / s_per_1000_rpm if s_per_1000_rpm else inf,
        )
