"""The iCL-RS register map in PR mode, free of I/O. From the iCL-RS Series User Manual (2023).

Registers are 16 bits. A position is a signed pair, high word first.
"""

import struct
from collections.abc import Sequence
from typing import Final, NamedTuple, Self

PULSES_PER_TURN: Final = 0x0001
FORCE_ENABLE: Final = 0x000F
DI1_FUNCTION: Final = 0x0145
BUS_VOLTAGE: Final = 0x0177
"""In tenths of a volt."""
STATUS: Final = 0x1003
ENCODER: Final = 0x1014
SPEED: Final = 0x1046
CONTROL: Final = 0x1801
ALARM: Final = 0x2203
TRIGGER: Final = 0x6002
POSITION: Final = 0x602C
PATH: Final = 0x6200
PATH_TRIGGER: Final = 0x6207
LAST_PATH_PAUSE: Final = 0x627E

ENABLE_NORMALLY_CLOSED: Final = 0x88
"""The function of DI1 as shipped."""

FAULT: Final = 1 << 0
ENABLED: Final = 1 << 1
RUNNING: Final = 1 << 2
DONE: Final = 1 << 4 | 1 << 5
HOMED: Final = 1 << 6

MODE_KIND: Final = 0x000F
POSITION_MODE: Final = 1
VELOCITY_MODE: Final = 2
INTERRUPT: Final = 1 << 4
RELATIVE: Final = 1 << 6

RUN_PATH: Final = 0x0010
MAKE_ZERO: Final = 0x0021
QUICK_STOP: Final = 0x0040
CLEAR_ALARM: Final = 0x1111

ENCODER_PER_TURN: Final = 65536
MAX_PULSES: Final = 2**31 - 1
MAX_WORD: Final = 0x7FFF
"""For speeds and ramps, since the top bit may be a sign."""

LOCK_FAILED: Final = 0x80
_ALARMS: Final = {
    0x01: "overcurrent",
    0x02: "overvoltage",
    0x40: "current sensing",
    LOCK_FAILED: "shaft lock failed",
    0x100: "auto-tuning",
    0x200: "EEPROM",
}


class Path(NamedTuple):
    """The block at PATH. Ramps are in milliseconds for 1000 rpm, so larger is gentler."""

    mode: int
    target: int
    rpm: int
    accel_ms: int
    decel_ms: int
    pause_ms: int = 0
    trigger: int = RUN_PATH

    def words(self) -> list[int]:
        return [self.mode, *to_pair(self.target), self.rpm & 0xFFFF, *self[3:]]

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        return cls(words[0], from_pair(words[1:3]), signed(words[3]), *words[4:])


def describe_alarm(code: int) -> str:
    meanings = [meaning for bit, meaning in _ALARMS.items() if code & bit]
    return f"alarm 0x{code:02X} ({', '.join(meanings) or 'see the manual'})"


def to_pair(value: int) -> list[int]:
    return [value >> 16 & 0xFFFF, value & 0xFFFF]


def from_pair(words: Sequence[int]) -> int:
    return int(struct.unpack(">i", struct.pack(">2H", *words))[0])


def signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word
