"""Profile keys of a gimbal by its register map."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import radians
from typing import Any, Literal, Self

from pydantic import model_validator

from bench.devices.modbus import DeviceId, ModbusSettings, for_axes
from bench.devices.modbus_map.supervision import ActuatorRegisters, check_layout, register_of
from bench.devices.modbus_registers import (
    AccelerationTable,
    AngleTable,
    FlagTable,
    RateTable,
    RegisterTable,
    StartTable,
)
from bench.devices.settings import Axes, Emulated, Wiring
from bench.files import Problem, refuse, within
from drivers.modbus_map import AxisMap, MappedGimbal, Register
from sim_fallback.emulators.modbus_map import MappedGimbalEmulator
from sim_fallback.models import AxisParameters, GimbalModel


class ModbusAxisTable(ActuatorRegisters):
    id: DeviceId
    zero_deg: float = 0.0
    reversed: bool = False
    position: AngleTable
    target: AngleTable
    speed_command: RateTable
    rate: RateTable | None = None
    moving: FlagTable | None = None
    acceleration: AccelerationTable | None = None
    start: StartTable | None = None

    @model_validator(mode="after")
    def _is_an_axis(self) -> Self:
        self.layout(1.0, 1.0)
        return self

    def layout(self, max_rate_rad_s: float, max_accel_rad_s2: float) -> AxisMap:
        return AxisMap(
            self.supervision(),
            max_rate_rad_s,
            max_accel_rad_s2,
            position=self._mounted(self.position, self.zero_deg),
            target=self._mounted(self.target, self.zero_deg),
            speed_command=self.speed_command.register(),
            rate=self._mounted(self.rate, 0.0) if self.rate else None,
            moving=self.moving.build() if self.moving else None,
            acceleration=register_of(self.acceleration),
            start=self.start.build() if self.start else None,
            start_release=self.start.release if self.start else None,
        )

    def build(self, limits: AxisParameters) -> AxisMap:
        return self.layout(limits.max_rate_rad_s, limits.max_accel_rad_s2)

    def cycle_bytes(self) -> list[int]:
        layout = self.layout(1.0, 1.0)
        start = [layout.start.register] if layout.start else []
        if layout.start_release is not None:
            start *= 2
        return self.exchange_bytes(layout.feedback(), [layout.speed_command, layout.target, *start])

    def problems(self, limits: AxisParameters) -> Iterator[Problem]:
        travel, rate = (limits.min_rad, limits.max_rad), limits.max_rate_rad_s
        return self._misfits(
            self.build(limits),
            position=travel,
            target=travel,
            rate=(-rate, rate),
            speed_command=(0.0, rate),
            acceleration=(0.0, limits.max_accel_rad_s2),
        )

    def _mounted(self, table: RegisterTable, zero_deg: float) -> Register:
        register, sign = table.register(), -1.0 if self.reversed else 1.0
        return replace(register, scale=sign * register.scale, offset=-sign * radians(zero_deg))


class ModbusGimbalSettings(ModbusSettings):
    type: Literal["modbus"]
    azimuth: ModbusAxisTable
    elevation: ModbusAxisTable

    @classmethod
    def expanded(cls, data: dict[str, Any]) -> dict[str, Any]:
        """The keys of `both` go to each axis that does not give its own."""
        data = dict(data)
        if not isinstance(both := data.pop("both", {}), dict):
            refuse(Problem(("both",), "give a table."))
        for name in ("azimuth", "elevation"):
            if isinstance(data.get(name), dict):
                data[name] = both | data[name]
        return data

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*super().known_keys(), "both"]

    @model_validator(mode="after")
    def _axes_do_not_clash(self) -> Self:
        azimuth, elevation = self.azimuth.tables("azimuth"), self.elevation.tables("elevation")
        is_one_controller = self.azimuth.id == self.elevation.id
        for tables in [azimuth | elevation] if is_one_controller else [azimuth, elevation]:
            check_layout(tables, self.timeout_s)
        return self

    @property
    def has_watchdog(self) -> bool:
        return bool(self.azimuth.watchdog and self.elevation.watchdog)

    def housekeeping(self) -> dict[str, str]:
        return for_axes(self.azimuth.housekeeping(), self.elevation.housekeeping())

    def device_ids(self) -> Iterable[int]:
        return self.azimuth.id, self.elevation.id

    def cycle_bytes(self) -> list[int]:
        return self.azimuth.cycle_bytes() + self.elevation.cycle_bytes()

    def problems(self, parameters: Axes) -> Iterator[Problem]:
        yield from within(("azimuth",), self.azimuth.problems(parameters[0]))
        yield from within(("elevation",), self.elevation.problems(parameters[1]))

    def build(self, parameters: Axes, wiring: Wiring) -> MappedGimbal:
        self._require_fit(parameters)
        return MappedGimbal(self._shared_link(wiring), *self._axes(parameters), now=wiring.now)

    async def emulate(self, model: GimbalModel, parameters: Axes, wiring: Wiring) -> Emulated:
        emulator = MappedGimbalEmulator(model, *self._axes(parameters), now=wiring.now)
        return await self._serve(emulator, wiring)

    def _axes(self, parameters: Axes) -> tuple[AxisMap, AxisMap]:
        return self.azimuth.build(parameters[0]), self.elevation.build(parameters[1])
