"""Taking a check's statistic as running sums, so that a long run costs no memory."""

from collections.abc import Sequence
from math import inf, isnan, nan, sqrt
from typing import cast

from bench.procedure.checks import Check
from bench.record import UNITS, Channel, CheckResult, Row


class Measurement:
    """One check, fed the ticks of its window."""

    def __init__(self, check: Check, channels: Sequence[Channel], step: str | None) -> None:
        self._check = check
        self.stops_on_fail = check.on_fail == "stop"
        self._step = step
        self._index = [channel.name for channel in channels].index(check.channel)
        channel = channels[self._index]
        self._unit_size = check.limit_units(channel)[check.unit]
        band_size = UNITS[channel.unit][check.band_unit] if check.band else 0.0
        self._band, self._target = (check.band or 0.0) * band_size, check.target * band_size
        self._opens_s = self._closes_s = inf
        self._settled_s = nan
        self._count = 0
        self._first = self._last = self._mean = self._spread = 0.0
        self._least, self._most = inf, -inf

    def open(self, time_s: float) -> None:
        self._opens_s = time_s + self._check.after_s
        self._closes_s = time_s + (self._check.until_s or inf)

    def add_row(self, row: Row) -> None:
        time_s, value = cast("float", row[0]), cast("float", row[self._index])
        if not self._opens_s <= time_s <= self._closes_s or isnan(value):
            return
        if self._count == 0:
            self._first = value
        self._count += 1
        self._last = value
        # Welford's method: a small jitter on a large mean would vanish in a sum of squares.
        offset = value - self._mean
        self._mean += offset / self._count
        self._spread += offset * (value - self._mean)
        self._least, self._most = min(self._least, value), max(self._most, value)
        if abs(value - self._target) > self._band:
            self._settled_s = nan
        elif isnan(self._settled_s):
            self._settled_s = time_s - self._opens_s

    def has_failed_for_good(self, time_s: float) -> bool:
        """Whether no later tick could make it pass."""
        if time_s > self._closes_s:
            return not self.result().passed
        statistic, size = self._check.statistic, self._unit_size
        high = max(self._most, -self._least) if statistic == "peak" else self._most
        limit_low, limit_high = self._check.min, self._check.max
        is_over = limit_high is not None and high / size > limit_high
        is_under = limit_low is not None and self._least / size < limit_low
        return (is_over and statistic in ("every", "max", "peak")) or (
            is_under and statistic in ("every", "min")
        )

    def result(self) -> CheckResult:
        check = self._check
        value = self._statistic() / self._unit_size if self._count else nan
        return CheckResult(
            name=check.name,
            step=self._step,
            channel=check.channel,
            statistic=check.statistic,
            value=None if isnan(value) else value,
            unit=check.unit,
            min=check.min,
            max=check.max,
            passed=not isnan(value) and self._room(value) >= 0.0,
            requirement=check.requirement,
        )

    def _statistic(self) -> float:
        extremes, variance = (self._least, self._most), self._spread / self._count
        rose = self._last >= self._first
        return {
            "every": min(extremes, key=lambda value: self._room(value / self._unit_size)),
            "last": self._last,
            "min": self._least,
            "max": self._most,
            "mean": self._mean,
            "rms": sqrt(self._mean**2 + variance),
            "jitter": sqrt(variance),
            "peak": max(map(abs, extremes)),
            "change": self._last - self._first,
            "overshoot": self._most - self._last if rose else self._last - self._least,
            "settling_time": self._settled_s,
        }[self._check.statistic]

    def _room(self, value: float) -> float:
        """The distance to the nearer limit, negative beyond it."""
        least, most = self._check.min, self._check.max
        return min(inf if least is None else value - least, inf if most is None else most - value)
