"""Faults that show only in the bench as a whole."""

from math import degrees, exp, radians
from typing import Final

from bench.control import GyroBlend
from bench.errors import BenchAbortedError
from bench.flight.estimator import AttitudeEstimator
from bench.runtime.components.body import Body
from bench.runtime.components.command import AttitudeCommand
from bench.runtime.components.component import Component, TickTime
from drivers.rotation import ZERO, add_scaled, norm, sub, turn_between

_GYRO_AVERAGE_S: Final = 2.0


class OverrunWatch(Component):
    def __init__(self, rate_hz: float, max_overrun_s: float) -> None:
        self._rate_hz = rate_hz
        self._max_overrun_s = max_overrun_s
        self._overrun_s = 0.0

    def check(self, now: TickTime) -> None:
        # Missed time counts up and ticks made count down, so this grows once half are missed.
        self._overrun_s = max(self._overrun_s + now.dt - 2.0 / self._rate_hz, 0.0)
        if self._overrun_s > self._max_overrun_s:
            raise BenchAbortedError(
                f"lasting overruns: the loop cannot keep up {self._rate_hz:g} Hz"
            )


class GyroWatch(Component):
    def __init__(self, blend: GyroBlend, rides_table: bool, max_error_deg_s: float) -> None:
        self._blend = blend
        self._complaint = "gyro and gimbal disagree by" if rides_table else "gyro: at rest it reads"
        self._max_error_rad_s = radians(max_error_deg_s)
        self._settled_angle = ZERO

    def check(self, now: TickTime) -> None:
        # From angles, on which one late sample leaves only a small and passing mark.
        growth = sub(self._blend.disagreement, self._settled_angle)
        share = 1.0 - exp(-now.dt / _GYRO_AVERAGE_S)
        self._settled_angle = add_scaled(self._settled_angle, growth, share)
        if (error := norm(growth) / _GYRO_AVERAGE_S) > self._max_error_rad_s:
            raise BenchAbortedError(f"{self._complaint} {degrees(error):.3g} deg/s")


class TrackingWatch(Component):
    """Judges the truth where there is one, since a wrong estimate still follows its command."""

    def __init__(
        self,
        command: AttitudeCommand,
        body: Body,
        estimator: AttitudeEstimator,
        max_error_deg: float,
    ) -> None:
        self._command = command
        self._body = body
        self._estimator = estimator
        self._max_error_rad = radians(max_error_deg)

    def check(self, now: TickTime) -> None:
        error_rad = self._body.tracking_error_rad
        if error_rad <= self._max_error_rad or not self._command.is_guided:
            return
        message = f"following error: the body is {degrees(error_rad):.3g} deg from its command"
        estimated = norm(turn_between(self._estimator.attitude, self._command.command.attitude))
        if estimated < 0.5 * error_rad:
            message += f", though the estimate says {degrees(estimated):.3g} deg"
        raise BenchAbortedError(message)
