"""Which registers to write, and in what order, to start our stream and to undo that. No I/O.

The unit refuses any setting that would overfill a line, so outputs go off before others go on.
Registers 6 and 7 are those of the port that asks. The binary outputs serve both ports, so only
our port's bit is cleared in them, and ours takes one that the other port does not use.
"""

from collections.abc import Mapping
from typing import Final

from drivers.errors import DeviceError
from drivers.vn100.lines import STREAMS
from drivers.vn100.registers import BINARY_OUTPUTS, IMU_RATE_HZ, Output, Register, masks_for

Setting = tuple[int, list[str]]
"""A register and its values."""

CHECK_AT: Final = 4
"""The place of the serial check in the protocol register."""
# VectorNav's libraries disagree on the setting that asks for a CRC.
XOR, CRC_NEWER, CRC_OLDER = "1", "3", "2"
_PROTOCOL_VALUES: Final = 7
_COUNT_SYNC_IN_TIME, _SEND_ERRORS, _OFF = "2", "1", "0"


def registers_for(output: Output) -> list[int]:
    """Those that `starting` needs to see."""
    ascii_only = [Register.PROTOCOL, Register.ASCII_RATE] if output.format == "ascii" else []
    return [Register.ASCII_TYPE, *BINARY_OUTPUTS, *ascii_only]


def starting(output: Output, held: Mapping[int, list[str]]) -> list[Setting]:
    """The last setting starts the stream."""
    settings: list[Setting] = [(Register.ASCII_TYPE, [_OFF])]
    free = []
    for register in BINARY_OUTPUTS:
        ports, *rest = held[register]
        if not ports.isdigit():
            raise DeviceError(f"the VN-100's register {register} names no port: {ports!r}")
        others = int(ports) & ~output.unit_port
        settings.append((register, [str(others), *rest]))
        if not others:
            free.append(register)
    if output.format == "ascii":
        return settings + _ascii(output, held[Register.PROTOCOL])
    if not free:
        raise DeviceError(
            f"all three binary outputs of the VN-100 serve its port {3 - output.unit_port}. "
            "Check unit_port, free one of them, or use the ASCII format"
        )
    # An output that has fields but no port may be one that the other port polls.
    register = min(free, key=lambda each: held[each][0] == _OFF and len(held[each]) > 3)
    return [*settings, (register, _binary(output))]


def restoring(found: Mapping[int, list[str]], output: Output, ours: int) -> list[Setting]:
    """`found` has the changed registers as they were. `ours` is the one that started the stream."""
    settings: list[Setting] = []
    if output.format == "ascii" and found.get(ours, [_OFF]) != [_OFF]:
        settings.append((ours, [_OFF]))
        ours = 0  # Its own value comes last, once its rate is back.
    order = sorted(found, key=lambda each: (each != ours, each == Register.ASCII_TYPE))
    return settings + [(register, found[register]) for register in order]


def _binary(output: Output) -> list[str]:
    masks = masks_for(output)
    groups = sum(1 << group for group, _ in masks)
    fields = [f"{groups:02X}", *(f"{mask:04X}" for _, mask in masks)]
    return [str(output.unit_port), str(IMU_RATE_HZ // output.rate_hz), *fields]


def _ascii(output: Output, protocol: list[str]) -> list[Setting]:
    if len(protocol) != _PROTOCOL_VALUES:
        raise DeviceError(f"the VN-100's register 30 has {len(protocol)} values, not 7")
    wanted = [_COUNT_SYNC_IN_TIME, _OFF, *protocol[2:4], CRC_NEWER, protocol[5], _SEND_ERRORS]
    return [
        (Register.PROTOCOL, wanted),
        (Register.ASCII_RATE, [str(output.rate_hz)]),
        (Register.ASCII_TYPE, [str(STREAMS["VNIMU"].type)]),
    ]
