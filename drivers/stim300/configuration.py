"""The configuration datagram, which alone says what the counts in a measurement mean."""

from dataclasses import dataclass
from math import radians
from typing import Final, Literal, Self, TypeVar

from drivers.stim300.codec import CONTENTS, ReportKind, encode_report

GyroOutput = Literal["rate", "incremental", "average", "integrated"]

BAUD_RATES: Final = (374400, 460800, 921600, 1843200)
_SAMPLE_RATES_HZ: Final = (125, 250, 500, 1000, 2000)
_GYRO_OUTPUTS: Final[tuple[GyroOutput, ...]] = ("rate", "incremental", "average", "integrated")
_PARITIES: Final = ("N", "E", "O")
_RANGES_G: Final = {0: 10, 3: 5, 4: 30, 6: 80}
_EXTERNAL_TRIGGER, _CUSTOM_BAUD, _ALL_AXES, _DELAYED = 5, 15, 0x70, 0x08
_WIDEST_FILTERS: Final = b"\x44\x40"

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Configuration:
    """None stands for an external trigger, a custom baud rate, or a code that is not known."""

    revision: str = "K"
    firmware: int = 0
    sample_rate_hz: int | None = 125
    identifier: int = 0x90
    line_ending: bool = False
    baud: int | None = 921600
    gyro_output: GyroOutput | None = "rate"
    all_gyros_active: bool = True
    accelerometer_unit: int = 0
    inclinometer_unit: int = 0
    accelerometer_range_g: tuple[int | None, ...] = (10, 10, 10)
    parity: str | None = "N"
    stop_bits: int = 1

    @property
    def gyro_count(self) -> float:
        """One count, in rad/s for the rate outputs and in rad for the angle outputs."""
        return radians(2.0**-14 if self.gyro_output in ("rate", "average") else 2.0**-21)

    @property
    def rate_count_rad_s(self) -> float | None:
        """One count as a rate, where a single datagram gives one."""
        if self.gyro_output in ("rate", "average"):
            return self.gyro_count
        if self.gyro_output == "incremental" and self.sample_rate_hz:
            return self.gyro_count * self.sample_rate_hz
        return None

    @property
    def datagram_bytes(self) -> int:
        return CONTENTS[self.identifier].size + 2 * self.line_ending

    @classmethod
    def decode(cls, data: bytes) -> Self:
        extra = ("pps" if data[14] & 0x08 else "aux") if data[3] & 0x10 else ""
        content = (bool(data[3] & 0x02), bool(data[3] & 0x04), bool(data[3] & 0x08), extra)
        ranges = (data[17] >> 4, data[17] & 0x0F, data[18] >> 4)
        return cls(
            revision=chr(data[1]),
            firmware=data[2],
            sample_rate_hz=_coded(_SAMPLE_RATES_HZ, data[3] >> 5),
            identifier=next(key for key, each in CONTENTS.items() if each[:4] == content),
            line_ending=bool(data[3] & 0x01),
            baud=_coded(BAUD_RATES, data[4] >> 4),
            gyro_output=_coded(_GYRO_OUTPUTS, data[5] & 0x0F & ~_DELAYED),
            all_gyros_active=data[5] & _ALL_AXES == _ALL_AXES,
            accelerometer_unit=data[8] & 0x0F,
            inclinometer_unit=data[11] & 0x0F,
            accelerometer_range_g=tuple(_RANGES_G.get(code) for code in ranges),
            parity=_coded(_PARITIES, data[4] >> 1 & 0x03),
            stop_bits=2 if data[4] & 0x08 else 1,
        )

    def encode(self) -> bytes:
        content = CONTENTS[self.identifier]
        flags = (self.line_ending, *content[:3], bool(content.extra))
        rate = _code(_SAMPLE_RATES_HZ, self.sample_rate_hz, _EXTERNAL_TRIGGER)
        output = _code(_GYRO_OUTPUTS, self.gyro_output, 7)
        range_codes = {size: code for code, size in _RANGES_G.items()}
        x, y, z = (range_codes[size] if size else 15 for size in self.accelerometer_range_g)
        form = (self.stop_bits == 2) << 3 | _code(_PARITIES, self.parity, 3) << 1
        data = bytes(
            [
                ord(self.revision),
                self.firmware,
                rate << 5 | sum(flag << bit for bit, flag in enumerate(flags)),
                _code(BAUD_RATES, self.baud, _CUSTOM_BAUD) << 4 | form | 0x01,
                _ALL_AXES * self.all_gyros_active | output,
                *_WIDEST_FILTERS,
                _ALL_AXES | self.accelerometer_unit,
                *_WIDEST_FILTERS,
                _ALL_AXES | self.inclinometer_unit,
                *_WIDEST_FILTERS,
                0x04 if content.extra == "aux" else 0x0C,
                *(0, 0, x << 4 | y, z << 4),
            ]
        )
        return encode_report(ReportKind.CONFIGURATION, data, line_ending=self.line_ending)


def _coded(values: tuple[_Value, ...], code: int) -> _Value | None:
    return values[code] if code < len(values) else None


def _code(values: tuple[object, ...], value: object, otherwise: int) -> int:
    return values.index(value) if value in values else otherwise
