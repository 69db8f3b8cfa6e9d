"""What an emulated VN-100 can send. These tables are its own, so that a driver's mistake shows."""

import struct
from binascii import crc_hqx
from collections.abc import Mapping
from functools import lru_cache
from typing import Final, NamedTuple

Values = Mapping[str, tuple[float, ...]]
"""Measurements by name. Those left out are sent as zeros."""


class Text(NamedTuple):
    header: str
    register: int
    parts: tuple[str, ...]


# By stream type.
TEXTS: Final = {
    1: Text("VNYPR", 8, ("angles",)),
    2: Text("VNQTN", 9, ("quaternion",)),
    8: Text("VNQMR", 15, ("quaternion", "mag", "accel", "rate")),
    10: Text("VNMAG", 17, ("mag",)),
    11: Text("VNACC", 18, ("accel",)),
    12: Text("VNGYR", 19, ("rate",)),
    13: Text("VNMAR", 20, ("mag", "accel", "rate")),
    14: Text("VNYMR", 27, ("angles", "mag", "accel", "rate")),
    16: Text("VNYBA", 239, ("angles", "free_accel", "rate")),
    17: Text("VNYIA", 240, ("angles", "free_accel", "rate")),
    19: Text("VNIMU", 54, ("mag", "accel", "raw_rate", "temperature", "pressure")),
    30: Text("VNDTV", 80, ("interval", "angle_change", "velocity_change")),
}
TEXT_REGISTERS: Final = {text.register: text for text in TEXTS.values()}

# How many numbers each measurement has, and how they are printed.
_PRINTED: Final = {
    "angles": (3, "+08.3f"),
    "quaternion": (4, "+09.6f"),
    "mag": (3, "+08.4f"),
    "accel": (3, "+07.3f"),
    "free_accel": (3, "+07.3f"),
    "rate": (3, "+010.6f"),
    "raw_rate": (3, "+010.6f"),
    "temperature": (1, "+05.1f"),
    "pressure": (1, "+08.3f"),
    "interval": (1, "+09.6f"),
    "angle_change": (3, "+08.3f"),
    "velocity_change": (3, "+08.3f"),
}
_PACKED: Final = {"time_ns": "Q", "quaternion": "4f", "temperature": "f", "pressure": "f"}
_PACKED_VECTOR: Final = "3f"

# By group and bit: the measurements in a field. A number stands for that many zero bytes.
_FIELDS: Final[dict[int, dict[int, tuple[str | int, ...]]]] = {
    0: {
        0: ("time_ns",),
        2: ("time_ns",),
        3: (12,),
        4: ("quaternion",),
        5: ("rate",),
        8: ("accel",),
        9: ("accel", "raw_rate"),
        10: (12, "temperature", "pressure"),
        11: (28,),
        12: (2,),
        13: (4,),
    },
    1: {0: ("time_ns",), 4: ("time_ns",), 7: (4,), 8: (4,)},
    2: {
        0: (2,),
        1: (12,),
        2: ("accel",),
        3: ("raw_rate",),
        4: ("temperature",),
        5: ("pressure",),
        6: (16,),
        7: (12,),
        8: (12,),
        9: ("accel",),
        10: ("rate",),
        11: (2,),
    },
    4: {0: (2,), 1: (12,), 2: ("quaternion",), 3: (36,), **dict.fromkeys(range(4, 9), (12,))},
}


class Layout(NamedTuple):
    header: bytes
    payload: struct.Struct
    names: tuple[str, ...]

    @property
    def size(self) -> int:
        return 1 + len(self.header) + self.payload.size + 2

    def packet(self, values: Values) -> bytes:
        body = self.header + self.payload.pack(*(x for name in self.names for x in values[name]))
        return b"\xfa" + body + crc_hqx(body, 0).to_bytes(2, "big")


@lru_cache(maxsize=64)
def layout_of(groups: int, *masks: int) -> Layout | None:
    """None if the masks name no field, or one that a VN-100 lacks."""
    parts: list[str | int] = []
    for group, mask in zip(_bits(groups), masks, strict=True):
        for bit in _bits(mask):
            if bit not in _FIELDS.get(group, {}):
                return None
            parts += _FIELDS[group][bit]
    if not parts or groups > 0x1F:
        return None
    codes = (_PACKED.get(p, _PACKED_VECTOR) if isinstance(p, str) else f"{p}x" for p in parts)
    header = struct.pack(f"<B{len(masks)}H", groups, *masks)
    names = tuple(part for part in parts if isinstance(part, str))
    return Layout(header, struct.Struct("<" + "".join(codes)), names)


def printed(text: Text, values: Values) -> str:
    numbers: list[str] = []
    for name in text.parts:
        count, style = _PRINTED[name]
        numbers += [format(number, style) for number in values.get(name, (0.0,) * count)]
    return ",".join(numbers)


def _bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
