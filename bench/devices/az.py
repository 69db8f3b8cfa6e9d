"""Profile keys of a gimbal on two Oriental Motor AZ drives."""

from typing import Literal

from pydantic import Field

from bench.devices.modbus import DrivePairSettings, DriveTable, for_axes, read_bytes, write_bytes
from bench.devices.settings import Axes, Emulated, Wiring
from bench.files import NonNegative
from drivers.az import AzAxis, AzGimbal, registers
from sim_fallback.emulators.az import AzEmulator
from sim_fallback.models import AxisParameters, GimbalModel


class AzDriveTable(DriveTable):
    def build(self, axis: AxisParameters) -> AzAxis:
        return AzAxis(
            self.id, axis.counts_per_turn, axis.max_accel_rad_s2, self.zero_counts, self.reversed
        )


class AzSettings(DrivePairSettings):
    type: Literal["az"]
    baud: int = Field(default=115200, gt=0)
    gap_s: NonNegative = 0.003
    reply_delay_s: NonNegative = 0.003
    azimuth: AzDriveTable = AzDriveTable(id=1)
    elevation: AzDriveTable = AzDriveTable(id=2)

    def cycle_bytes(self) -> list[int]:
        reads = read_bytes(registers.STATUS_WORDS), read_bytes(registers.FEEDBACK_WORDS)
        return 2 * [*reads, write_bytes(2 * len(registers.Motion._fields))]

    def housekeeping(self) -> dict[str, str]:
        values = dict.fromkeys(registers.TEMPERATURES, "degc")
        return for_axes(values, values)

    def build(self, parameters: Axes, wiring: Wiring) -> AzGimbal:
        return AzGimbal(self._shared_link(wiring), *self._axes(parameters), now=wiring.now)

    async def emulate(self, model: GimbalModel, parameters: Axes, wiring: Wiring) -> Emulated:
        return await self._serve(AzEmulator(model, *self._axes(parameters), now=wiring.now), wiring)

    def _axes(self, parameters: Axes) -> tuple[AzAxis, AzAxis]:
        return self.azimuth.build(parameters[0]), self.elevation.build(parameters[1])
