"""Signed 32-bit values as two registers, high word first."""

from collections.abc import Mapping


def pairs(values: Mapping[int, float]) -> dict[int, int]:
    """Registers by address, from values by the address of their high words."""
    words = {}
    for address, value in values.items():
        words[address], words[address + 1] = divmod(round(value) % 2**32, 2**16)
    return words


def pair_at(words: Mapping[int, int], address: int) -> int:
    value = words[address] * 2**16 + words[address + 1]
    return value - 2**32 if value >= 2**31 else value
