"""The gimbal's safe stop."""

from math import degrees

from bench.profile import GimbalEntry
from bench.runtime.safety.safe_stop import SafeStop
from drivers import Gimbal, GimbalReading


class GimbalSafeStop(SafeStop):
    def __init__(self, name: str, gimbal: Gimbal, entry: GimbalEntry) -> None:
        axes = (entry.azimuth, entry.elevation)
        braking_s = max(axis.max_rate_deg_s / axis.max_accel_deg_s2 for axis in axes)
        super().__init__(name, gimbal, braking_s, entry.driver)
        self._gimbal = gimbal

    async def _command_and_judge(self, elapsed_s: float) -> str | None:
        await self._stop_device(elapsed_s)
        reading = await self._gimbal.read()
        if reading.moving:
            return "still moving"
        self.state = f"at rest at {spell_position(reading)}"
        return None

    def _state_in_alarm(self) -> str:
        return "in alarm, at an unknown position"


def spell_position(reading: GimbalReading) -> str:
    azimuth, elevation = degrees(reading.azimuth_rad), degrees(reading.elevation_rad)
    return f"azimuth {azimuth:z.1f} deg, elevation {elevation:z.1f} deg"
