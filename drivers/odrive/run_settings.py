"""The settings that a run gives an axis, and putting back those that it found."""

import logging
from math import tau

from drivers.odrive.axis import Axis

_log = logging.getLogger(__name__)

CONTROL_MODE = "controller.config.control_mode"
WATCHDOG_ENABLED = "config.enable_watchdog"
_WATCHDOG_TIMEOUT = "config.watchdog_timeout"
_SPEED_LIMIT = "controller.config.vel_limit"
_PASSTHROUGH = 1
# Of a value read back, which has six decimals or at least seven digits.
_ROUNDING = 2e-6


class RunSettings:
    """Every call needs the link's turn. Nothing is saved to the drive's flash."""

    def __init__(
        self, axis: Axis, max_torque_nm: float, max_speed_rad_s: float, watchdog_s: float
    ) -> None:
        self._axis = axis
        limits = axis.firmware.torque_limits
        # In the order of writing. The type of a value is that of its property.
        self._wanted: dict[str, int | float] = {
            **{path: sign * float(max_torque_nm) for path, sign in limits.items()},
            _SPEED_LIMIT: max_speed_rad_s / tau,
            "controller.config.enable_torque_mode_vel_limit": 1,
            "controller.config.input_mode": _PASSTHROUGH,
            CONTROL_MODE: 1,
            _WATCHDOG_TIMEOUT: float(watchdog_s),
            WATCHDOG_ENABLED: 1,
        }
        self.found: dict[str, int | float] = {}
        """What is still to be put back."""

    async def apply(self) -> None:
        for path, value in self._wanted.items():
            if path not in self.found:
                self.found[path] = await self._read(path)
            await self._write(path, value)

    async def are_in_force(self) -> bool:
        """The limit is checked too, since a drive may start with its watchdog enabled."""
        if not await self._axis.integer(WATCHDOG_ENABLED):
            return False
        limit = self._wanted[_SPEED_LIMIT]
        return abs(await self._axis.real(_SPEED_LIMIT) - limit) <= _ROUNDING * max(limit, 1.0)

    async def restore(self) -> None:
        """Only for an idle axis, since it takes the watchdog and the limits away."""
        axis = self._axis
        # The run's last setpoint would otherwise act when someone next closes the loop.
        await axis.write_real("controller.input_vel", 0.0)
        await axis.write_real("controller.input_torque", 0.0)
        for path, value in reversed(list(self.found.items())):
            if path == _SPEED_LIMIT and abs(await axis.speed_turns_s()) > value:
                # Firmware 0.5 trips on overspeed even when idle, and the next run would refuse.
                _log.info("%s keeps the run's vel_limit: it is coasting above %g", axis.name, value)
            else:
                await self._write(path, value)
            del self.found[path]

    async def _read(self, path: str) -> int | float:
        is_real = isinstance(self._wanted[path], float)
        return await (self._axis.real(path) if is_real else self._axis.integer(path))

    async def _write(self, path: str, value: int | float) -> None:
        if path == WATCHDOG_ENABLED:  # A feed loads the timeout. With none it expires at once.
            await self._axis.integer("current_state", self._axis.feed)
        if isinstance(value, float):
            await self._axis.write_real(path, value)
        else:
            await self._axis.write_integer(path, value)
