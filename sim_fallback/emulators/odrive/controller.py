"""The drive's controller: from setpoints, gains and limits to what the motor does for a while.

The speed loop is the firmware's PI controller, run in steps that are short against its response.
One that settles within a few milliseconds is handed to the model's ideal loop instead. The
emulator runs only when it is asked something, and between two requests the plant would see such a
loop's first burst of torque go on for the whole period.
"""

from math import copysign, inf, sqrt, tau
from typing import NamedTuple

from sim_fallback.models import WheelModel

OVERSPEED = 1.2
"""The multiple of the speed limit at which the drive trips."""
_QUICK_RAD_S = 100.0
"""The bandwidth from which a well damped loop counts as ideal."""

_PERIOD_S = 1 / 8000
_STEP_SHARE = 0.02
_LONGEST_STEP_S = 0.02
# While the torque is at its limit, the integrator keeps this share of itself in each period.
_WINDUP_DECAY = 0.99


class Demand(NamedTuple):
    """In SI units, with gains per radian."""

    speed_rad_s: float | None
    """None in torque mode."""
    torque_nm: float
    max_torque_nm: float
    max_speed_rad_s: float
    fades_torque: bool
    gain: float
    integral_gain: float


class Controller:
    def __init__(self, model: WheelModel) -> None:
        self._model = model
        self.reset()

    def reset(self) -> None:
        self.torque_nm = 0.0
        self.valid_s = inf
        """How long the last command to the model stays right."""
        self._integral_nm = self._integral_rate = 0.0
        self._is_saturated = False

    def integrate(self, duration_s: float) -> None:
        if self._is_saturated:
            self._integral_nm *= _WINDUP_DECAY ** (duration_s / _PERIOD_S)
        else:
            self._integral_nm += self._integral_rate * duration_s

    def drive(self, demand: Demand) -> None:
        wheel = self._model.parameters
        speed = self._model.speed_rad_s * (1.0 + wheel.tachometer_scale_error)
        bandwidth = demand.gain / wheel.inertia_kg_m2
        natural = sqrt(abs(demand.integral_gain) / wheel.inertia_kg_m2)
        fastest = max(abs(bandwidth), natural, _STEP_SHARE / _LONGEST_STEP_S)
        step_s = max(_STEP_SHARE / fastest, _PERIOD_S)
        self._integral_rate, self._is_saturated = 0.0, False
        if demand.speed_rad_s is None:
            self._integral_nm = 0.0
            self._follow_torque(demand, speed, bandwidth >= _QUICK_RAD_S, step_s)
            return
        target = _clamp(demand.speed_rad_s, demand.max_speed_rad_s)
        if bandwidth >= max(_QUICK_RAD_S, natural):
            self._reach(target, speed, demand.max_torque_nm)
            return
        wanted_nm = demand.torque_nm + demand.gain * (target - speed) + self._integral_nm
        self._integral_rate = demand.integral_gain * (target - speed)
        self._is_saturated = abs(wanted_nm) > demand.max_torque_nm
        self._apply(_clamp(wanted_nm, demand.max_torque_nm), step_s)

    def _follow_torque(self, demand: Demand, speed: float, is_quick: bool, step_s: float) -> None:
        torque_nm, limit = _clamp(demand.torque_nm, demand.max_torque_nm), demand.max_speed_rad_s
        onward = speed * copysign(1.0, torque_nm)
        if not demand.fades_torque:
            self._apply(torque_nm, self._time_to_gain(OVERSPEED * limit - onward, torque_nm))
        elif is_quick and abs(speed) >= limit and (onward > 0.0 or not torque_nm):
            self._reach(copysign(limit, speed), speed, demand.max_torque_nm)
        elif is_quick:
            is_models_limit = limit >= (1.0 - 1e-6) * self._model.parameters.max_speed_rad_s
            room = inf if is_models_limit else limit - onward
            self._apply(torque_nm, self._time_to_gain(room, torque_nm))
        else:
            low, high = (-limit - speed) * demand.gain, (limit - speed) * demand.gain
            faded_nm = _clamp(min(max(torque_nm, low), high), demand.max_torque_nm)
            room = limit - onward - abs(torque_nm) / demand.gain if demand.gain > 0.0 else 0.0
            clear_s = self._time_to_gain(room, torque_nm) if faded_nm == torque_nm else 0.0
            self._apply(faded_nm, max(clear_s, step_s))

    def _reach(self, target: float, speed: float, max_torque_nm: float) -> None:
        """As the ideal loop does, but with no more than the drive's torque."""
        torque_nm = copysign(max_torque_nm, target - speed)
        half_way_s = self._time_to_gain(abs(target - speed), torque_nm)
        is_far = half_way_s > _PERIOD_S
        if is_far and max_torque_nm < 0.999 * self._model.parameters.max_torque_nm:
            self._apply(torque_nm, half_way_s)
        else:
            self._model.set_speed(target)
            most_nm = self._model.parameters.max_torque_nm
            self.torque_nm, self.valid_s = _clamp(torque_nm, most_nm) if is_far else 0.0, inf

    def _time_to_gain(self, speed_rad_s: float, torque_nm: float) -> float:
        """A time in which the torque adds no more than this speed, even helped by friction."""
        torque_nm = min(abs(torque_nm), self._model.parameters.max_torque_nm)
        if not torque_nm:
            return inf
        return max(speed_rad_s * self._model.parameters.inertia_kg_m2 / torque_nm / 2, _PERIOD_S)

    def _apply(self, torque_nm: float, valid_s: float) -> None:
        self.torque_nm = _clamp(torque_nm, self._model.parameters.max_torque_nm)
        self.valid_s = valid_s
        self._model.set_torque(self.torque_nm)


def tuned_gains(model: WheelModel) -> tuple[float, float]:
    """`vel_gain` and `vel_integrator_gain` of a quick, critically damped loop."""
    bandwidth = 2.0 * _QUICK_RAD_S
    gain = bandwidth * model.parameters.inertia_kg_m2 * tau
    return gain, gain * bandwidth / 4.0


def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
