"""A rotor on a fixed bench: I dw/dt = motor - coulomb sign(w) - viscous w.

The motion is a chain of legs, each solved in closed form. A leg ends at the next command, at rest
or at the target speed, where the torques change. So the motion does not depend on how often it is
looked at, and it can be asked for the recent past.

A torque command reaches the motor through a first-order lag, and aims at the speed limit. A speed
command is reached along a ramp, or at full torque if the ramp would need more.
"""

from math import copysign, exp, expm1, inf, log1p
from typing import Final

# After this many time constants nothing is left of a lag.
_LAG_SPAN: Final = 30.0


class Motor:
    def __init__(
        self,
        inertia: float,
        max_torque: float,
        max_speed: float,
        coulomb: float,
        viscous: float,
        lag_s: float,
        ramp_s: float,
    ) -> None:
        self.inertia = inertia
        self.max_torque = max_torque
        self.max_speed = max_speed
        self.coulomb = coulomb
        self.viscous = viscous
        self.lag_s = lag_s
        # Each setpoint then closes the share of the gap that a first-order lag would.
        self.ramp_s = ramp_s + lag_s


class _Command:
    def __init__(self, time_s: float, value: float, is_speed: bool) -> None:
        self.time_s = time_s
        self.value = value
        self.is_speed = is_speed
        self.following: _Command | None = None


class _Leg:
    """The speed has an acceleration that decays with viscous friction, plus the lag's part."""

    def __init__(self, command: _Command, start_s: float, speed: float, angle: float) -> None:
        self.command = command
        self.start_s = start_s
        self.end_s = inf
        self.speed = speed
        self.angle = angle
        self.accel = self.decay = 0.0
        self.arrival_s = inf
        self.arrival_speed = 0.0
        """The exact speed at `arrival_s`, where rounding must not leave it just short."""
        self.motor_nm = 0.0
        self.lag_s = self.lagging_nm = 0.0
        """The motor's torque is `motor_nm`, plus `lagging_nm` decaying over `lag_s`."""
        self.lagging_accel = self.lagging_mean = 0.0
        """`accel` already holds this mean share of the lagging part."""

    def state_after(self, dt: float) -> tuple[float, float]:
        x = self.decay * dt
        if x < 0.002:  # The series is quicker, and the exact form would lose digits.
            first = 1.0 - x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0 - x / 120.0)))
            second = 0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0 - x / 120.0))
        else:
            first = -expm1(-x) / x
            second = (1.0 - first) / x
        speed = self.speed + self.accel * dt * first
        angle = self.angle + (self.speed + self.accel * dt * second) * dt
        if self.lagging_accel != 0.0:
            spent_s = -self.lag_s * expm1(-dt / self.lag_s)
            speed += self.lagging_accel * (spent_s - self.lagging_mean * dt)
            angle += self.lagging_accel * (
                self.lag_s * (dt - spent_s) - 0.5 * self.lagging_mean * dt * dt
            )
        return speed, angle

    def motor_after(self, dt: float) -> float:
        if self.lagging_nm == 0.0:
            return self.motor_nm
        return self.motor_nm + self.lagging_nm * exp(-dt / self.lag_s)

    def arrive(self, time_s: float, speed: float) -> None:
        if time_s < self.end_s:
            self.end_s = self.arrival_s = time_s
            self.arrival_speed = speed


class WheelMotion:
    def __init__(self, motor: Motor, speed: float) -> None:
        self._motor = motor
        self._newest = _Command(0.0, 0.0, False)
        self._legs = [self._plan(_Leg(self._newest, 0.0, speed, 0.0), 0.0)]

    def state_at(self, time_s: float) -> tuple[float, float]:
        """The speed, and the angle turned since time 0."""
        legs = self._legs
        leg = legs[-1]
        while time_s > leg.end_s:
            leg = self._after(leg)
            legs.append(leg)
        if time_s < leg.start_s:
            index = len(legs) - 1
            while index > 0 and time_s < legs[index].start_s:
                index -= 1
            leg = legs[index]
            if time_s < leg.start_s:
                return leg.speed, leg.angle + leg.speed * (time_s - leg.start_s)
        speed, angle = leg.state_after(time_s - leg.start_s)
        return leg.arrival_speed if time_s == leg.arrival_s else speed, angle

    def command(self, time_s: float, value: float, is_speed: bool) -> None:
        """A torque or a speed from `time_s` on, which is not before the last command's time."""
        command = _Command(time_s, value, is_speed)
        self._newest.following = command
        self._newest = command
        self._cut(time_s)

    def forget_before(self, time_s: float) -> None:
        legs = self._legs
        while len(legs) > 1 and legs[0].end_s < time_s:
            del legs[0]

    def change(self, time_s: float, motor: Motor) -> None:
        self.state_at(time_s)  # Up to then, the legs are the old motor's.
        self._motor = motor
        self._cut(time_s)

    def _cut(self, time_s: float) -> None:
        """Forget what was foreseen beyond a time."""
        legs = self._legs
        while len(legs) > 1 and legs[-1].start_s > time_s:
            legs.pop()
        legs[-1].end_s = min(legs[-1].end_s, time_s)

    def _after(self, leg: _Leg) -> _Leg:
        time_s, command = leg.end_s, leg.command
        speed, angle = leg.state_after(time_s - leg.start_s)
        if time_s == leg.arrival_s:
            speed = leg.arrival_speed
        while (following := command.following) is not None and following.time_s <= time_s:
            command = following
        motor_nm = leg.motor_after(time_s - leg.start_s)
        return self._plan(_Leg(command, time_s, speed, angle), motor_nm)

    def _plan(self, leg: _Leg, motor_before_nm: float) -> _Leg:
        motor, command = self._motor, leg.command
        if (following := command.following) is not None:
            leg.end_s = following.time_s
        if command.is_speed:
            if not self._ramp(leg, command.value):
                leg.motor_nm = self._drive(leg, motor.max_torque, command.value)
            return leg
        leg.motor_nm = torque = min(max(command.value, -motor.max_torque), motor.max_torque)
        since_s = leg.start_s - command.time_s
        # The friction's sign is judged by the mean torque, so the first legs are short.
        span_s = max(motor.lag_s / 32.0, 0.5 * since_s)
        if since_s < _LAG_SPAN * motor.lag_s and leg.start_s + span_s > leg.start_s:
            leg.end_s = min(leg.end_s, leg.start_s + span_s)
            before = min(max(motor_before_nm, -motor.max_torque), motor.max_torque)
            leg.lag_s, leg.lagging_nm = motor.lag_s, before - torque
            leg.lagging_mean = -expm1(-span_s / motor.lag_s) * motor.lag_s / span_s
            torque += leg.lagging_nm * leg.lagging_mean
        self._drive(leg, abs(torque), copysign(motor.max_speed, torque))
        if leg.accel != 0.0:
            leg.lagging_accel = leg.lagging_nm / motor.inertia
        return leg

    def _ramp(self, leg: _Leg, target: float) -> bool:
        """Returns whether the motor can make the ramp, friction and all."""
        motor = self._motor
        end_s = leg.command.time_s + motor.ramp_s
        if end_s <= leg.start_s:
            return False
        accel = (target - leg.speed) / (end_s - leg.start_s)
        friction = motor.coulomb + motor.viscous * max(abs(leg.speed), abs(target))
        if motor.inertia * abs(accel) + friction > motor.max_torque:
            return False
        leg.accel, leg.motor_nm = accel, motor.inertia * accel + copysign(friction, target)
        leg.arrive(end_s, target)
        return True

    def _drive(self, leg: _Leg, effort: float, target: float) -> float:
        """Push towards a speed, and hold it if the effort is enough. Returns the motor's torque."""
        motor, speed = self._motor, leg.speed
        friction = motor.coulomb + motor.viscous * abs(speed)
        if speed == 0.0 and effort <= friction:
            return 0.0
        if speed == target and effort >= friction:
            return copysign(friction, speed) if speed != 0.0 else 0.0
        torque = copysign(effort, target - speed if target != speed else speed)
        leg.accel = (torque - copysign(friction, speed if speed != 0.0 else torque)) / motor.inertia
        leg.decay = motor.viscous / motor.inertia
        if motor.coulomb > 0.0:
            leg.arrive(leg.start_s + _time_to_change(-speed, leg.accel, leg.decay), 0.0)
        leg.arrive(leg.start_s + _time_to_change(target - speed, leg.accel, leg.decay), target)
        return torque


def _time_to_change(change: float, accel: float, decay: float) -> float:
    """How long an exponentially decaying acceleration takes to add `change`, if it ever does."""
    if change == 0.0 or accel == 0.0 or (change > 0.0) != (accel > 0.0):
        return inf
    steady_s = change / accel
    if decay == 0.0:
        return steady_s
    return -log1p(-decay * steady_s) / decay if decay * steady_s < 1.0 else inf
