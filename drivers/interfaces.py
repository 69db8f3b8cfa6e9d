"""What the bench asks of a wheel, a gimbal and a gyro, whatever the product. SI throughout."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

from drivers.rotation import Vec3

TimeSource = Callable[[], float]
"""The bench's clock in seconds, real or virtual. Readings are stamped with it."""


class WheelReading(NamedTuple):
    time_s: float
    speed_rad_s: float


class GimbalReading(NamedTuple):
    time_s: float
    azimuth_rad: float
    elevation_rad: float
    azimuth_rate_rad_s: float
    elevation_rate_rad_s: float
    moving: bool


class GimbalMove(NamedTuple):
    """Go to a position and stop there, so that a dead host leaves nothing running."""

    azimuth_rad: float
    elevation_rad: float
    azimuth_speed_rad_s: float
    elevation_speed_rad_s: float


class GyroReading(NamedTuple):
    time_s: float
    rate_rad_s: Vec3
    """The mean rate since the gyro's previous sample."""
    angle_rad: Vec3
    """Each axis's rate summed over time, so that a slow reader misses no motion."""


class Device(Protocol):
    """The life of a device: open, identify, enable, use, stop, close."""

    async def open(self) -> None:
        """Open the link. Raises DeviceAbsentError if there is none to open."""

    async def identify(self) -> str:
        """Check and describe what answers, changing nothing. Silence is DeviceAbsentError."""

    async def enable(self) -> None:
        """Make the device ready for commands, without moving it."""

    async def stop(self) -> None:
        """Command the safe state. May be called at any time after `identify`, and repeated."""

    async def close(self) -> None:
        """Release the link. Never raises, and may be repeated or follow a failed `open`."""


class Wheel(Device, Protocol):
    """A reaction wheel. Its safe state is motor off, coasting."""

    async def read(self) -> WheelReading: ...

    async def set_torque(self, torque_nm: float) -> None: ...

    async def set_speed(self, speed_rad_s: float) -> None:
        """Hand the wheel to its own speed loop, until the next torque or stop."""


class Gimbal(Device, Protocol):
    """An azimuth and elevation mount. Its safe state is at rest, holding position."""

    async def read(self) -> GimbalReading: ...

    async def move(self, move: GimbalMove) -> None:
        """Start a move, replacing any under way."""


class Gyro(Device, Protocol):
    """A three-axis rate gyro."""

    async def read(self) -> GyroReading:
        """Return the newest sample, first waiting for one if it has been returned before."""


@runtime_checkable
class Idles(Protocol):
    """A wheel that can coast and stay ready. One that cannot is given no torque instead."""

    async def idle(self) -> None:
        """Turn the motor off until the next command, which needs no `enable`.

        It is called in every period in place of a command, so it keeps any watchdog fed.
        """


@runtime_checkable
class Peeks(Protocol):
    """A device that can be read as it was found."""

    async def peek(self) -> WheelReading | GimbalReading | GyroReading | None:
        """A reading after `identify`, with or without `enable`, that changes nothing at all.

        It feeds no watchdog. None if the device, as it is set up now, cannot give one.
        """


@runtime_checkable
class HasHousekeeping(Protocol):
    async def read_housekeeping(self, name: str) -> float:
        """One of the slow values that its settings list, after `enable`. NaN if it has none yet."""
