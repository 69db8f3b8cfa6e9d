"""The AZ register map and its encoding, free of I/O.

Every value is a signed 32-bit pair of registers, high word first. Input and output bits are the
factory assignments.
"""

import struct
from collections.abc import Sequence
from typing import Final, NamedTuple

MOTION: Final = 0x0058
TRIGGER: Final = 0x0066
INPUTS: Final = 0x007C
OUTPUTS: Final = 0x007E
ALARM: Final = 0x0080
POSITION: Final = 0x00CC
SPEED: Final = 0x00D0
ALARM_RESET: Final = 0x0180
TEMPERATURES: Final = {"temperature": 0x00F8, "motor_temperature": 0x00FA}
"""The drive's and the motor's, in tenths of a degree Celsius."""

STATUS_WORDS: Final = ALARM + 2 - OUTPUTS
FEEDBACK_WORDS: Final = SPEED + 2 - POSITION

IN_STOP: Final = 0x0020
IN_FREE: Final = 0x0040
IN_ALARM_RESET: Final = 0x0080

OUT_READY: Final = 1 << 5
OUT_ALARM: Final = 1 << 7
OUT_MOVING: Final = 1 << 13
OUT_IN_POSITION: Final = 1 << 14

ABSOLUTE: Final = 1
RELATIVE: Final = (2, 3)
CONTINUOUS: Final = (7, 16)
START: Final = 1

MAX_STEPS: Final = 2**31 - 1
MAX_SPEED: Final = 4_000_000
MAX_ACCEL: Final = 1_000_000_000
FULL_CURRENT: Final = 1000

OVERLOAD: Final = 0x30
_ALARMS: Final = {
    0x10: "position deviation",
    0x20: "overcurrent",
    0x21: "driver too hot",
    0x22: "overvoltage",
    0x25: "undervoltage",
    0x26: "motor too hot",
    OVERLOAD: "overload",
    0x31: "overspeed",
    0x4A: "not homed",
    0x66: "limit switch",
    0x67: "soft limit",
    0x70: "bad move data",
    0x84: "RS-485 errors",
    0x85: "RS-485 timeout",
}


class Motion(NamedTuple):
    """The block at MOTION, in steps and seconds."""

    data_number: int
    kind: int
    target: int
    speed: int
    accel: int
    decel: int
    current: int
    trigger: int


class Status(NamedTuple):
    """The block at OUTPUTS."""

    outputs: int
    alarm_code: int

    def alarm(self) -> str | None:
        if not self.alarm_code and not self.outputs & OUT_ALARM:
            return None
        meaning = _ALARMS.get(self.alarm_code, "see the drive's manual")
        return f"alarm 0x{self.alarm_code:02X} ({meaning})"


class Feedback(NamedTuple):
    """The block at POSITION."""

    steps: int
    rpm: int
    steps_per_s: int


def to_words(values: Sequence[int]) -> list[int]:
    return list(struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}i", *values)))


def from_words(words: Sequence[int]) -> tuple[int, ...]:
    return struct.unpack(f">{len(words) // 2}i", struct.pack(f">{len(words)}H", *words))
