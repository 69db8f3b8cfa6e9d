"""Ticks as arrays, a block at a time, and what a column's name says of its channel."""

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.record import UNITS, Channel

Rows = NDArray[np.float64]
"""A row a tick, with time in the first column and NaN for no value."""

BLOCK_TICKS = 2048

_SHOWN_UNITS = {"rad": "deg", "rad_s2": "deg_s2"}


def numeric_columns(tick: Mapping[str, Any]) -> list[str]:
    others = (key for key, value in tick.items() if key != "t_s" and not isinstance(value, str))
    return ["t_s", *others]


def as_rows(ticks: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> Rows:
    values = list(map(itemgetter(*columns), ticks))
    return np.array(values, dtype=float).reshape(-1, len(columns))


def quaternion_columns(prefix: str) -> list[str]:
    return [f"{prefix}q{part}" for part in "xyzw"]


def channel_of(column: str) -> Channel:
    # A constraint's name may itself end like a unit.
    if column.startswith("exposure_") and column.endswith("_s"):
        return Channel(column.removesuffix("_s"), "s")
    unit = max((unit for unit in UNITS if column.endswith(f"_{unit}")), key=len, default="")
    return Channel(column.removesuffix(f"_{unit}") if unit else column, unit)


def shown_unit(channel: Channel) -> str:
    """The unit in which an operator thinks of a channel."""
    if channel.name == "lateness":
        return "ms"
    if channel.unit == "rad_s" and not channel.name.startswith("wheel"):
        return "deg_s"
    return _SHOWN_UNITS.get(channel.unit, channel.unit)
