"""Faults that show only in the bench as a whole."""

from math import degrees, exp, radians
from typing import Final

from bench.control import GyroBlend
from bench.errors import BenchAbortedError
from bench.flight.estimator import AttitudeEstimator
from bench.runtime.components.body import Body
from bench.runtime.components.command import AttitudeCommand
from bench.runtime.components.component import Component, TickTime
from bench.runtime.handlers.gimbal import GimbalHandler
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
    def __init__(
        self,
        blend: GyroBlend,
        table: GimbalHandler | None,
        is_clamped: bool,
        max_error_deg_s: float,
    ) -> None:
        self.is_excused = False
        """While the gyro is being calibrated or tested, or is waiting to be."""
        self._blend = blend
        self._table = table
        self._is_clamped = is_clamped
        self._max_error_rad_s = radians(max_error_deg_s)
        self._settled_angle = ZERO

    def begin_again(self) -> None:
        self.is_excused, self._settled_angle = False, self._blend.disagreement

    def check(self, now: TickTime) -> None:
        table = self._table
        # On a clamped body nothing relies on the gyro until its table moves.
        if self.is_excused or (self._is_clamped and (table is None or table.move is None)):
            self._settled_angle = self._blend.disagreement
            return
        # From angles, on which one late sample leaves only a small and passing mark.
        growth = sub(self._blend.disagreement, self._settled_angle)
        share = 1.0 - exp(-now.dt / _GYRO_AVERAGE_S)
        self._settled_angle = add_scaled(self._settled_angle, growth, share)
        if not (error := norm(growth) / _GYRO_AVERAGE_S) <= self._max_error_rad_s:
            what = "gyro: at rest it reads" if table is None else "gyro and gimbal disagree by"
            raise BenchAbortedError(
                f"{what} {degrees(error):.3g} deg/s. If that is the gyro's bias, "
                "give gyro.bias_deg_h or begin with a calibrate_gyro step"
            )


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
