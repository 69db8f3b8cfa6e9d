"""The channels of steps, and of components that a user has written."""

from collections.abc import Callable, Sequence
from typing import Protocol

from bench.errors import BenchAbortedError, StepFailedError
from bench.record import Channel, Event, Row
from bench.runtime.components.component import Component, Layout, TickTime


class StepChannels(Component):
    def __init__(self, layout: Layout, channels: Sequence[Channel]) -> None:
        self._layout = layout
        self._places: dict[str, int] = {}
        self._readers: list[tuple[int, Callable[[], float]]] = []
        self.allow(channels)

    def allow(self, channels: Sequence[Channel]) -> None:
        for channel in channels:
            self._places[channel.name] = self._layout.place([channel])

    def measure(self, name: str, read: Callable[[], float]) -> None:
        if (at := self._places.get(name)) is None:
            raise StepFailedError(f"{name!r} is not a step's channel. Add it to its `channels`")
        # Replaced whole, since a step may call this from the thread in which it plans.
        self._readers = [*[each for each in self._readers if each[0] != at], (at, read)]

    def stop(self) -> None:
        self._readers = []

    def record(self, row: Row) -> None:
        for at, read in self._readers:
            row[at] = _as_float(read())


class UserComponent(Protocol):
    @property
    def channels(self) -> Sequence[Channel]: ...

    def update(self, time_s: float) -> Sequence[float]:
        """Called late in every tick, for one value a channel. An exception stops the bench."""


class UserComponentAdapter(Component):
    def __init__(self, layout: Layout, component: UserComponent) -> None:
        self._component = component
        self._places = [layout.place([channel]) for channel in component.channels]
        self._values: list[float] = []

    def update(self, now: TickTime, events: list[Event]) -> None:
        values: Sequence[object] = self._component.update(now.time_s)
        self._values = counted(values, len(self._places), type(self._component).__name__)

    def record(self, row: Row) -> None:
        for index, at in enumerate(self._places):
            row[at] = self._values[index]


def counted(values: Sequence[object], count: int, source: str) -> list[float]:
    """A user's values as floats. A wrong count would shift every later channel."""
    numbers = [_as_float(value) for value in values]
    if len(numbers) != count:
        raise BenchAbortedError(f"{source} gave {len(numbers)} values for {count} channels")
    return numbers


def _as_float(value: object) -> float:
    return float(value)  # type: ignore[arg-type]
