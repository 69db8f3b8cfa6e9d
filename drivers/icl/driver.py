"""The exchanges with iCL-RS drives.

Velocity mode is never used, because the drive has no timeout to end it. Nor is the control word
written, whose neighbouring values erase the drive's settings. In a reading, no two reads in a row
have the same id and length, so that a duplicated reply cannot fit the next.

The drive's enable input alone decides whether the motor is on. Forcing it on in software would
defeat a stop switch wired to that input.
"""

import logging
import time
from collections.abc import Sequence
from typing import Final, NamedTuple

from drivers.drive_pair import AxisSample, Drive, DrivePair
from drivers.errors import DeviceAlarmError, DeviceError
from drivers.icl import registers
from drivers.icl.axis import IclAxis
from drivers.interfaces import TimeSource
from drivers.links.modbus import ModbusLink, Write

_log = logging.getLogger(__name__)

_ARRIVAL_MOTOR_TURNS: Final = 1 / 200
"""One full step."""
_MARKS: Final = range(30000, registers.MAX_WORD)


class _Mark(NamedTuple):
    found: int
    written: int


class IclGimbal(DrivePair):
    product = "StepperOnline iCL-RS"
    expected = "an iCL-RS drive"

    def __init__(
        self,
        link: ModbusLink,
        azimuth: IclAxis,
        elevation: IclAxis,
        *,
        now: TimeSource = time.monotonic,
    ) -> None:
        super().__init__(
            _IclDrive("azimuth", link, azimuth), _IclDrive("elevation", link, elevation), now
        )


class _IclDrive(Drive):
    def __init__(self, name: str, link: ModbusLink, axis: IclAxis) -> None:
        super().__init__(name, link, axis.device_id)
        self._axis = axis
        self._energised = self._restarted = False
        self._mark: _Mark | None = None
        self._pulses = 0.0
        self._target: int | None = None

    async def inspect(self) -> str | None:
        found = await self._word(registers.PULSES_PER_TURN)
        if found != self._axis.pulses_per_motor_turn:
            raise DeviceError(
                f"{self.unit}: it is set to {found} pulses a turn, "
                f"but pulses_per_motor_turn is {self._axis.pulses_per_motor_turn}"
            )
        if trouble := await self._trouble(await self._word(registers.STATUS)):
            return trouble
        is_forced = await self._word(registers.FORCE_ENABLE)
        return "a forced enable, which overrides a stop switch" if is_forced else None

    async def moving(self) -> bool:
        status = await self._word(registers.STATUS)
        if trouble := await self._trouble(status):
            raise DeviceAlarmError(f"{self.unit}: {trouble}")
        # The done bits are set even before a move starts, so arrival is judged by position.
        tolerance = _ARRIVAL_MOTOR_TURNS * self._axis.pulses_per_motor_turn
        is_short = self._target is not None and abs(self._target - self._pulses) > tolerance
        return is_short or bool(status & registers.RUNNING)

    async def sample(self, now: TimeSource) -> AxisSample:
        axis = self._axis
        # The high word of the speed is unreliable at rest, and the low word holds any real speed.
        rpm = await self._word(registers.SPEED + 1)
        time_s, words = await self.unit.read_stamped(registers.POSITION, 2, now)
        if self._mark and await self._word(registers.LAST_PATH_PAUSE) != self._mark.written:
            self._restarted = True
        self._pulses = axis.feedback_to_pulses(registers.from_pair(words))
        return AxisSample(time_s, axis.to_rad(self._pulses), registers.signed(rpm) * axis.rpm_rad_s)

    async def peek(self, now: TimeSource) -> tuple[AxisSample, bool] | None:
        sample, status = await self.sample(now), await self._word(registers.STATUS)
        if self._restarted or (self._axis.homed and not status & registers.HOMED):
            return None
        return sample, bool(status & registers.RUNNING)

    async def read_housekeeping(self, name: str) -> float:
        if name != "bus_voltage":
            return await super().read_housekeeping(name)
        return await self._word(registers.BUS_VOLTAGE) / 10.0

    async def energise(self) -> None:
        if await self._word(registers.FORCE_ENABLE):
            await self._undo_forced_enable()
        advice = "its motor is off. Check motor power, and its enable input (DI1) or stop switch"
        await self._wait_until(self._is_enabled, advice)
        if not self._axis.homed and self._mark is None:
            await self._leave_mark()
        self._energised = True

    async def restore(self, is_stopped: bool) -> None:
        # A link that is failing may be closed only to be opened again, so the mark is kept.
        if self._mark and not self._restarted and not self.unit.failing:
            await self._set(registers.LAST_PATH_PAUSE, self._mark.found)
            self._mark = None

    def encode_move(self, target_rad: float, speed_rad_s: float) -> Sequence[Write]:
        return [Write(registers.PATH, self._axis.path(target_rad, speed_rad_s).words())]

    async def start(self, move: Sequence[Write]) -> None:
        self._target = None  # Unknown until the move is acknowledged.
        if await self.unit.write(*move):
            self._target = registers.Path.from_words(move[0].words).target

    async def halt(self) -> None:
        self._target = None
        await self.unit.halt([Write(registers.TRIGGER, [registers.QUICK_STOP], single=True)])

    async def _undo_forced_enable(self) -> None:
        function = await self._word(registers.DI1_FUNCTION)
        if function != registers.ENABLE_NORMALLY_CLOSED:
            raise DeviceError(
                f"{self.unit}: register 0x000F forces its motor on, which overrides a stop switch. "
                f"DI1 has function 0x{function:02X}, not 0x88 as shipped, so clearing it might "
                "drop the load. Support the axis, write 0 to 0x000F, and enable it by an input"
            )
        await self._set(registers.FORCE_ENABLE, 0)
        _log.warning(
            "%s had its motor forced on, which overrides a stop switch. Register 0x000F is now 0",
            self.unit,
        )

    async def _leave_mark(self) -> None:
        """Without a homed bit to lose, a restart shows only as a setting that has reverted."""
        found = await self._word(registers.LAST_PATH_PAUSE)
        # A mark that an earlier run left may have been saved since, so it is not used again.
        written = found + 1 if found in _MARKS else _MARKS.start
        await self._set(registers.LAST_PATH_PAUSE, written)
        self._mark = _Mark(found, written)

    async def _trouble(self, status: int) -> str | None:
        if status & registers.FAULT:
            return registers.describe_alarm(await self._word(registers.ALARM))
        if self._axis.homed and not status & registers.HOMED:
            return "no home position; it needs homing after every power-up"
        if self._restarted:
            return "a restart, which has lost its position"
        if self._energised and not status & registers.ENABLED:
            return "its motor released, as by its enable input or stop switch"
        return None

    async def _is_enabled(self) -> bool:
        return bool(await self._word(registers.STATUS) & registers.ENABLED)

    async def _word(self, address: int) -> int:
        return (await self.unit.read(address, 1))[0]

    async def _set(self, address: int, word: int) -> None:
        await self.unit.write(Write(address, [word], single=True))
