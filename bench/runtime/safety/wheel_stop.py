"""A wheel's safe stop."""

import logging

from bench.profile import WheelEntry, WheelStop
from bench.runtime.safety.safe_stop import SafeStop
from drivers import DeviceError, ExchangeError, Wheel, WheelReading

_log = logging.getLogger(__name__)

# A wheel is watched for this long. One still driven at a fifth of full torque would show.
_WATCH_S = 0.3
_SEEN_FRACTION = 0.2
_MAX_FAILURES = 2


class WheelSafeStop(SafeStop):
    """Hold and spin-down use the wheel's own speed loop. If that fails, it is left to coast."""

    def __init__(
        self, name: str, wheel: Wheel, entry: WheelEntry, mode: WheelStop, speed: float | None
    ) -> None:
        """`speed` is the last one read. A wheel with none that can be trusted coasts."""
        super().__init__(name, wheel, 0.0)
        self._wheel = wheel
        self._mode = "coast" if speed is None else mode
        self._tolerance = entry.speed_tolerance_rad_s
        self._top_accel = entry.max_torque_nm / entry.inertia_kg_m2
        self._steady_since: WheelReading | None = None
        self._failures = 0
        if speed is not None and mode != "coast":
            self._setpoint = speed if mode == "hold" else 0.0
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
            self._mode, self._steady_since = "coast", None
        await self._stop_device(elapsed_s)
        return self._judge(await self._wheel.read())

    async def _drive_to_setpoint(self, elapsed_s: float) -> str | None:
        await self._wheel.set_speed(self._setpoint)
        reading, self._failures = await self._wheel.read(), 0
        if abs(reading.speed_rad_s - self._setpoint) <= self._tolerance:
            return self._judge(reading)
        if elapsed_s > self._give_up_s:
            raise DeviceError(f"it stays at {reading.speed_rad_s:.4g} rad/s")
        return f"still at {reading.speed_rad_s:.4g} rad/s"

    def _judge(self, reading: WheelReading) -> str | None:
        """Safe once it has been watched for long enough without gaining speed."""
        first = self._steady_since or reading
        watched_s, change = reading.time_s - first.time_s, reading.speed_rad_s - first.speed_rad_s
        is_slowing = change * reading.speed_rad_s <= 0.0
        is_steady = abs(change) <= _SEEN_FRACTION * self._top_accel * max(watched_s, _WATCH_S)
        self._steady_since = first if is_slowing or is_steady else reading
        if self._steady_since is first and watched_s >= _WATCH_S:
            return None
        return f"not steady, at {reading.speed_rad_s:.4g} rad/s"
