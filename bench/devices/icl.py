"""Profile keys of a gimbal on two StepperOnline iCL-RS drives."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from bench.devices.modbus import (
    DrivePairSettings,
    DriveTable,
    Parity,
    for_axes,
    read_bytes,
    write_bytes,
)
from bench.devices.settings import Axes, Emulated, Wiring
from bench.files import NonNegative, Problem
from drivers.icl import IclAxis, IclGimbal
from sim_fallback.emulators.icl import IclEmulator
from sim_fallback.models import AxisParameters, GimbalModel


class IclDriveTable(DriveTable):
    pulses_per_motor_turn: int = Field(default=10000, ge=200, le=51200)
    feedback_per_motor_turn: int | None = Field(default=None, gt=0)


class IclSettings(DrivePairSettings):
    type: Literal["icl-rs"]
    baud: int = Field(default=38400, gt=0)
    parity: Parity = "N"
    reply_delay_s: NonNegative = 0.001
    zero_from: Literal["homing", "power-up"] = "homing"
    interrupt_bit: bool = True
    azimuth: IclDriveTable = IclDriveTable(id=1)
    elevation: IclDriveTable = IclDriveTable(id=2)

    def cycle_bytes(self) -> list[int]:
        restart_check = [read_bytes(1)] if self.zero_from == "power-up" else []
        return 2 * [read_bytes(1), read_bytes(2), read_bytes(1), *restart_check, write_bytes(8)]

    def housekeeping(self) -> dict[str, str]:
        return for_axes({"bus_voltage": "v"}, {"bus_voltage": "v"})

    def problems(self, parameters: Axes) -> Iterator[Problem]:
        for name, limits in zip(("azimuth", "elevation"), parameters, strict=True):
            try:
                axis = self._axis(getattr(self, name), limits)
                for end_rad in (limits.min_rad, limits.max_rad):
                    axis.path(end_rad, 0.0)
            except ValueError as error:
                yield Problem((name,), f"{error}.")

    def build(self, parameters: Axes, wiring: Wiring) -> IclGimbal:
        axes = self._axes(parameters)
        return IclGimbal(self._shared_link(wiring), *axes, now=wiring.now)

    async def emulate(self, model: GimbalModel, parameters: Axes, wiring: Wiring) -> Emulated:
        emulator = IclEmulator(model, *self._axes(parameters), now=wiring.now)
        return await self._serve(emulator, wiring)

    def _axes(self, parameters: Axes) -> tuple[IclAxis, IclAxis]:
        self._require_fit(parameters)
        return self._axis(self.azimuth, parameters[0]), self._axis(self.elevation, parameters[1])

    def _axis(self, drive: IclDriveTable, limits: AxisParameters) -> IclAxis:
        return IclAxis(
            drive.id,
            limits.counts_per_turn,
            limits.max_rate_rad_s,
            limits.max_accel_rad_s2,
            pulses_per_motor_turn=drive.pulses_per_motor_turn,
            feedback_per_motor_turn=drive.feedback_per_motor_turn or drive.pulses_per_motor_turn,
            zero_pulses=drive.zero_counts,
            reversed=drive.reversed,
            homed=self.zero_from == "homing",
            interrupt_bit=self.interrupt_bit,
        )
