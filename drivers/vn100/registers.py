"""The VN-100's settings and error codes (VectorNav, "VN-100 User Manual", UM001)."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Final, Literal

from drivers.vn100.packets import Masks, packet_bytes

BAUD_RATES: Final = (9600, 19200, 38400, 57600, 115200, 128000, 230400, 460800, 921600)
ASCII_RATES_HZ: Final = (1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 200)
IMU_RATE_HZ: Final = 800
BINARY_OUTPUTS: Final = (75, 76, 77)
_TIME_AND_RATE: Final[Masks] = ((0, 0x0001), (2, 0x0008))
"""The time since start and the uncompensated rate."""
_WITH_TEMPERATURE: Final[Masks] = ((0, 0x0001), (2, 0x0018))
# A VNIMU line with the longest count and a CRC.
_IMU_LINE_BYTES: Final = 124


class Register(IntEnum):
    MODEL = 1
    HARDWARE = 2
    SERIAL_NUMBER = 3
    FIRMWARE = 4
    BAUD = 5
    ASCII_TYPE = 6
    ASCII_RATE = 7
    PROTOCOL = 30


class ErrorCode(IntEnum):
    HARD_FAULT = 0x01
    INPUT_OVERFLOW = 0x02
    BAD_CHECKSUM = 0x03
    BAD_COMMAND = 0x04
    TOO_FEW_PARAMETERS = 0x05
    TOO_MANY_PARAMETERS = 0x06
    BAD_PARAMETER = 0x07
    BAD_REGISTER = 0x08
    NOT_PERMITTED = 0x09
    WATCHDOG_RESET = 0x0A
    OUTPUT_OVERFLOW = 0x0B
    BAUD_RATE_TOO_LOW = 0x0C
    ERROR_QUEUE_OVERFLOW = 0xFF


def error_name(code: int) -> str:
    names = {error.value: error.name.lower().replace("_", " ") for error in ErrorCode}
    return names.get(code, "unknown")


@dataclass(frozen=True)
class Output:
    """The stream that the driver asks for."""

    format: Literal["binary", "ascii"] = "binary"
    rate_hz: int = 200
    unit_port: int = 1
    """Which of the unit's two serial ports the host is wired to."""
    temperature: bool = False
    """Whether binary packets carry it too. ASCII lines always do."""

    def __post_init__(self) -> None:
        if self.format == "ascii":
            rates = list(ASCII_RATES_HZ)
        else:
            rates = [rate for rate in range(1, IMU_RATE_HZ + 1) if IMU_RATE_HZ % rate == 0]
        if self.rate_hz not in rates:
            raise ValueError(
                f"a VN-100 has no {self.format} output at {self.rate_hz} Hz. "
                f"Choose from: {', '.join(map(str, rates))}"
            )
        if self.unit_port not in (1, 2):
            raise ValueError(f"a VN-100 has serial ports 1 and 2, not {self.unit_port}")

    @property
    def bytes_per_s(self) -> int:
        size = _IMU_LINE_BYTES if self.format == "ascii" else packet_bytes(masks_for(self))
        assert size
        return size * self.rate_hz


def masks_for(output: Output) -> Masks:
    return _WITH_TEMPERATURE if output.temperature else _TIME_AND_RATE
