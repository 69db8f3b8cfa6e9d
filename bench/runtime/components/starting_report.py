"""Saying where each actuator was found."""

from collections.abc import Sequence
from typing import Any

from bench.record import Event
from bench.runtime.components.component import Component, TickTime
from bench.runtime.handlers.handler import DeviceHandler


class StartingReport(Component):
    def __init__(self, handlers: Sequence[DeviceHandler[Any]]) -> None:
        names: dict[str, list[str]] = {}
        for handler in handlers:
            if (state := handler.describe()) is not None:
                names.setdefault(state, []).append(handler.name)
        self._message = "; ".join([f"{', '.join(names[state])} {state}" for state in names])

    def update(self, now: TickTime, events: list[Event]) -> None:
        if self._message:
            events.append(Event(now.time_s, "bench", "found", f"found {self._message}"))
            self._message = ""
