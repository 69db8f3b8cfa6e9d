"""The registers that any kind of mapped device may have."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from bench.devices.modbus import DeviceId, read_bytes, write_bytes
from bench.devices.modbus_registers import (
    HOUSEKEEPING_UNITS,
    ConstantTable,
    CurrentTable,
    EnableTable,
    FlagTable,
    RegisterTable,
    StopTable,
    TemperatureTable,
    VoltageTable,
    WatchdogTable,
    layout_problems,
)
from bench.files import Key, Problem, Table, refuse
from drivers.modbus_map import Register, Supervision, blocks


class SensorRegisters(Table):
    id: DeviceId = 1
    write_function: Literal[6, 16] = 16
    identity: ConstantTable | None = None
    alarm: FlagTable | None = None
    enable: EnableTable | None = None
    bus_voltage: VoltageTable | None = None
    current: CurrentTable | None = None
    temperature: TemperatureTable | None = None

    def housekeeping(self) -> dict[str, str]:
        return {name: unit for name, unit in HOUSEKEEPING_UNITS.items() if getattr(self, name)}

    def tables(self, *prefix: str) -> dict[Key, RegisterTable]:
        return {(*prefix, key): value for key, value in self if isinstance(value, RegisterTable)}

    def supervision(self) -> Supervision:
        return Supervision(
            self.id,
            identity=self.identity.build() if self.identity else None,
            alarm=self.alarm.build() if self.alarm else None,
            enable=self.enable.build() if self.enable else None,
            single_writes=self.write_function == 6,
            housekeeping={name: getattr(self, name).register() for name in self.housekeeping()},
        )

    def exchange_bytes(self, reads: Sequence[Register], writes: Sequence[Register]) -> list[int]:
        """For a read and a command, with the supervision that goes with them."""
        common = self.supervision()
        checks = [*([common.alarm.register] if common.alarm else []), *common.witnesses()[:1]]
        if common.watchdog and common.watchdog.heartbeat:
            writes = [*writes, common.watchdog.heartbeat]
        spans = [*(block.span for block in blocks(reads)), *(check.span for check in checks)]
        return [
            *(read_bytes(len(span)) for span in spans),
            *(write_bytes(len(each.span), common.single_writes) for each in writes),
        ]

    def _misfits(self, layout: object, **needs: tuple[float, float]) -> Iterator[Problem]:
        for key, (least, most) in needs.items():
            table: RegisterTable | None = getattr(self, key)
            if table and (mistake := table.cannot_hold(getattr(layout, key), least, most)):
                yield Problem((key,), mistake)


class ActuatorRegisters(SensorRegisters):
    stop: StopTable | None = None
    watchdog: WatchdogTable | None = None

    def supervision(self) -> Supervision:
        return replace(
            super().supervision(),
            stop=self.stop.build() if self.stop else None,
            watchdog=self.watchdog.build() if self.watchdog else None,
        )


def check_layout(tables: dict[Key, RegisterTable], timeout_s: float) -> None:
    problems = list(layout_problems(tables))
    for key, table in tables.items():
        if isinstance(table, WatchdogTable) and table.timeout_s <= 2.0 * timeout_s:
            remedy = f"Give more than {2.0 * timeout_s:g}, or lower the driver's timeout_s."
            problems.append(Problem((*key, "timeout_s"), f"one lost reply would trip it. {remedy}"))
    if problems:
        refuse(*problems)


def register_of(table: RegisterTable | None) -> Register | None:
    return table.register() if table else None
