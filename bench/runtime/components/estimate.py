"""The flight software's estimate."""

from typing import Final

from bench.flight.samples import Samples
from bench.flight.software import Estimation
from bench.record import Event, Row
from bench.record.channels import channels_named
from bench.runtime.components.component import (
    Component,
    Layout,
    TickTime,
    put_quaternion,
    put_vector,
)

_ATTITUDE: Final = channels_named("est_q", "xyzw")
_BIAS: Final = channels_named("est_bias_", "xyz", "rad_s")
_RATE: Final = channels_named("est_w", "xyz", "rad_s")
ESTIMATE_CHANNELS: Final = [*_ATTITUDE, *_BIAS, *_RATE]


class EstimateComponent(Component):
    def __init__(self, layout: Layout, samples: Samples, estimation: Estimation) -> None:
        self._samples = samples
        self._estimation = estimation
        self._attitude_at = layout.place(_ATTITUDE)
        self._bias_at = layout.place(_BIAS)
        self._rate_at = layout.place(_RATE)

    def update(self, now: TickTime, events: list[Event]) -> None:
        self._estimation.step(now.time_s, now.dt, self._samples)

    def record(self, row: Row) -> None:
        estimator = self._estimation.estimator
        put_quaternion(row, self._attitude_at, estimator.attitude)
        put_vector(row, self._bias_at, estimator.bias)
        put_vector(row, self._rate_at, estimator.rate)
