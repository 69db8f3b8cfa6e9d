"""Released names that runs no longer use. Each is a view of `sim_fallback.plant`."""

from collections.abc import Callable, Sequence
from functools import partial

from drivers.rotation import (
    IDENTITY,
    ZERO,
    Mat3,
    Quat,
    Vec3,
    add_outer,
    add_scaled,
    determinant,
    dot,
    mat_vec,
    norm,
    normalize,
    rotate,
    sub,
    unit,
)
from sim_fallback.plant.body import BodyParameters, Plant
from sim_fallback.plant.rotor import Rotor

# The plant takes no step of no time, in which the released body still took new speeds.
_INSTANT_S = 1e-100


class _Ramp(Rotor):
    def __init__(self, start: float, end: float, duration_s: float) -> None:
        self._start, self._change, self._duration_s = start, end - start, duration_s

    def state_at(self, time_s: float) -> tuple[float, float]:
        change = self._change * (time_s / self._duration_s)
        return self._start + change, (self._start + 0.5 * change) * time_s


class RigidBody:
    """`inertia` includes the locked wheels, and `wheel_speeds` are relative to the body.

    `attitude`, `rate` and `wheel_speeds` are for reading only.
    """

    def __init__(
        self,
        inertia: Mat3,
        wheel_axes: Sequence[Vec3],
        wheel_inertias: Sequence[float],
        attitude: Quat,
        rate: Vec3,
        wheel_speeds: Sequence[float],
    ) -> None:
        if not all(norm(axis) > 0.0 for axis in wheel_axes):
            raise ValueError("a wheel's axis must have a direction")
        self._axes = tuple(unit(axis) for axis in wheel_axes)
        self._check_count(wheel_inertias, "inertias")
        self._check_count(wheel_speeds, "speeds")
        if not all(spin_inertia > 0.0 for spin_inertia in wheel_inertias):
            raise ValueError("a wheel's inertia must be positive")
        self._inertias = tuple(wheel_inertias)
        self._locked = self._free = inertia
        in_body = mat_vec(inertia, rate)
        for i, axis in enumerate(self._axes):
            self._free = add_outer(self._free, axis, -self._inertias[i])
            in_body = add_scaled(in_body, axis, self._inertias[i] * wheel_speeds[i])
        if not _is_positive_definite(self._free):
            raise ValueError("the inertia must be positive definite and include the wheels'")
        self.attitude = normalize(attitude)
        self.rate = rate
        self.wheel_speeds = tuple(wheel_speeds)
        self._appendage = ZERO
        self._momentum = rotate(self.attitude, in_body)

    def follow_speeds(self, speeds: Sequence[float], dt: float, appendage: Vec3 = ZERO) -> None:
        """Advance while the wheels' speeds change steadily to `speeds`.

        `appendage` is the momentum then in any other moving part, relative to the body.
        """
        self._check_count(speeds, "speeds")
        self._advance(self._locked, self.wheel_speeds, speeds, dt, appendage)
        self.wheel_speeds = tuple(speeds)

    def apply_torques(self, motor_torques: Sequence[float], dt: float) -> None:
        """Advance under constant torques, each acting on its rotor about the wheel's axis."""
        self._check_count(motor_torques, "torques")
        wheels = range(len(self._axes))
        # A torque changes a rotor's absolute speed, which goes with the inertia less the rotors'.
        before = [self.wheel_speeds[i] + dot(self._axes[i], self.rate) for i in wheels]
        after = [before[i] + motor_torques[i] * dt / self._inertias[i] for i in wheels]
        self._advance(self._free, before, after, dt, self._appendage)
        self.wheel_speeds = tuple(after[i] - dot(self._axes[i], self.rate) for i in wheels)

    def _check_count(self, values: Sequence[float], what: str) -> None:
        if len(values) != len(self._axes):
            raise ValueError(f"{len(values)} {what} were given for {len(self._axes)} wheels")

    def _advance(
        self,
        inertia: Mat3,
        before: Sequence[float],
        after: Sequence[float],
        dt: float,
        appendage: Vec3,
    ) -> None:
        if not dt >= 0.0:
            raise ValueError(f"a step must be 0 s or more, not {dt}")
        dt, plant = max(dt, _INSTANT_S), Plant(BodyParameters(inertia, self.attitude))
        for i, axis in enumerate(self._axes):
            plant.add_wheel(str(i), axis, self._inertias[i], _Ramp(before[i], after[i], dt))
        start, change = self._appendage, sub(appendage, self._appendage)
        plant.appendage = lambda time_s: add_scaled(start, change, time_s / dt)
        plant.start(0.0)
        plant.momentum = self._momentum
        plant.advance_to(dt)
        self.attitude, self.rate, self._appendage = plant.attitude, plant.rate, appendage


class AirBearing:
    """A body that is let go, at rest, when first looked at."""

    def __init__(
        self,
        inertia: Mat3,
        wheel_axes: Sequence[Vec3],
        wheel_inertias: Sequence[float],
        wheel_speeds: Callable[[], list[float]],
    ) -> None:
        self._make = partial(RigidBody, inertia, wheel_axes, wheel_inertias, IDENTITY, ZERO)
        self._wheel_speeds = wheel_speeds
        self._body: RigidBody | None = None
        self._time_s = 0.0

    def attitude_at(self, time_s: float) -> Quat:
        if self._body is None:
            self._body = self._make(self._wheel_speeds())
        else:
            self._body.follow_speeds(self._wheel_speeds(), max(time_s - self._time_s, 0.0))
        self._time_s = time_s
        return self._body.attitude


def _is_positive_definite(m: Mat3) -> bool:
    return m[0][0] > 0.0 and m[0][0] * m[1][1] > m[0][1] * m[1][0] and determinant(m) > 0.0
