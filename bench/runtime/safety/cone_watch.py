"""The cones held against the attitude that was flown, where the monitor sees only commands."""

from collections.abc import Mapping, Sequence
from math import degrees, nan, radians
from typing import Final

from bench.errors import BenchAbortedError
from bench.flight.estimator import AttitudeEstimator
from bench.monitor import (
    Constraint,
    ConstraintMonitor,
    Exposure,
    FixedVector,
    InertialVector,
    cone_margin,
)
from bench.record import Channel, Event, Row
from bench.record.channels import channels_named
from bench.runtime.components.body import Body
from bench.runtime.components.component import Component, Layout, TickTime
from drivers.rotation import Vec3

# How far out counts as having left a cone, so that noise at its edge is no new violation.
_HYSTERESIS_RAD: Final = radians(0.02)


def _margins(names: Sequence[str]) -> list[Channel]:
    return channels_named("margin_", names, "rad")


def _exposures(names: Sequence[str]) -> list[Channel]:
    return channels_named("exposure_", names, "s")


def cone_channels(names: Sequence[str]) -> list[Channel]:
    return [*_margins(names), *_exposures(names)]


class WatchedCone:
    def __init__(self) -> None:
        self.margin_rad = nan
        self.exposure_s = nan
        self.clock = Exposure()
        self.is_inside: bool | None = None


class _Entry:
    def __init__(
        self, constraint: Constraint, cone: WatchedCone, boresight: Vec3, source: InertialVector
    ) -> None:
        self.constraint = constraint
        self.cone = cone
        self.boresight = boresight
        self.is_hard = constraint.type != "off" and constraint.max_time_s == 0.0
        self._source = source

    def direction(self, time_s: float) -> Vec3:
        source = self._source
        return source.direction if isinstance(source, FixedVector) else source.at(time_s)[0]


class ConeWatch(Component):
    """Trips on the true attitude or the estimated one, and records the true one.

    Starting inside a cone, or having one added around the boresight, is reported but does not
    trip the watch: the monitor must be left free to steer out.
    """

    def __init__(
        self,
        layout: Layout,
        names: Sequence[str],
        body_vectors: Mapping[str, Vec3],
        inertial_vectors: Mapping[str, InertialVector],
        monitor: ConstraintMonitor,
        body: Body,
        estimator: AttitudeEstimator,
    ) -> None:
        """`names` are those of every constraint that the run will have."""
        self._cones = [WatchedCone() for _ in names]
        self._margins_at = layout.place(_margins(names))
        self._exposures_at = layout.place(_exposures(names))
        self._monitor = monitor
        self._body = body
        self._estimator = estimator
        self._tripped: str | None = None
        self._body_vectors = dict(body_vectors)
        self._inertial_vectors = dict(inertial_vectors)
        self._by_name = dict(zip(names, self._cones, strict=True))
        self._table: object = None
        self._entries: list[_Entry] = []

    def forget(self, name: str) -> None:
        """Call when a constraint is changed or removed."""
        cone = self._by_name[name]
        cone.is_inside, cone.margin_rad, cone.exposure_s = None, nan, nan

    def update(self, now: TickTime, events: list[Event]) -> None:
        if (table := self._monitor.constraints) is not self._table:
            self._table, self._entries = table, [self._entry(constraint) for constraint in table]
        time_s, body, estimate = now.time_s, self._body.attitude, self._estimator.attitude
        # The estimate's margins differ from the body's by no more than the turn between the two.
        clear_rad = self._body.estimate_error_rad + _HYSTERESIS_RAD
        for entry in self._entries:
            constraint, cone, celestial = entry.constraint, entry.cone, entry.direction(time_s)
            margin = cone.margin_rad = cone_margin(constraint, entry.boresight, celestial, body)
            cone.exposure_s = cone.clock.update(constraint, margin < 0.0, now.dt)
            if entry.is_hard and not (margin > clear_rad and cone.is_inside is False):
                estimated = cone_margin(constraint, entry.boresight, celestial, estimate)
                if (event := self._judge(time_s, constraint, cone, estimated)) is not None:
                    events.append(event)

    def record(self, row: Row) -> None:
        for index, cone in enumerate(self._cones):
            row[self._margins_at + index] = cone.margin_rad
            row[self._exposures_at + index] = cone.exposure_s

    def check(self, now: TickTime) -> None:
        if self._tripped is not None:
            raise BenchAbortedError(self._tripped)

    def _entry(self, constraint: Constraint) -> _Entry:
        return _Entry(
            constraint,
            self._by_name[constraint.name],
            self._body_vectors[constraint.body],
            self._inertial_vectors[constraint.celestial],
        )

    def _judge(
        self, time_s: float, constraint: Constraint, cone: WatchedCone, estimated: float
    ) -> Event | None:
        name, was_inside, margin = constraint.name, cone.is_inside, min(cone.margin_rad, estimated)
        inside = cone.is_inside = margin < (_HYSTERESIS_RAD if was_inside else 0.0)
        if inside == bool(was_inside):
            return None
        if not inside:
            return Event(time_s, "watch", "cleared", f"the body is clear of {name}", name, margin)
        message = f"the body violates {name} by {degrees(-margin):.3f} deg"
        if cone.margin_rad >= 0.0:
            message += ", by the estimate"
        if was_inside is False and constraint.type == "avoid":
            self._tripped = message
        return Event(time_s, "watch", "violation", message, name, margin)
