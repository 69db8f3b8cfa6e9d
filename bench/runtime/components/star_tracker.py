"""The star tracker's part in a tick."""

from typing import Final

from bench.flight.samples import Samples
from bench.record import Channel, Event, Row
from bench.runtime.components.component import Component, Layout, TickTime
from sim_fallback.sensors.star_tracker import StarTracker

STAR_TRACKER_CHANNELS: Final = [Channel("star_fix_age", "s")]


class StarTrackerSensor(Component):
    def __init__(self, layout: Layout, samples: Samples, tracker: StarTracker) -> None:
        self._samples = samples
        self._tracker = tracker
        self._outage: str | None = None
        self._age_s = 0.0
        self._age_at = layout.place(STAR_TRACKER_CHANNELS)

    def update(self, now: TickTime, events: list[Event]) -> None:
        fix = self._samples.star_fix = self._tracker.measure(now.time_s)
        self._age_s = self._age_s + now.dt if fix is None else 0.0
        if (outage := self._tracker.outage) is not None and self._outage is None:
            message = f"the star tracker gives no fix: {outage}"
            events.append(Event(now.time_s, "bench", "tracker-lost", message))
        elif outage is None and self._outage is not None:
            message = "the star tracker gives fixes again"
            events.append(Event(now.time_s, "bench", "tracker-back", message))
        self._outage = outage

    def record(self, row: Row) -> None:
        row[self._age_at] = self._age_s
