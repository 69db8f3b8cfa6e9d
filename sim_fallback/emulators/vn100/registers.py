"""What an emulated VN-100's registers hold, and which values they refuse."""

from enum import IntEnum
from typing import Final

from drivers.vn100 import Check, encode_line
from sim_fallback.emulators.vn100.messages import TEXT_REGISTERS, TEXTS, layout_of, printed

Registers = dict[int, tuple[int, ...]]
"""All that one port sees."""

BAUD, ASCII_TYPE, ASCII_RATE, PROTOCOL = 5, 6, 7, 30
BINARY_OUTPUTS: Final = (75, 76, 77)
OF_EACH_PORT: Final = (BAUD, ASCII_TYPE, ASCII_RATE)
"""The rest are shared by the two ports."""
IMU_RATE_HZ: Final = 800
IDENTITY: Final = {1: "VN-100S-CR", 2: "7", 3: "0000000001", 4: "3.1.0.0"}
COUNT, _CHECK, ERROR_MODE = 0, 4, 6
"""Places in the protocol register."""

_XOR, _CRC = 1, 3
_CHOICES: Final[dict[int, tuple[tuple[int, ...], ...]]] = {
    BAUD: ((9600, 19200, 38400, 57600, 115200, 128000, 230400, 460800, 921600),),
    ASCII_TYPE: ((0, *TEXTS),),
    ASCII_RATE: ((0, 1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 200),),
    PROTOCOL: ((0, 2), (0,), (0,), (0,), (_XOR, _CRC), (0,), (0, 1, 2)),
}


class ErrorCode(IntEnum):
    HARD_FAULT = 1
    BAD_CHECKSUM = 3
    BAD_COMMAND = 4
    TOO_FEW_PARAMETERS = 5
    TOO_MANY_PARAMETERS = 6
    BAD_PARAMETER = 7
    BAD_REGISTER = 8
    NOT_PERMITTED = 9
    BAUD_RATE_TOO_LOW = 12


class CommandError(Exception):
    def __init__(self, code: ErrorCode) -> None:
        self.code = code


def factory_settings(baud: int) -> Registers:
    return {
        BAUD: (baud,),
        ASCII_TYPE: (14,),
        ASCII_RATE: (40,),
        PROTOCOL: (0, 0, 0, 0, _XOR, 0, 1),
    } | dict.fromkeys(BINARY_OUTPUTS, (0, 0, 0))


def register_text(register: int, values: tuple[int, ...]) -> str:
    if register not in BINARY_OUTPUTS:
        return ",".join(map(str, values))
    ports, divisor, groups, *masks = values
    return ",".join([f"{ports},{divisor},{groups:02X}", *(f"{mask:04X}" for mask in masks)])


def check_of(registers: Registers) -> Check:
    return "xor" if registers[PROTOCOL][_CHECK] == _XOR else "crc"


def parse_values(register: int, texts: list[str]) -> tuple[int, ...]:
    """The values of a write, or a CommandError."""
    is_output = register in BINARY_OUTPUTS
    if not is_output and register not in _CHOICES:
        readable = register in IDENTITY or register in TEXT_REGISTERS
        raise CommandError(ErrorCode.NOT_PERMITTED if readable else ErrorCode.BAD_REGISTER)
    try:
        values = tuple(int(t, 16 if is_output and at >= 2 else 10) for at, t in enumerate(texts))
    except ValueError:
        raise CommandError(ErrorCode.BAD_PARAMETER) from None
    groups = values[2] if len(values) > 2 else 0
    expected = 3 + groups.bit_count() if is_output else len(_CHOICES[register])
    if len(values) < expected:
        raise CommandError(ErrorCode.TOO_FEW_PARAMETERS)
    if len(values) > expected:
        raise CommandError(ErrorCode.TOO_MANY_PARAMETERS)
    if not (_is_output(values) if is_output else _are_among(values, _CHOICES[register])):
        raise CommandError(ErrorCode.BAD_PARAMETER)
    return values


def fits(registers: Registers, port: int) -> bool:
    """Whether one port's line can carry its outputs."""
    bytes_per_s = 0.0
    if text := TEXTS.get(registers[ASCII_TYPE][0]):
        count = f",T{2**32 - 1}" if registers[PROTOCOL][COUNT] else ""
        line = encode_line(f"{text.header},{printed(text, {})}{count}", check_of(registers))
        bytes_per_s += len(line) * registers[ASCII_RATE][0]
    for ports, divisor, *fields in (registers[register] for register in BINARY_OUTPUTS):
        if ports & port and (layout := layout_of(*fields)):
            bytes_per_s += layout.size * IMU_RATE_HZ / divisor
    return bytes_per_s <= registers[BAUD][0] / 10


def _are_among(values: tuple[int, ...], choices: tuple[tuple[int, ...], ...]) -> bool:
    return all(value in allowed for value, allowed in zip(values, choices, strict=True))


def _is_output(values: tuple[int, ...]) -> bool:
    ports, divisor, groups = values[:3]
    if min(values) < 0 or ports > 3 or groups & ~0x17:
        return False
    return ports == 0 or (divisor > 0 and layout_of(*values[2:]) is not None)
