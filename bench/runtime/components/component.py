"""What every part of a tick has, and where its values go in a row."""

from collections.abc import Sequence
from math import nan

from bench.record import Channel, Event, Row
from drivers.rotation import Quat, Vec3


class TickTime:
    def __init__(self) -> None:
        self.time_s = 0.0
        """Since the first tick."""
        self.dt = 0.0
        self.deadline_s = 0.0
        """When the tick was due, on the clock that stamps readings."""
        self.clock_s = 0.0
        """When it began, on the same clock."""


class Component:
    """A tick updates every component in order, has each record its values, then has each check."""

    _following: "Component | None" = None

    def update(self, now: TickTime, events: list[Event]) -> None:
        """Adds to `events`."""

    def record(self, row: Row) -> None:
        """What it leaves unwritten is NaN: a value that does not exist just now."""

    def check(self, now: TickTime) -> None:
        """Raises BenchAbortedError. By then the tick that shows the cause has been recorded."""


class Components:
    """In order. They are linked, since compiled code would check the type of a list's items."""

    def __init__(self) -> None:
        self._first = self._last = Component()

    def add(self, component: Component | None) -> None:
        if component is not None:
            component._following = None
            self._last._following = component
            self._last = component

    def update(self, now: TickTime, events: list[Event]) -> None:
        component = self._first._following
        while component is not None:
            component.update(now, events)
            component = component._following

    def record(self, row: Row) -> None:
        component = self._first._following
        while component is not None:
            component.record(row)
            component = component._following

    def check(self, now: TickTime) -> None:
        component = self._first._following
        while component is not None:
            component.check(now)
            component = component._following


class Layout:
    def __init__(self, channels: list[Channel]) -> None:
        self.channels = channels
        self.blank_row: Row = [nan for _ in channels]

    def place(self, channels: Sequence[Channel]) -> int:
        """The index in a row of the first of some channels, which stand side by side."""
        first = self.channels.index(channels[0]) if channels else 0
        assert self.channels[first : first + len(channels)] == list(channels)
        return first

    def extend(self, channels: Sequence[Channel]) -> None:
        self.channels.extend(channels)
        self.blank_row.extend([nan for _ in channels])


def put_vector(row: Row, at: int, vector: Vec3) -> None:
    row[at], row[at + 1], row[at + 2] = vector[0], vector[1], vector[2]


def put_quaternion(row: Row, at: int, q: Quat) -> None:
    row[at], row[at + 1], row[at + 2], row[at + 3] = q[0], q[1], q[2], q[3]
