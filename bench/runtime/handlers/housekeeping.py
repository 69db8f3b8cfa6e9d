"""A device's slow values, such as its voltage and temperature, read one at a time."""

from math import inf, nan
from typing import Final, cast

from bench.profile import AnyDeviceEntry
from bench.record import Channel, Event, Row
from bench.runtime.components.component import Component, Layout, TickTime
from drivers import Device, DeviceError
from drivers.interfaces import HasHousekeeping

_PERIOD_S: Final = 1.0
# A firmware that lacks a value must not cost the link a timeout in every period.
_MAX_FAILURES: Final = 3


def housekeeping_channels(name: str, entry: AnyDeviceEntry) -> list[Channel]:
    return [Channel(f"{name}_{key}", unit) for key, unit in entry.driver.housekeeping().items()]


class _Value:
    def __init__(self, key: str, at: int) -> None:
        self.key = key
        self.at = at
        self.value = nan
        self.failures = 0


class Housekeeping(Component):
    """A failure here stops no run. If the device itself has failed, its next reading will."""

    def __init__(self, layout: Layout, name: str, entry: AnyDeviceEntry) -> None:
        self._name = name
        keys, channels = entry.driver.housekeeping(), housekeeping_channels(name, entry)
        self._values = [
            _Value(key, layout.place([channel]))
            for key, channel in zip(keys, channels, strict=True)
        ]
        self._interval_s = _PERIOD_S / len(self._values)
        self._next_s = -inf
        self._notices: list[str] = []

    def is_due(self, now_s: float) -> bool:
        return now_s >= self._next_s and len(self._values) > 0

    async def read_next(self, device: Device, now_s: float) -> None:
        self._next_s = now_s + self._interval_s - 1e-9
        value = self._values.pop(0)
        self._values.append(value)
        try:
            value.value = float(await cast(HasHousekeeping, device).read_housekeeping(value.key))
            value.failures = 0
        except DeviceError as error:
            value.value = nan
            value.failures += 1
            if value.failures >= _MAX_FAILURES:
                self._values.remove(value)
                self._notices.append(f"{self._name}_{value.key} is no longer read: {error}")

    def update(self, now: TickTime, events: list[Event]) -> None:
        while self._notices:
            events.append(Event(now.time_s, "bench", "glitch", self._notices.pop(0)))

    def record(self, row: Row) -> None:
        for value in self._values:
            row[value.at] = value.value
