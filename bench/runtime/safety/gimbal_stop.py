"""The gimbal's safe stop."""

from bench.profile import GimbalEntry
from bench.runtime.safety.safe_stop import SafeStop
from drivers import Gimbal


class GimbalSafeStop(SafeStop):
    def __init__(self, name: str, gimbal: Gimbal, entry: GimbalEntry) -> None:
        axes = (entry.azimuth, entry.elevation)
        braking_s = max(axis.max_rate_deg_s / axis.max_accel_deg_s2 for axis in axes)
        super().__init__(name, gimbal, braking_s)
        self._gimbal = gimbal

    async def _command_and_judge(self, elapsed_s: float) -> str | None:
        await self._stop_device(elapsed_s)
        return "still moving" if (await self._gimbal.read()).moving else None
