"""A wheel's safe stop."""

import logging
from math import isfinite

from bench.profile import WheelEntry, WheelStop
from bench.runtime.safety.safe_stop import SafeStop
from bench.runtime.safety.speed_trend import SpeedTrend, spell_speed
from drivers import DeviceError, ExchangeError, Wheel, WheelReading

_log = logging.getLogger(__name__)

# A wheel that is still driven at this much of full torque is never confirmed.
_SEEN_FRACTION = 0.2
# Friction that the profile does not give may explain slowing by up to this much of full torque.
_MAX_FRICTION_FRACTION = 0.5
_REST_RAD_S = 0.01
_MAX_FAILURES = 2


class WheelSafeStop(SafeStop):
    """Hold and spin-down use the wheel's own speed loop. If that fails, it is left to coast."""

    def __init__(
        self, name: str, wheel: Wheel, entry: WheelEntry, mode: WheelStop, speed: float | None
    ) -> None:
        """`speed` is the last one read. A wheel with none that can be trusted coasts."""
        super().__init__(name, wheel, 0.0, entry.driver)
        self._wheel = wheel
        self._mode = mode if speed is not None and isfinite(speed) else "coast"
        self._entry = entry
        self._trend = SpeedTrend(entry)
        self._tolerance = entry.speed_tolerance_rad_s + self._trend.error_rad_s
        self._top_accel = entry.max_torque_nm / entry.inertia_kg_m2
        self._seen_accel = _SEEN_FRACTION * self._top_accel
        self.deadline_s += self._trend.time_to_resolve_s(0.5 * self._seen_accel)
        self._coasting_s = self.deadline_s
        self._braked_until_s: float | None = None
        self._has_gained_speed = False
        self._failures = 0
        if speed is not None and self._mode != "coast":
            top = entry.max_speed_rad_s  # The run may be ending because of an overspeed.
            self._setpoint = min(max(speed, -top), top) if mode == "hold" else 0.0
            self._give_up_s = self.deadline_s + 2.0 * abs(speed - self._setpoint) / self._top_accel
            self.deadline_s += self._give_up_s

    async def _command_and_judge(self, elapsed_s: float) -> str | None:
        if self._mode != "coast":
            try:
                if (reason := await self._drive_to_setpoint(elapsed_s)) or self._mode == "hold":
                    return reason
            except DeviceError as error:
                self._failures += 1
                if isinstance(error, ExchangeError) and self._failures < _MAX_FAILURES:
                    raise
                _log.warning("%s cannot %s, so it will coast: %s", self.name, self._mode, error)
            self._mode, self._has_gained_speed = "coast", False
            self._trend.clear()
        await self._stop_device(elapsed_s)
        return self._judge(await self._wheel.read(), elapsed_s)

    async def _drive_to_setpoint(self, elapsed_s: float) -> str | None:
        await self._wheel.set_speed(self._setpoint)
        reading, self._failures = await self._wheel.read(), 0
        if abs(reading.speed_rad_s - self._setpoint) <= self._tolerance:
            return self._judge(reading, elapsed_s)
        self._trend.clear()
        if elapsed_s > self._give_up_s:
            raise DeviceError(f"it stays at {reading.speed_rad_s:.4g} rad/s")
        return f"still at {reading.speed_rad_s:.4g} rad/s"

    def _judge(self, reading: WheelReading, elapsed_s: float) -> str | None:
        """Safe once it is certain not to be gaining speed, nor losing more than friction takes."""
        self._trend.add(reading)
        speed, ranges = reading.speed_rad_s, list(self._trend.ranges())
        friction = self._max_friction_accel(speed)
        steady = [each for each in ranges if -friction <= each.low and each.high < self._seen_accel]
        if ranges and ranges[0].low > self._seen_accel:
            self._has_gained_speed = True
        elif ranges and ranges[0].high < -friction and self._mode == "coast":
            self._wait_for_braking(abs(speed) / friction, elapsed_s)
        if not steady:
            return f"not steady, at {speed:.4g} rad/s"
        if self._may_be_at_own_limit(speed) and not any(each.high < 0.0 for each in steady):
            return f"not slowing from its top speed, at {speed:.4g} rad/s"
        self._describe(speed)
        return None

    def _max_friction_accel(self, speed: float) -> float:
        entry, model = self._entry, self._entry.model
        known_nm = model.coulomb_friction_nm + model.viscous_friction_nms * abs(speed)
        unknown = min(entry.max_lost_torque_fraction, _MAX_FRICTION_FRACTION) * self._top_accel
        return max(known_nm / entry.inertia_kg_m2 + self._seen_accel, unknown)

    def _may_be_at_own_limit(self, speed: float) -> bool:
        """There a driven wheel is steady too."""
        margin = -self._tolerance if self._has_gained_speed else self._tolerance
        return self._mode == "coast" and abs(speed) > self._entry.max_speed_rad_s + margin

    def _wait_for_braking(self, to_rest_s: float, elapsed_s: float) -> None:
        """Only at rest does a brake differ from a motor that will drive it on backwards."""
        if self._braked_until_s is None:
            self._braked_until_s = elapsed_s + to_rest_s
        wanted_s = min(elapsed_s, self._braked_until_s) + self._coasting_s
        if self.deadline_s <= 2.0 * self._coasting_s < wanted_s:
            _log.warning(
                "%s is braked or still driven, so it is watched until it rests.", self.name
            )
        self.deadline_s = max(self.deadline_s, wanted_s)

    def _describe(self, speed: float) -> None:
        rest = min(max(self._trend.error_rad_s, _REST_RAD_S), self._entry.speed_tolerance_rad_s)
        if self._mode == "coast":
            self.state = "at rest" if abs(speed) <= rest else f"coasting at {spell_speed(speed)}"
            self.shared_state = "wheel motors off"
        else:
            self.state = f"held at {spell_speed(speed)} by its own speed loop"

    def _state_in_alarm(self) -> str:
        return "in alarm, with its motor off and its speed unknown"
