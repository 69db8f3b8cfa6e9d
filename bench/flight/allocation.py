"""Sharing a body torque among three or more wheels.

The least-squares share is scaled up until a wheel meets its limit. That wheel stays there and
the others take on the rest, for as long as they span three axes. Saturation therefore shortens
the torque but never turns it, which would carry the body off its guarded path.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import radians, sin
from typing import Final

from drivers.rotation import (
    ZERO,
    Mat3,
    Vec3,
    add_outer,
    add_scaled,
    determinant,
    dot,
    inverse,
    mat_vec,
)

_MIN_DETERMINANT: Final = 1e-4
# Axes in one plane, rounded to two digits, stand out of it by a few tenths of a degree.
_MIN_TILT_RAD: Final = radians(1.0)
# Torque towards a wheel's top speed fades out over about this long.
_SPEED_APPROACH_S: Final = 0.5


@dataclass(frozen=True)
class WheelLimits:
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float

    def torque_range(self, speed_rad_s: float) -> tuple[float, float]:
        """The motor torques allowed at a speed. Zero is always among them."""
        gain = self.inertia_kg_m2 / _SPEED_APPROACH_S
        forward = gain * max(self.max_speed_rad_s - speed_rad_s, 0.0)
        backward = gain * max(self.max_speed_rad_s + speed_rad_s, 0.0)
        return -min(backward, self.max_torque_nm), min(forward, self.max_torque_nm)


def _gram(axes: Sequence[Vec3]) -> Mat3:
    total = (ZERO, ZERO, ZERO)
    for axis in axes:
        total = add_outer(total, axis, 1.0)
    return total


def spans_three_axes(axes: Sequence[Vec3]) -> bool:
    """Whether unit axes stand clear of every plane, by the least tilt as a root mean square."""
    rest = gram = _gram(axes)
    for unit in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        rest = add_outer(rest, unit, -len(axes) * sin(_MIN_TILT_RAD) ** 2)
    # Sylvester's test that the rest is positive definite.
    minors = rest[0][0], rest[0][0] * rest[1][1] - rest[0][1] ** 2, determinant(rest)
    return min(minors) > 0.0 and determinant(gram) > _MIN_DETERMINANT


class _Wheel:
    def __init__(self, axis: Vec3, limits: WheelLimits) -> None:
        self.axis = axis
        self.limits = limits
        self.min_nm = self.max_nm = self.share = self.torque = 0.0


class Allocator:
    def __init__(self, axes: Sequence[Vec3], limits: Sequence[WheelLimits]) -> None:
        if not spans_three_axes(axes):
            raise ValueError("the wheel axes do not span three dimensions")
        self._wheels = [_Wheel(axis, own) for axis, own in zip(axes, limits, strict=True)]
        self._gram = _gram(axes)
        self._inverse_gram = inverse(self._gram)

    def momentum(self, speeds: list[float]) -> Vec3:
        """The wheels' momentum relative to the body, in body axes."""
        total = ZERO
        for index, wheel in enumerate(self._wheels):
            total = add_scaled(total, wheel.axis, wheel.limits.inertia_kg_m2 * speeds[index])
        return total

    def allocate(self, body_torque: Vec3, speeds: list[float]) -> tuple[list[float], float]:
        """Return the motor torques, and the fraction of `body_torque` that they deliver."""
        for index, wheel in enumerate(self._wheels):
            wheel.min_nm, wheel.max_nm = wheel.limits.torque_range(speeds[index])
            wheel.torque = 0.0
        delivered = self._share_out(body_torque)
        return [wheel.torque for wheel in self._wheels], delivered

    def _share_out(self, body_torque: Vec3) -> float:
        free, gram, inverse_gram = self._wheels, self._gram, self._inverse_gram
        owed = 1.0
        while True:
            weights = mat_vec(inverse_gram, body_torque)
            step = owed
            limiting: _Wheel | None = None
            for wheel in free:
                # The body feels the opposite of each motor's torque.
                share = wheel.share = -dot(wheel.axis, weights)
                room = (wheel.max_nm if share > 0.0 else wheel.min_nm) - wheel.torque
                if abs(share) * step > abs(room):
                    step, limiting = abs(room / share), wheel
            for wheel in free:
                wheel.torque += wheel.share * step
            owed -= step
            if limiting is None:
                return 1.0
            free = [wheel for wheel in free if wheel is not limiting]
            gram = add_outer(gram, limiting.axis, -1.0)
            if determinant(gram) <= _MIN_DETERMINANT:
                return 1.0 - owed
            inverse_gram = inverse(gram)
