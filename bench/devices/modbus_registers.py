"""How a profile describes one register."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from math import radians, tau
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from bench.files import Key, Positive, Problem, Table, refuse, spell
from drivers.modbus_map import Constant, DataType, Flag, Mode, Register, Switch, Watchdog

_SI = {
    "scale_rad": 1.0,
    "scale_deg": radians(1.0),
    "scale_rad_s": 1.0,
    "scale_deg_s": radians(1.0),
    "scale_rpm": tau / 60.0,
    "scale_rad_s2": 1.0,
    "scale_deg_s2": radians(1.0),
    "scale_nm": 1.0,
    "scale_s": 1.0,
    "scale_v": 1.0,
    "scale_a": 1.0,
    "scale_degc": 1.0,
}


class RegisterTable(Table):
    codes: ClassVar[tuple[str, ...]] = ()
    """The keys whose values go into the register as they are."""

    address: int = Field(ge=0, le=0xFFFF)
    data_type: DataType = "uint16"
    word_order: Literal["high-first", "low-first"] | None = None
    bank: Literal["holding", "input"] = "holding"

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if scales := self._scale_keys():
            (key,) = self.one_form(*({key} for key in scales))
            if not 1e-30 < abs(getattr(self, key)) < 1e30:
                refuse(Problem((key,), "give the value of one count, which is not 0."))
        elif self.data_type == "float32":
            refuse(Problem(("data_type",), "give an integer type: this register holds a code."))
        register = self.register()
        if len(register.span) > 1 and self.word_order is None:
            remedy = 'Give "high-first" or "low-first", as the device\'s manual says.'
            refuse(Problem(("word_order",), f"is needed for {self.data_type}. {remedy}"))
        if register.span[-1] > 0xFFFF:
            refuse(Problem(("address",), f"leaves no room for {self.data_type}. Lower it."))
        given = {key: code for key in self.codes if (code := getattr(self, key)) is not None}
        for key, code in given.items():
            if not register.holds(code):
                refuse(Problem((key,), f"does not fit {self.data_type}. Change it or data_type."))
        if len(set(given.values())) < len(given):
            raise ValueError(f"{' and '.join(given)} are the same. Change one")
        return self

    def register(self) -> Register:
        key = self.scale_key()
        return Register(
            self.address,
            self.data_type,
            low_word_first=self.word_order == "low-first",
            is_input=self.bank == "input",
            scale=getattr(self, key) * _SI[key] if key else 1.0,
        )

    def scale_key(self) -> str | None:
        return next((key for key in self._scale_keys() if getattr(self, key) is not None), None)

    def cannot_hold(self, register: Register, least: float, most: float) -> str | None:
        """Why `register`, which this table made, is no good for values between these."""
        key = self.scale_key()
        assert key
        unit, factor = key.removeprefix("scale_"), _SI[key]
        needed = f"{least / factor:g} to {most / factor:g} {unit}"
        if not (register.holds(least) and register.holds(most)):
            ends = " to ".join(f"{end / factor:g}" for end in register.limits)
            return f"holds {ends} {unit}, but the device needs {needed}. Check data_type and {key}."
        if register.step > max(-least, most) * (1.0 + 1e-9):
            return f"one count is more than the device's {needed}. Check {key}."
        return None

    def _scale_keys(self) -> list[str]:
        return [key for key in self.known_keys() if key in _SI]


class QuantityTable(RegisterTable):
    data_type: DataType


class AngleTable(QuantityTable):
    scale_deg: float | None = None
    scale_rad: float | None = None


class RateTable(QuantityTable):
    scale_rpm: float | None = None
    scale_deg_s: float | None = None
    scale_rad_s: float | None = None


class AccelerationTable(QuantityTable):
    scale_deg_s2: float | None = None
    scale_rad_s2: float | None = None


class TorqueTable(QuantityTable):
    scale_nm: float


class VoltageTable(QuantityTable):
    scale_v: float


class CurrentTable(QuantityTable):
    scale_a: float


class TemperatureTable(QuantityTable):
    scale_degc: float
    offset_degc: float = 0.0

    def register(self) -> Register:
        return replace(super().register(), offset=self.offset_degc)


class ConstantTable(RegisterTable):
    codes: ClassVar[tuple[str, ...]] = ("value",)

    value: int

    def build(self) -> Constant:
        return Constant(self.register(), self.value)


class StartTable(ConstantTable):
    codes = ("value", "release")

    release: int | None = None


class FlagTable(RegisterTable):
    codes = ("mask",)

    data_type: Literal["uint16", "uint32"] = "uint16"
    mask: int | None = Field(default=None, gt=0)

    def build(self) -> Flag:
        register = self.register()
        return Flag(register, self.mask or int(register.limits[1]))


class EnableTable(RegisterTable):
    codes = ("on", "off")

    on: int = 1
    off: int = 0
    read_back: bool = True

    def build(self) -> Switch:
        return Switch(self.register(), self.on, self.off, self.read_back)


class StopTable(RegisterTable):
    codes = ("value", "release")

    value: int
    release: int | None = None

    def build(self) -> Switch:
        return Switch(self.register(), self.value, self.release)


class ModeTable(RegisterTable):
    codes = ("torque", "speed")

    torque: int
    speed: int

    def build(self) -> Mode:
        return Mode(self.register(), self.torque, self.speed)


class WatchdogTable(RegisterTable):
    scale_s: Positive
    timeout_s: Positive
    heartbeat_address: int | None = Field(default=None, ge=0, le=0xFFFF)

    @model_validator(mode="after")
    def _holds_its_timeout(self) -> Self:
        if mistake := self.cannot_hold(self.register(), 0.0, self.timeout_s):
            raise ValueError(mistake)
        return self

    def build(self) -> Watchdog:
        beat = None if self.heartbeat_address is None else Register(self.heartbeat_address)
        return Watchdog(self.register(), self.timeout_s, beat)


HOUSEKEEPING_UNITS = {"bus_voltage": "v", "current": "a", "temperature": "degc"}
_STATUS = ("identity", "alarm", "moving", *HOUSEKEEPING_UNITS)
_READ_ONLY = (*_STATUS, "position", "rate", "speed", "x", "y", "z")
_COMMON_TO_AXES = (*_STATUS, "enable", "stop", "watchdog", "heartbeat_address")


def layout_problems(tables: dict[Key, RegisterTable]) -> Iterator[Problem]:
    """The mistakes among the registers of one id. The end of each key is its role."""
    registers = {key: table.register() for key, table in tables.items()}
    for key, table in tables.items():
        if table.bank == "input" and key[-1] not in _READ_ONLY:
            yield Problem((*key, "bank"), "an input register cannot be written. Remove this key.")
        if isinstance(table, WatchdogTable) and (heartbeat := table.build().heartbeat):
            registers[*key, "heartbeat_address"] = heartbeat
    for (first, one), (second, other) in combinations(registers.items(), 2):
        if one.overlaps(other) and not (one == other and _may_share(first, second, tables)):
            where = f"0x{max(one.address, other.address):04X}"
            yield Problem(second, f"overlaps {spell(first)} at {where}. Check both addresses.")


def _may_share(first: Key, second: Key, tables: dict[Key, RegisterTable]) -> bool:
    if first[-1] == second[-1]:
        return first[-1] in _COMMON_TO_AXES
    one, other = tables.get(first), tables.get(second)
    if isinstance(one, FlagTable) and isinstance(other, FlagTable):
        return not one.build().mask & other.build().mask
    # A command register takes one code to start and another to stop.
    codes = [getattr(table, "value", None) for table in (one, other)]
    return {first[-1], second[-1]} == {"start", "stop"} and codes[0] != codes[1]
