"""The built-in flight software, in its two halves: estimation and control."""

from math import inf

from bench.flight.allocation import Allocator
from bench.flight.controller import AttitudeController
from bench.flight.estimator import AttitudeEstimator
from bench.flight.vehicle import Vehicle
from bench.motion import Motion
from drivers.rotation import ZERO, Quat, Vec3, add_scaled, sub


class Estimation:
    def __init__(self, attitude: Quat, bandwidth_rad_s: float) -> None:
        self.estimator = AttitudeEstimator(attitude, bandwidth_rad_s)
        self._sample = self._rate = ZERO
        self._sample_s = -inf

    def step(
        self, time_s: float, dt: float, gyro_rad_s: Vec3, sample_s: float, fix: Quat | None
    ) -> None:
        """`sample_s` is the middle of the interval that the gyro's newest sample is tagged with."""
        if sample_s > self._sample_s:
            # A sample is a mean over the past. It is brought up to date once, and then held.
            ahead = min((time_s - sample_s) / (sample_s - self._sample_s), 1.0)
            self._rate = add_scaled(gyro_rad_s, sub(gyro_rad_s, self._sample), ahead)
            self._sample, self._sample_s = gyro_rad_s, sample_s
        self.estimator.propagate(self._rate, dt)
        if fix is not None:
            self.estimator.correct(fix)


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
