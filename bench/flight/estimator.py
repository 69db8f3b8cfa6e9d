"""Attitude and gyro bias from a gyro and occasional attitude fixes.

A complementary filter with fixed, critically damped gains. Unlike a Kalman filter it never
grows so sure of the bias that a late sample on a real link can mislead it for good.
"""

from drivers.rotation import ZERO, Quat, Vec3, add, add_scaled, scale, sub, turn_between, turned


class AttitudeEstimator:
    def __init__(self, attitude: Quat, bandwidth_rad_s: float) -> None:
        self.attitude = attitude
        self.rate = ZERO
        self.bias = ZERO
        self._bandwidth = bandwidth_rad_s
        self._since_fix_s = 0.0

    def propagate(self, gyro_rate: Vec3, dt: float) -> None:
        rate = sub(gyro_rate, self.bias)
        self.attitude = turned(self.attitude, scale(add(self.rate, rate), 0.5 * dt))
        self.rate = rate
        self._since_fix_s += dt

    def correct(self, measured: Quat) -> None:
        error = turn_between(self.attitude, measured)
        # Capped, so that the first fix after a long gap does not overshoot.
        weight = min(self._bandwidth * self._since_fix_s, 0.5)
        self.attitude = turned(self.attitude, scale(error, 2.0 * weight))
        self.bias = add_scaled(self.bias, error, -self._bandwidth * weight)
        self._since_fix_s = 0.0
