"""The built-in flight software, in its two halves: estimation and control."""

from math import inf

from bench.flight.allocation import Allocator
from bench.flight.controller import AttitudeController
from bench.flight.estimator import AttitudeEstimator
from bench.flight.samples import Samples
from bench.flight.vehicle import Vehicle
from bench.motion import Motion
from drivers.rotation import ZERO, Quat, Vec3, add_scaled, sub


class Estimation:
    def __init__(self, attitude: Quat, bandwidth_rad_s: float) -> None:
        self.estimator = AttitudeEstimator(attitude, bandwidth_rad_s)
        self._sample = self._rate = ZERO
        self._sample_s = -inf

    def step(self, time_s: float, dt: float, samples: Samples) -> None:
        if samples.gyro_time_s > self._sample_s:
            self._take_gyro(time_s, dt, samples)
        self.estimator.propagate(self._rate, dt)
        if (fix := samples.star_fix) is not None:
            self.estimator.correct(fix)

    def _take_gyro(self, time_s: float, dt: float, samples: Samples) -> None:
        """A sample is a mean over the past, where the estimator expects the rate at the tick.

        So it is carried forward by half its interval and by its age, though by no more than the
        tick would explain. It is then held until the next.
        """
        rate, sample_s = samples.gyro_rad_s, samples.gyro_time_s
        ahead_s = 0.5 * min(samples.gyro_interval_s, dt) + min(time_s - sample_s, dt)
        share = min(ahead_s / (sample_s - self._sample_s), 1.0)
        self._rate = add_scaled(rate, sub(rate, self._sample), share)
        self._sample, self._sample_s = rate, sample_s


class Control:
    def __init__(self, vehicle: Vehicle, bandwidth_rad_s: float, damping_ratio: float) -> None:
        self._vehicle = vehicle
        self._controller = AttitudeController(vehicle.inertia_kg_m2, bandwidth_rad_s, damping_ratio)
        self._working = list(range(len(vehicle.wheel_axes)))
        self._allocator = self._every_wheel = self._allocate_over_working()
        self._is_saturated = False

    def leave_out(self, wheel: int) -> None:
        """Give a wheel no more torque. Its momentum is still allowed for."""
        if wheel in self._working:
            self._working.remove(wheel)
            self._allocator = self._allocate_over_working()

    def step(
        self, command: Motion, attitude: Quat, rate: Vec3, speeds: list[float], dt: float
    ) -> list[float]:
        """A torque for each wheel. A positive one speeds it up about its axis."""
        momentum, working = self._every_wheel.momentum(speeds), self._working
        integrate_s = 0.0 if self._is_saturated else dt
        torque = self._controller.torque(command, attitude, rate, momentum, integrate_s)
        is_whole = len(working) == len(speeds)
        own_speeds = speeds if is_whole else [speeds[wheel] for wheel in working]
        shares, delivered = self._allocator.allocate(torque, own_speeds)
        self._is_saturated = delivered < 1.0
        if is_whole:
            return shares
        torques = [0.0] * len(speeds)
        for place, wheel in enumerate(working):
            torques[wheel] = shares[place]
        return torques

    def _allocate_over_working(self) -> Allocator:
        axes, limits = self._vehicle.wheel_axes, self._vehicle.wheel_limits
        return Allocator([axes[i] for i in self._working], [limits[i] for i in self._working])
