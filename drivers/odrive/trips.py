"""Reading and naming an axis's errors, and clearing the only one that may be cleared."""

from collections.abc import Mapping

from drivers.errors import ExchangeError
from drivers.odrive.axis import Axis
from drivers.odrive.firmware import Firmware

Errors = dict[str, int]
"""The error properties that are not zero, by path."""

# `r` cuts its value to nine characters, so an integer of this size may have lost a digit.
_MAYBE_CUT = 10**8
_DETAIL_NAMES: Mapping[str, Mapping[int, str]] = {
    "/error": {
        0x1: "control iteration missed",
        0x2: "bus undervoltage",
        0x4: "bus overvoltage",
        0x8: "too much regenerated current",
        0x10: "bus overcurrent",
        0x80: "invalid brake resistance",
    },
    "motor.error": {
        0x8: "gate driver fault",
        0x400: "current sensor saturated",
        0x1000: "current limit",
        0x20000: "motor too hot",
        0x40000: "inverter too hot",
        0x400000: "bus current out of range",
        0x800000: "brake resistor disarmed",
        0x1000000: "turned off by the board",
        0x4000000: "no phase estimate, as when the encoder is not ready",
        0x8000000: "no phase speed, as when the encoder is not ready",
        0x10000000: "no torque from the controller",
    },
    "encoder.error": {
        0x2: "counts do not match the pole pairs",
        0x4: "no response",
        0x10: "illegal Hall state",
        0x20: "index not found",
        0x40: "SPI timeout",
        0x80: "SPI failure",
        0x100: "SPI encoder not ready",
    },
    "controller.error": {0x1: "overspeed", 0x20: "no estimate", 0x80: "spinout"},
}
# With these Hall and SPI errors the encoder's estimate is no longer updated.
_NO_ESTIMATE = 0x10 | 0x40 | 0x80 | 0x100


async def read_errors(axis: Axis) -> Errors:
    firmware, errors = axis.firmware, Errors()
    try:
        for path in firmware.error_paths + firmware.detail_paths:
            if bits := await axis.integer(path):
                errors[path] = bits
    except ExchangeError:
        if not is_trip(firmware, errors):  # Otherwise the alarm matters more than its details.
            raise
    return errors


def is_trip(firmware: Firmware, errors: Errors) -> bool:
    """Whether there is any error but the watchdog's."""
    return any(
        bits and (path not in firmware.error_paths or bits != firmware.watchdog_bit)
        for path, bits in errors.items()
    )


async def has_lost_its_encoder(axis: Axis) -> bool:
    path = "encoder.error"
    return path in axis.firmware.detail_paths and bool(await axis.integer(path) & _NO_ESTIMATE)


async def clear_watchdog_error(axis: Axis) -> None:
    path = axis.firmware.error_paths[0]
    # On a board with two axes, `sc` would also wipe out a trip of the other one.
    clear = "sc" if axis.firmware.axes == 1 else f"w {axis.full_path(path)} 0"
    await axis.confirm_integer(path, 0, axis.feed, clear)


def explain(axis: Axis, errors: Errors) -> str:
    parts = []
    for path, bits in errors.items():
        is_own = path in axis.firmware.error_paths
        names = axis.firmware.error_names if is_own else _DETAIL_NAMES[path]
        named = ", ".join(name for bit, name in names.items() if bits & bit)
        if bits < _MAYBE_CUT:
            code = f"{bits:#x} ({named})" if named else f"{bits:#x}"
        elif bits & ~sum(names):
            code = f"{bits}, perhaps with digits cut off"
        else:
            code = f"{bits:#x} ({named}, unless a digit was cut off)"
        parts.append(f"{axis.full_path(path)} {code}")
    return ", ".join(parts)
