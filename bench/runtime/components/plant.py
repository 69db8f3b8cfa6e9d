"""The plant's part in a tick."""

from collections.abc import Sequence
from typing import Final

from bench.record import Channel, Event, Row
from bench.record.channels import channels_named
from bench.runtime.components.component import Component, Layout, TickTime, put_vector
from drivers.rotation import norm
from sim_fallback.plant.body import Plant

_MOMENTUM: Final = [*channels_named("momentum_", "xyz", "nms"), Channel("momentum", "nms")]


def _true_speeds(wheels: Sequence[str]) -> list[Channel]:
    return [Channel(f"{name}_true", "rad_s") for name in wheels]


def plant_channels(wheels: Sequence[str]) -> list[Channel]:
    return [*_true_speeds(wheels), *_MOMENTUM]


class PlantComponent(Component):
    def __init__(self, layout: Layout, plant: Plant, wheels: Sequence[str]) -> None:
        self._plant = plant
        self._wheels = [plant.wheels[name] for name in wheels]
        self._speeds_at = layout.place(_true_speeds(wheels))
        self._momentum_at = layout.place(_MOMENTUM)
        self._has_started = False

    def update(self, now: TickTime, events: list[Event]) -> None:
        # To the deadline, as guidance is: a late tick must not show as a pointing error.
        if self._has_started:
            self._plant.advance_to(now.deadline_s)
        else:
            self._plant.start(now.deadline_s)
            self._has_started = True

    def record(self, row: Row) -> None:
        for index, wheel in enumerate(self._wheels):
            row[self._speeds_at + index] = wheel.speed_rad_s
        put_vector(row, self._momentum_at, self._plant.momentum)
        row[self._momentum_at + 3] = norm(self._plant.momentum)
