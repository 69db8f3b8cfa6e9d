"""What differs between ODrive firmware series. Paths are as `Axis` takes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from types import MappingProxyType
from typing import Final


class AxisState(IntEnum):
    IDLE = 1
    CLOSED_LOOP = 8


class ControlMode(IntEnum):
    TORQUE = 1
    VELOCITY = 2
    POSITION = 3


@dataclass(frozen=True)
class Firmware:
    name: str
    oldest_revision: int
    axes: int
    prints_six_decimals: bool
    """Whether the exact form of the reply to `f` is known."""
    torque_limits: Mapping[str, int]
    """Each property that bounds the torque, with the sign of its value."""
    error_paths: tuple[str, ...]
    """The axis's own errors, whose bits `error_names` names."""
    detail_paths: tuple[str, ...]
    """The errors of its parts and its board. Before 0.5.5 a trip shows only in these."""
    watchdog_bit: int
    error_names: Mapping[int, str]

    def describe(self, errors: int) -> str:
        return ", ".join(name for bit, name in self.error_names.items() if errors & bit)


_SERIES_5 = Firmware(
    "0.5",
    # 0.5.1 has other properties, and 0.5.2 does not end replies that carry a checksum.
    oldest_revision=3,
    axes=2,
    prints_six_decimals=True,
    torque_limits={"motor.config.torque_lim": 1},
    error_paths=("error",),
    detail_paths=("/error", "motor.error", "encoder.error", "controller.error"),
    watchdog_bit=0x800,
    error_names={
        0x1: "invalid state, as when not calibrated",
        0x40: "motor failed",
        0x80: "sensorless estimator failed",
        0x100: "encoder failed",
        0x200: "controller failed, as by overspeed",
        0x800: "watchdog expired",
        0x1000: "lower end stop pressed",
        0x2000: "upper end stop pressed",
        0x4000: "emergency stop",
    },
)

_SERIES_6 = Firmware(
    "0.6",
    oldest_revision=0,
    axes=1,
    prints_six_decimals=False,
    torque_limits={"config.torque_soft_min": -1, "config.torque_soft_max": 1},
    error_paths=("active_errors", "disarm_reason"),
    detail_paths=(),
    watchdog_bit=0x01000000,
    error_names={
        0x1: "still starting up",
        0x2: "system fault",
        0x4: "timing fault",
        0x8: "missing estimate, as when the encoder is not calibrated",
        0x10: "bad configuration",
        0x20: "gate driver fault",
        0x40: "missing input",
        0x100: "bus overvoltage",
        0x200: "bus undervoltage",
        0x400: "bus overcurrent",
        0x800: "too much regenerated current",
        0x1000: "current limit",
        0x2000: "motor too hot",
        0x4000: "inverter too hot",
        0x8000: "overspeed",
        0x10000: "position limit",
        0x01000000: "watchdog expired",
        0x02000000: "emergency stop",
        0x04000000: "spinout",
        0x08000000: "brake resistor disarmed",
        0x10000000: "thermistor disconnected",
    },
)

FIRMWARES: Final[Mapping[str, Firmware]] = MappingProxyType(
    {firmware.name: firmware for firmware in (_SERIES_5, _SERIES_6)}
)


def firmware_named(name: str) -> Firmware:
    if name not in FIRMWARES:
        raise ValueError(f"{name!r} is not known ODrive firmware; choose {' or '.join(FIRMWARES)}")
    return FIRMWARES[name]
