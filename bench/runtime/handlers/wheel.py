"""A wheel's handler."""

from collections.abc import Callable
from math import exp, inf
from typing import Final, cast

from bench.errors import BenchAbortedError
from bench.flight.allocation import WheelLimits
from bench.profile import WheelEntry, WheelStop
from bench.record import Channel, Row
from bench.runtime.components.component import Layout
from bench.runtime.handlers.handler import Binding, DeviceHandler
from bench.runtime.safety.wheel_stop import WheelSafeStop
from drivers import Device, Wheel, WheelReading
from drivers.interfaces import Idles
from sim_fallback.plant.follower import TachometerFollower

_OVERSPEED: Final = 1.05
# Missing torque is averaged over this long, or over this many readings if that is longer.
_AVERAGE_S: Final = 2.0
_AVERAGE_READINGS: Final = 20.0
# A speed setpoint leads the wheel by at most this long at full torque, or this many periods.
_LEAD_S: Final = 0.5
_LEAD_PERIODS: Final = 3.0


def wheel_channels(name: str) -> list[Channel]:
    return [Channel(name, "rad_s"), Channel(f"{name}_torque", "nm")]


class WheelHandler(DeviceHandler[WheelReading]):
    def __init__(self, device: Wheel, entry: WheelEntry, hookup: Binding) -> None:
        super().__init__(entry, hookup)
        self.device = device
        self.entry = entry
        self.limits = WheelLimits(entry.inertia_kg_m2, entry.max_torque_nm, entry.max_speed_rad_s)
        self.torque_nm = 0.0
        self.retired_at_s = inf
        self.can_be_spared: Callable[[WheelHandler], bool] = lambda wheel: False
        self.top_accel_rad_s2 = entry.max_torque_nm / entry.inertia_kg_m2
        self.follower: TachometerFollower | None = None
        """The plant's view of a real wheel, which is told of each reading and command."""
        self._speed_at = self._torque_at = 0
        self._takes_speed = entry.command == "speed"
        self._tolerance_rad_s = entry.speed_tolerance_rad_s
        self._max_missing_nm = entry.max_lost_torque_fraction * entry.max_torque_nm
        self._applied_nm = 0.0
        self._missing_nm = 0.0
        self._setpoint: WheelReading | None = None
        self._is_stopped = False
        self._can_idle = isinstance(device, Idles)
        self._is_coasting = True
        self._has_been_driven = False

    @property
    def is_retired(self) -> bool:
        return self.retired_at_s < inf

    def any_device(self) -> Device:
        return self.device

    def place_channels(self, layout: Layout) -> None:
        self._speed_at, self._torque_at = [layout.place([c]) for c in wheel_channels(self.name)]

    def record(self, row: Row) -> None:
        row[self._speed_at], row[self._torque_at] = self.reading.speed_rad_s, self.torque_nm

    def safe_stop(self, wheel_stop: WheelStop) -> WheelSafeStop:
        speed = self.reading.speed_rad_s if self.has_reading and not self.is_retired else None
        if wheel_stop == "hold" and not self._has_been_driven:
            wheel_stop = "coast"  # Holding would turn on a motor that no step has asked for.
        return WheelSafeStop(self.name, self.device, self.entry, wheel_stop, speed)

    def describe(self) -> str:
        speed = self.reading.speed_rad_s
        return "at rest" if speed == 0.0 else f"turning at {speed:.4g} rad/s"

    def coast(self) -> None:
        """Keep the motor off until the next `command`."""
        self.torque_nm, self._is_coasting = 0.0, True

    def last_speed_rad_s(self) -> float:
        return self.reading.speed_rad_s if self.has_reading else 0.0

    def command(self, torque_nm: float) -> None:
        if not abs(torque_nm) < inf:
            raise BenchAbortedError(f"{self.name}: refused a torque of {torque_nm}.")
        low, high = self.limits.torque_range(self.reading.speed_rad_s)
        self.torque_nm = 0.0 if self.is_retired else min(max(torque_nm, low), high)
        self._is_coasting, self._has_been_driven = False, True

    def fail(self, cause: str) -> None:
        if self.is_retired:
            return
        if not self.can_be_spared(self):
            super().fail(cause)
        self.retired_at_s = self._now()
        self.notices.append(("wheel-lost", f"going on without {self.name}: {cause}"))

    def require_fresh(self, now_s: float) -> None:
        super().require_fresh(now_s)
        is_overdue = now_s - self.retired_at_s > self._stale_after_s
        if is_overdue and not self._is_stopped and self.entry.can_run_away:
            super().fail("it has failed, and may still be driving: it will not acknowledge a stop")

    async def _read_device(self) -> WheelReading:
        return await self.device.read()

    async def _write(self) -> None:
        torque_nm, sent_s = self.torque_nm, self._note_sending()
        if self.is_retired:
            if not self._is_stopped:
                await self.device.stop()
                self._is_stopped = True
        elif self._is_coasting:
            await self._idle()
        elif self._takes_speed:
            await self.device.set_speed(self._next_setpoint(torque_nm))
        else:
            await self.device.set_torque(torque_nm)
        self._applied_nm = torque_nm
        if self.follower is not None:
            self.follower.take_command(sent_s, torque_nm)

    async def _idle(self) -> None:
        if self._can_idle:
            self._setpoint = None
            await cast(Idles, self.device).idle()
        elif self.entry.driver.takes_torque:
            self._setpoint = None
            await self.device.set_torque(0.0)
        elif self._has_been_driven:  # A wheel with only a speed loop can do no better than hold.
            await self.device.set_speed(self._next_setpoint(0.0))

    def _next_setpoint(self, torque_nm: float) -> float:
        """The speed that the torque would reach by the next command."""
        limits, speed = self.limits, self.reading.speed_rad_s
        since_s, setpoint = self._setpoint or (self._now() - 1.0 / self.rate_hz, speed)
        lead_s = max(_LEAD_S, _LEAD_PERIODS / self.rate_hz)
        setpoint += torque_nm / limits.inertia_kg_m2 * min(self._now() - since_s, lead_s)
        lead = lead_s * self.top_accel_rad_s2
        setpoint, top = min(max(setpoint, speed - lead), speed + lead), limits.max_speed_rad_s
        self._setpoint = WheelReading(self._now(), min(max(setpoint, -top), top))
        return self._setpoint.speed_rad_s

    def _why_implausible(self, reading: WheelReading) -> str | None:
        last = self.reading
        # Twice, for friction and an inertia that is known only roughly.
        reach = 2.0 * self.top_accel_rad_s2 * (reading.time_s - last.time_s) + self._tolerance_rad_s
        if abs(reading.speed_rad_s - last.speed_rad_s) <= reach:
            return None
        return f"the speed jumps from {last.speed_rad_s:.4g} to {reading.speed_rad_s:.4g} rad/s"

    def _supervise(self, previous: WheelReading) -> None:
        limits, speed = self.limits, self.reading.speed_rad_s
        if self.follower is not None:
            self.follower.take_reading(self.reading.time_s, speed)
        if abs(speed) > _OVERSPEED * limits.max_speed_rad_s:
            # No spare makes up for this.
            super().fail(
                f"overspeed: {speed:.4g} rad/s, against a limit of {limits.max_speed_rad_s:g}"
            )
        if (dt := self.reading.time_s - previous.time_s) <= 0.0:
            return
        missing_nm = self._applied_nm - limits.inertia_kg_m2 * (speed - previous.speed_rad_s) / dt
        kept = exp(-dt / max(_AVERAGE_S, _AVERAGE_READINGS / self.rate_hz))
        self._missing_nm = kept * self._missing_nm + (1.0 - kept) * missing_nm
        if abs(self._missing_nm) > self._max_missing_nm:
            self.fail(
                f"following error: {abs(self._missing_nm):.3g} N m of torque is unaccounted for"
            )
