"""What a product supplies for each axis."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from typing import Final, NamedTuple

from drivers.errors import DeviceError
from drivers.interfaces import TimeSource
from drivers.links.modbus import ModbusLink, Unit, Write

_READY_POLLS: Final = 50
_READY_POLL_S: Final = 0.02


class AxisSample(NamedTuple):
    time_s: float
    position_rad: float
    rate_rad_s: float

    def position_at(self, time_s: float) -> float:
        return self.position_rad + self.rate_rad_s * (time_s - self.time_s)


class Drive(ABC):
    def __init__(self, axis_name: str, link: ModbusLink, device_id: int) -> None:
        self.unit = Unit(f"{axis_name} drive", link, device_id)

    @abstractmethod
    async def inspect(self) -> str | None:
        """Check that the drive is the one expected, and describe its alarm if it has one."""

    @abstractmethod
    async def moving(self) -> bool:
        """What the drive's status says. Raises DeviceAlarmError for an alarm or a restart."""

    @abstractmethod
    async def sample(self, now: TimeSource) -> AxisSample: ...

    @abstractmethod
    async def energise(self) -> None:
        """Make a released drive ready for moves."""

    @abstractmethod
    def encode_move(self, target_rad: float, speed_rad_s: float) -> Sequence[Write]:
        """An absolute move. Raises ValueError if the registers cannot hold it."""

    @abstractmethod
    async def halt(self) -> None:
        """Brake and hold position."""

    async def start(self, move: Sequence[Write]) -> None:
        await self.unit.write(*move)

    async def release(self) -> None:  # noqa: B027
        """Undo a `halt` that lasts."""

    async def peek(self, now: TimeSource) -> tuple[AxisSample, bool] | None:
        """A sample and whether it is moving, whatever its alarms. None if it has no position."""
        sample = await self.sample(now)
        return sample, bool(sample.rate_rad_s)

    async def read_housekeeping(self, name: str) -> float:
        raise DeviceError(f"{self.unit} has no housekeeping value called {name}")

    async def restore(self, is_stopped: bool) -> None:  # noqa: B027
        """Put back the settings that `energise` changed, just before the link is closed.

        `is_stopped` is whether both drives acknowledged a stop, with no move since.
        """

    async def _wait_until(self, is_ready: Callable[[], Awaitable[bool]], advice: str) -> None:
        for _ in range(_READY_POLLS):
            if await is_ready():
                return
            await asyncio.sleep(_READY_POLL_S)
        waited_s = _READY_POLLS * _READY_POLL_S
        raise DeviceError(f"{self.unit.name} is not ready after {waited_s:g} s; {advice}")
