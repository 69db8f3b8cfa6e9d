"""The exchanges with AZ drives."""

import time
from collections.abc import Sequence

from drivers.az import registers
from drivers.az.axis import AzAxis
from drivers.drive_pair import AxisSample, Drive, DrivePair
from drivers.errors import DeviceAlarmError
from drivers.interfaces import TimeSource
from drivers.links.modbus import ModbusLink, Write


class AzGimbal(DrivePair):
    product = "Oriental Motor AZ"
    expected = "an AZ drive"
    keeps_position = True

    def __init__(
        self,
        link: ModbusLink,
        azimuth: AzAxis,
        elevation: AzAxis,
        *,
        now: TimeSource = time.monotonic,
    ) -> None:
        super().__init__(
            _AzDrive("azimuth", link, azimuth), _AzDrive("elevation", link, elevation), now
        )


class _AzDrive(Drive):
    def __init__(self, name: str, link: ModbusLink, axis: AzAxis) -> None:
        super().__init__(name, link, axis.device_id)
        self._axis = axis

    async def inspect(self) -> str | None:
        return (await self._status()).alarm()

    async def moving(self) -> bool:
        return bool(await self._outputs() & registers.OUT_MOVING)

    async def sample(self, now: TimeSource) -> AxisSample:
        axis = self._axis
        time_s, words = await self.unit.read_stamped(
            registers.POSITION, registers.FEEDBACK_WORDS, now
        )
        feedback = registers.Feedback(*registers.from_words(words))
        return AxisSample(time_s, axis.to_rad(feedback.steps), feedback.steps_per_s * axis.step_rad)

    async def peek(self, now: TimeSource) -> tuple[AxisSample, bool]:
        status = await self._status()
        return await self.sample(now), bool(status.outputs & registers.OUT_MOVING)

    async def read_housekeeping(self, name: str) -> float:
        if name not in registers.TEMPERATURES:
            return await super().read_housekeeping(name)
        (tenths,) = registers.from_words(await self.unit.read(registers.TEMPERATURES[name], 2))
        return tenths / 10.0

    async def energise(self) -> None:
        advice = "check motor power, its wired inputs and its output assignments"
        await self._wait_until(self._takes_commands, advice)

    def encode_move(self, target_rad: float, speed_rad_s: float) -> Sequence[Write]:
        motion = self._axis.motion(target_rad, speed_rad_s)
        return [Write(registers.MOTION, registers.to_words(motion))]

    async def halt(self) -> None:
        await self.unit.halt([_inputs(registers.IN_STOP)])

    async def release(self) -> None:
        await self.unit.write(_inputs(0))

    async def _status(self) -> registers.Status:
        words = await self.unit.read(registers.OUTPUTS, registers.STATUS_WORDS)
        return registers.Status(*registers.from_words(words))

    async def _outputs(self) -> int:
        status = await self._status()
        if alarm := status.alarm():
            raise DeviceAlarmError(f"{self.unit}: {alarm}")
        return status.outputs

    async def _takes_commands(self) -> bool:
        # A drive that is finishing a move is not "ready", but it takes commands.
        return bool(await self._outputs() & (registers.OUT_READY | registers.OUT_MOVING))


def _inputs(bits: int) -> Write:
    return Write(registers.INPUTS, registers.to_words([bits]))
