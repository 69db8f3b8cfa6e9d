"""The body as the record and the watches see it, and its errors."""

from typing import Final

from bench.flight.estimator import AttitudeEstimator
from bench.record import Channel, Event, Row
from bench.record.channels import channels_named
from bench.runtime.components.command import AttitudeCommand
from bench.runtime.components.component import (
    Component,
    Layout,
    TickTime,
    put_quaternion,
    put_vector,
)
from drivers.rotation import ZERO, norm, turn_between
from sim_fallback.plant.body import Plant

_ATTITUDE: Final = channels_named("q", "xyzw")
_RATE: Final = channels_named("w", "xyz", "rad_s")
_GUIDANCE_ERRORS: Final = channels_named("", ["detour", "pointing_error"], "rad")
_TRACKING_ERROR: Final = [Channel("tracking_error", "rad")]
_AXIS_ERRORS: Final = channels_named("tracking_error_", "xyz", "rad")
_ESTIMATE_ERROR: Final = [Channel("estimate_error", "rad")]
BODY_CHANNELS: Final = [
    *_ATTITUDE,
    *_RATE,
    *_GUIDANCE_ERRORS,
    *_TRACKING_ERROR,
    *_AXIS_ERRORS,
    *_ESTIMATE_ERROR,
]


class Body(Component):
    """The truth where there is a plant. Of a real body, the estimate is all that is known."""

    def __init__(
        self,
        layout: Layout,
        plant: Plant | None,
        estimator: AttitudeEstimator,
        command: AttitudeCommand,
    ) -> None:
        self.attitude = estimator.attitude
        self.rate = ZERO
        self.tracking_error_rad = 0.0
        self.estimate_error_rad = 0.0
        self._plant = plant
        self._estimator = estimator
        self._command = command
        self._axis_errors = ZERO
        self._attitude_at = layout.place(_ATTITUDE)
        self._rate_at = layout.place(_RATE)
        self._guidance_errors_at = layout.place(_GUIDANCE_ERRORS)
        self._tracking_error_at = layout.place(_TRACKING_ERROR)
        self._axis_errors_at = layout.place(_AXIS_ERRORS)
        self._estimate_error_at = layout.place(_ESTIMATE_ERROR)

    def update(self, now: TickTime, events: list[Event]) -> None:
        plant, estimator = self._plant, self._estimator
        if plant is None:
            self.attitude, self.rate = estimator.attitude, estimator.rate
        else:
            self.attitude, self.rate = plant.attitude, plant.rate
            self.estimate_error_rad = norm(turn_between(plant.attitude, estimator.attitude))
        self._axis_errors = turn_between(self._command.command.attitude, self.attitude)
        self.tracking_error_rad = norm(self._axis_errors)

    def record(self, row: Row) -> None:
        put_quaternion(row, self._attitude_at, self.attitude)
        put_vector(row, self._rate_at, self.rate)
        command, wanted, at = self._command.command, self._command.wanted, self._guidance_errors_at
        if wanted is command:
            row[at], row[at + 1] = 0.0, self.tracking_error_rad
        elif wanted is not None:
            row[at] = norm(turn_between(command.attitude, wanted.attitude))
            row[at + 1] = norm(turn_between(self.attitude, wanted.attitude))
        row[self._tracking_error_at] = self.tracking_error_rad
        put_vector(row, self._axis_errors_at, self._axis_errors)
        if self._plant is not None:  # Otherwise a check of it would pass on a zero.
            row[self._estimate_error_at] = self.estimate_error_rad
