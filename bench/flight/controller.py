"""Quaternion feedback with feed-forward."""

from typing import Final

from bench.motion import Motion
from drivers.rotation import (
    ZERO,
    Mat3,
    Quat,
    Vec3,
    add,
    add_scaled,
    conjugate,
    cross,
    mat_vec,
    multiply,
    norm,
    rotate,
    sub,
    to_rotvec,
)

# Slow enough to leave the damping alone; it is there to cancel wheel friction.
_INTEGRAL_GAIN: Final = 0.1
# A larger error is a transient. Integrating all of it would cause a long overshoot.
_MAX_INTEGRATED_RAD: Final = 0.005


class AttitudeController:
    """Makes the error obey one second-order law on every axis, whatever the inertia."""

    def __init__(self, inertia: Mat3, bandwidth_rad_s: float, damping_ratio: float) -> None:
        self._inertia = inertia
        self._angle_gain = bandwidth_rad_s**2
        self._rate_gain = 2.0 * damping_ratio * bandwidth_rad_s
        self._integral_gain = _INTEGRAL_GAIN * bandwidth_rad_s**3
        self._integral = ZERO

    def torque(
        self, command: Motion, attitude: Quat, rate: Vec3, wheel_momentum: Vec3, integrate_s: float
    ) -> Vec3:
        """The torque wanted on the body. Pass `integrate_s` = 0 while the wheels are saturated."""
        to_command = multiply(conjugate(attitude), command.attitude)
        error = to_rotvec(to_command)
        wanted_rate = rotate(to_command, command.rate)
        share = _MAX_INTEGRATED_RAD / max(norm(error), _MAX_INTEGRATED_RAD)
        self._integral = add_scaled(self._integral, error, share * integrate_s)

        accel = sub(rotate(to_command, command.accel), cross(rate, wanted_rate))
        accel = add_scaled(accel, error, self._angle_gain)
        accel = add_scaled(accel, sub(wanted_rate, rate), self._rate_gain)
        accel = add_scaled(accel, self._integral, self._integral_gain)
        gyroscopic = cross(rate, add(mat_vec(self._inertia, rate), wheel_momentum))
        return add(mat_vec(self._inertia, accel), gyroscopic)
