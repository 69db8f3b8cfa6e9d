"""A spacecraft with balanced wheels, outside torques and flexible modes.

With the wheels' momentum h relative to the body, and each mode's coupling d and coordinate n,

    H = J w + h + sum(d n')    and    H' + w x H = torque.

H is integrated in inertial axes, so with no outside torque it is conserved exactly, and the rate
follows from it. A wheel stands on a fixed bench, and its speed is taken as relative to the body.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, inf, sqrt
from typing import Final

from drivers.rotation import (
    IDENTITY,
    ZERO,
    Mat3,
    Quat,
    Vec3,
    add,
    add_outer,
    add_scaled,
    dot,
    inverse,
    mat_vec,
    multiply,
    norm,
    normalize,
    rotate,
    scale,
    sub,
    unrotate,
)
from sim_fallback.plant.history import History
from sim_fallback.plant.mode import FlexibleMode, ModeParameters
from sim_fallback.plant.rotor import Rotor

_MAX_STEP_TURN_RAD: Final = 0.01
# The method then damps an undamped mode by under a millionth in each cycle.
_MAX_STEP_PHASE_RAD: Final = 0.1
# Beyond this the input is absurd, and working through it would stall the caller.
_MAX_STEPS: Final = 1_000_000


@dataclass(frozen=True)
class BodyParameters:
    inertia: Mat3
    """Of the whole vehicle, with the wheels locked and the appendages rigid."""
    attitude: Quat = IDENTITY
    rate: Vec3 = ZERO
    torque_nm: Vec3 = ZERO
    """Constant, in body axes."""
    modes: tuple[ModeParameters, ...] = ()
    is_clamped: bool = False


class PlantWheel:
    def __init__(self, axis: Vec3, inertia_kg_m2: float, rotor: Rotor) -> None:
        self.momentum_per_speed = scale(axis, inertia_kg_m2)
        self.rotor = rotor
        self.speed_rad_s = 0.0


class Plant:
    """Add its wheels and torques, `start` it, and then advance it."""

    def __init__(self, parameters: BodyParameters, history_s: float = 1.0) -> None:
        self.time_s = 0.0
        self.start_s = inf
        self.attitude = normalize(parameters.attitude)
        self.rate = ZERO if parameters.is_clamped else parameters.rate
        self.momentum = ZERO
        """The whole vehicle's, in inertial axes."""
        self.wheels: dict[str, PlantWheel] = {}
        self.torques: list[Callable[[float, Quat], Vec3]] = []
        """Each gives a torque in body axes, from the time since the start and the attitude."""
        self.appendage: Callable[[float], Vec3] | None = None
        """Gives another moving part's momentum relative to the body, from the same time."""
        self.history = History(0.0, self.attitude, self.rate, history_s)
        self.inverse_inertia = inverse(parameters.inertia)
        self._inertia = parameters.inertia
        self.is_clamped = parameters.is_clamped
        self._steady_torque = parameters.torque_nm
        self._has_steady_torque = norm(parameters.torque_nm) > 0.0
        self._history_s = history_s
        self._wheels: list[PlantWheel] = []
        self._modes = [FlexibleMode(mode, self.rate) for mode in parameters.modes]
        hub = parameters.inertia
        for mode in self._modes:
            hub = add_outer(hub, mode.coupling, -1.0)
        self._hub_inverse = inverse(hub)
        # The largest row sum bounds the eigenvalues.
        self._mobility = max([abs(x) + abs(y) + abs(z) for x, y, z in self._hub_inverse])
        self._fastest_mode_rad_s = _fastest_rate(parameters.modes, self._hub_inverse)
        self._wheel_momentum = ZERO
        self._wheel_impulse = ZERO
        """The wheels' momentum, summed over time."""

    def add_wheel(self, name: str, axis: Vec3, inertia_kg_m2: float, rotor: Rotor) -> None:
        self.wheels[name] = PlantWheel(axis, inertia_kg_m2, rotor)
        # In one order, so that sums round alike however the devices were connected.
        self._wheels = [self.wheels[key] for key in sorted(self.wheels)]

    def start(self, time_s: float) -> None:
        """Let the body go, holding whatever momentum the wheels have."""
        self.time_s = self.start_s = time_s
        self._wheel_momentum, self._wheel_impulse = self._wheels_at(time_s)
        in_body = add(mat_vec(self._inertia, self.rate), self._wheel_momentum)
        self.momentum = rotate(self.attitude, in_body)
        self.history = History(time_s, self.attitude, self.rate, self._history_s)

    def advance_to(self, time_s: float) -> None:
        """A time in the past changes nothing."""
        from_s = self.time_s
        if (dt := time_s - from_s) <= 0.0:
            return
        wheels, impulse = self._wheels_at(time_s)
        if self.is_clamped:
            self.time_s, self.momentum = time_s, rotate(self.attitude, wheels)
            return
        # This bounds the nutation as well as the turn: stored momentum stiffens a body at rest.
        stored = norm(self.momentum) + max(norm(wheels), norm(self._wheel_momentum))
        needed = dt * max(
            stored * self._mobility / _MAX_STEP_TURN_RAD,
            self._fastest_mode_rad_s / _MAX_STEP_PHASE_RAD,
        )
        if not (needed <= _MAX_STEPS and norm(wheels) < inf):
            raise ValueError(
                f"cannot take a step of {dt:g} s that ends with {norm(wheels):g} N m s "
                "in the wheels"
            )
        if needed > 1.0:
            steps = ceil(needed)
            for step in range(1, steps):
                part_s = from_s + dt * step / steps
                part_wheels, part_impulse = self._wheels_at(part_s)
                self._step(part_s, part_wheels, part_impulse)
            self._wheels_at(time_s)
        self._step(time_s, wheels, impulse)

    def _wheels_at(self, time_s: float) -> tuple[Vec3, Vec3]:
        momentum = impulse = ZERO
        for wheel in self._wheels:
            wheel.speed_rad_s, angle = wheel.rotor.state_at(time_s)
            momentum = add_scaled(momentum, wheel.momentum_per_speed, wheel.speed_rad_s)
            impulse = add_scaled(impulse, wheel.momentum_per_speed, angle)
        return momentum, impulse

    def _step(self, time_s: float, wheels: Vec3, impulse: Vec3) -> None:
        """One step of the classical Runge-Kutta method."""
        dt, since_s = time_s - self.time_s, self.time_s - self.start_s
        half_s, first, last = 0.5 * dt, self._wheel_momentum, wheels
        # The method weighs its stages as Simpson's rule does, so this gives the exact mean.
        middle = add_scaled(scale(sub(impulse, self._wheel_impulse), 1.5 / dt), first, -0.25)
        middle = add_scaled(middle, last, -0.25)
        if (appendage := self.appendage) is not None:
            first, last = add(first, appendage(since_s)), add(last, appendage(since_s + dt))
            middle = add(middle, appendage(since_s + half_s))

        q, total = self.attitude, self.momentum
        w1, t1 = self._stage(since_s, 0.0, dt / 6.0, q, total, first)
        k1 = _slope(q, w1)
        q2 = _moved(q, k1, half_s)
        w2, t2 = self._stage(since_s, half_s, dt / 3.0, q2, add_scaled(total, t1, half_s), middle)
        k2 = _slope(q2, w2)
        q3 = _moved(q, k2, half_s)
        w3, t3 = self._stage(since_s, half_s, dt / 3.0, q3, add_scaled(total, t2, half_s), middle)
        k3 = _slope(q3, w3)
        q4 = _moved(q, k3, dt)
        w4, t4 = self._stage(since_s, dt, dt / 6.0, q4, add_scaled(total, t3, dt), last)
        slopes = _moved(_moved(k1, _slope(q4, w4), 1.0), _moved(k2, k3, 1.0), 2.0)

        self.attitude = normalize(_moved(q, slopes, dt / 6.0))
        self.momentum = add_scaled(total, add_scaled(add(t1, t4), add(t2, t3), 2.0), dt / 6.0)
        for mode in self._modes:
            mode.end_step()
            last = add_scaled(last, mode.coupling, mode.p)
        self.rate = mat_vec(self._hub_inverse, sub(unrotate(self.attitude, self.momentum), last))
        self.time_s, self._wheel_momentum, self._wheel_impulse = time_s, wheels, impulse
        turn = scale(add_scaled(add(w1, w4), add(w2, w3), 2.0), dt / 6.0)
        self.history.add(time_s, self.attitude, self.rate, turn)

    def _stage(
        self, since_s: float, ahead_s: float, weight_s: float, q: Quat, total: Vec3, moving: Vec3
    ) -> tuple[Vec3, Vec3]:
        """The body's rate, and the outside torque in inertial axes."""
        for mode in self._modes:
            moving = add_scaled(moving, mode.coupling, mode.begin_stage(ahead_s))
        rate = mat_vec(self._hub_inverse, sub(unrotate(q, total), moving))
        for mode in self._modes:
            mode.end_stage(rate, weight_s)
        if not (self._has_steady_torque or len(self.torques) > 0):
            return rate, (0.0, 0.0, 0.0)
        torque = self._steady_torque
        for source in self.torques:
            torque = add(torque, source(since_s + ahead_s, q))
        return rate, rotate(q, torque)


def _fastest_rate(modes: tuple[ModeParameters, ...], hub_inverse: Mat3) -> float:
    """A bound on the modes' eigenvalues. A free body raises them above their own frequencies."""
    gain = 1.0
    for mode in modes:
        gain += dot(mode.coupling_sqrt_kg_m, mat_vec(hub_inverse, mode.coupling_sqrt_kg_m))
    rates = [m.frequency_rad_s * max(sqrt(gain), 2.0 * m.damping_ratio * gain) for m in modes]
    return max(rates, default=0.0)


def _slope(q: Quat, rate: Vec3) -> Quat:
    return multiply(q, (0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2], 0.0))


def _moved(q: Quat, slope: Quat, k: float) -> Quat:
    return (q[0] + slope[0] * k, q[1] + slope[1] * k, q[2] + slope[2] * k, q[3] + slope[3] * k)
