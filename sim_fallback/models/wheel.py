"""A reaction wheel: its motor, its friction and its tachometer."""

from dataclasses import dataclass
from math import inf, isfinite
from random import Random
from typing import Final

from sim_fallback.models.noise import Noise
from sim_fallback.models.wheel_motion import Motor, WheelMotion
from sim_fallback.plant.rotor import Rotor

# Longer than the slowest loop's period, by which a plant can be behind.
_MAX_KEPT_S: Final = 11.0


@dataclass(frozen=True)
class WheelParameters:
    inertia_kg_m2: float
    max_torque_nm: float
    max_speed_rad_s: float
    coulomb_friction_nm: float = 0.0
    viscous_friction_nms: float = 0.0
    tachometer_step_rad_s: float = 0.0
    tachometer_noise_rad_s: float = 0.0
    """The standard deviation of each reading, before it is rounded to a step."""
    initial_speed_rad_s: float = 0.0
    lag_s: float = 0.0
    """The time constant with which the motor follows its command."""
    tachometer_scale_error: float = 0.0
    """A fraction: 0.01 reads 1% high."""
    latency_s: float = 0.0
    """A command takes effect this much later, and a reading shows the speed this much earlier."""
    setpoint_ramp_s: float = 0.0
    """The speed loop spreads a change of setpoint over this long, if it has the torque."""

    def __post_init__(self) -> None:
        for name in ("inertia_kg_m2", "max_torque_nm", "max_speed_rad_s"):
            if not 0.0 < getattr(self, name) < inf:
                raise ValueError(f"{name} must be positive and finite, not {getattr(self, name)}")
        for name in (
            "coulomb_friction_nm",
            "viscous_friction_nms",
            "tachometer_step_rad_s",
            "tachometer_noise_rad_s",
            "lag_s",
            "latency_s",
            "setpoint_ramp_s",
        ):
            if not 0.0 <= getattr(self, name) < inf:
                raise ValueError(f"{name} must be finite and 0 or more, not {getattr(self, name)}")
        if not -1.0 < self.tachometer_scale_error < inf:
            raise ValueError("tachometer_scale_error must be finite and above -1")
        if not abs(self.initial_speed_rad_s) <= self.max_speed_rad_s:
            raise ValueError("initial_speed_rad_s must be within max_speed_rad_s")


class WheelModel(Rotor):
    """Commands are given at the time last advanced to. `speed_rad_s` is the true speed."""

    def __init__(self, parameters: WheelParameters, random: Random) -> None:
        self.parameters = parameters
        self.speed_rad_s = parameters.initial_speed_rad_s
        self._noise = Noise(random)
        self._time_s = 0.0
        self._latency_s = parameters.latency_s
        self._motion = WheelMotion(_motor(parameters), self.speed_rad_s)
        self._seen_s = -inf
        """How far a plant has followed it."""
        self._stuck_rad_s: float | None = None

    def advance_to(self, time_s: float) -> None:
        if time_s == self._time_s:
            return
        if not self._time_s < time_s < inf:
            raise ValueError(f"a wheel at {self._time_s} s cannot advance to {time_s} s")
        self._time_s = time_s
        self.speed_rad_s = self._motion.state_at(time_s)[0]

    def set_torque(self, torque_nm: float) -> None:
        if not abs(torque_nm) < inf:
            raise ValueError(f"a wheel's torque must be finite, not {torque_nm}")
        limit = self.parameters.max_torque_nm
        self._command(min(max(torque_nm, -limit), limit), is_speed=False)

    def set_speed(self, speed_rad_s: float) -> None:
        if not isfinite(speed_rad_s):
            raise ValueError(f"a wheel's speed must be finite, not {speed_rad_s}")
        # The wheel's own loop believes its tachometer.
        target = speed_rad_s / (1.0 + self.parameters.tachometer_scale_error)
        limit = self.parameters.max_speed_rad_s
        self._command(min(max(target, -limit), limit), is_speed=True)

    def idle(self) -> None:
        self.set_torque(0.0)

    def speed_at(self, time_s: float) -> float:
        self.advance_to(time_s)
        return self.speed_rad_s

    def state_at(self, time_s: float) -> tuple[float, float]:
        self._seen_s = time_s
        return self._motion.state_at(time_s)

    def change(self, parameters: WheelParameters) -> None:
        """Become another wheel from now on, as in a failure, with the same commands and latency."""
        self.parameters = parameters
        self._motion.change(self._time_s, _motor(parameters))

    def stick_encoder(self) -> None:
        self._stuck_rad_s = self.measure()

    def measure(self) -> float:
        """What the tachometer reads."""
        if self._stuck_rad_s is not None:
            return self._stuck_rad_s
        parameters, speed = self.parameters, self.speed_rad_s
        if self._latency_s > 0.0:
            speed = self._motion.state_at(self._time_s - self._latency_s)[0]
        speed += speed * parameters.tachometer_scale_error
        if noise := parameters.tachometer_noise_rad_s:
            speed += self._noise.draw(noise)
        step = parameters.tachometer_step_rad_s
        return round(speed / step) * step if step else speed

    def _command(self, value: float, is_speed: bool) -> None:
        motion, now_s = self._motion, self._time_s
        motion.command(now_s + self._latency_s, value, is_speed)
        motion.forget_before(min(now_s - self._latency_s, max(self._seen_s, now_s - _MAX_KEPT_S)))


def _motor(wheel: WheelParameters) -> Motor:
    return Motor(
        wheel.inertia_kg_m2,
        wheel.max_torque_nm,
        wheel.max_speed_rad_s,
        wheel.coulomb_friction_nm,
        wheel.viscous_friction_nms,
        wheel.lag_s,
        wheel.setpoint_ramp_s,
    )
