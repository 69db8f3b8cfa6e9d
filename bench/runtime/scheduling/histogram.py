"""Percentiles of a long run in constant memory."""

from math import ceil, log
from typing import Final

_BIN_RATIO: Final = 1.02
_BINS_PER_LOG: Final = 1.0 / log(_BIN_RATIO)
# The last holds everything over about ten minutes.
_BINS: Final = 1024


class _Bin:
    """Compiled, an attribute is counted up in place, where a list's number is made anew."""

    count = 0


class Microseconds:
    """Durations in bins 2% wide, so that a percentile reads at most 2% high."""

    def __init__(self) -> None:
        self.count = 0
        self._longest_s = 0.0
        self._bins = [_Bin() for _ in range(_BINS)]
        self._binned = 0

    @property
    def longest(self) -> float:
        return round(self._longest_s * 1e6, 1)

    def add(self, seconds: float) -> None:
        self.count += 1
        self._longest_s = max(self._longest_s, seconds)
        if seconds > 1e-6:
            index = min(ceil(log(seconds * 1e6) * _BINS_PER_LOG), _BINS - 1)
            self._bins[index].count += 1
            self._binned += 1

    def percentile(self, percent: float) -> float:
        seen = self.count - self._binned
        for index, each in enumerate(self._bins):
            seen += each.count
            if seen >= self.count * percent / 100.0:
                return min(round(_BIN_RATIO**index, 1), self.longest) if index > 0 else 0.0
        return 0.0
