"""The gimbal: two drives on one link. Only absolute moves are sent, so every motion ends."""

import asyncio
from collections.abc import Sequence
from math import degrees, inf
from typing import ClassVar, Final

from drivers.drive_pair.drive import AxisSample, Drive
from drivers.errors import DeviceAbsentError, DeviceError, LinkLostError
from drivers.interfaces import GimbalMove, GimbalReading, TimeSource
from drivers.links.modbus import ModbusDevice, Write, identifying

_AXES: Final = ("azimuth", "elevation")


class DrivePair(ModbusDevice):
    """Alarms are reported and never cleared."""

    product: ClassVar[str]
    expected: ClassVar[str]
    """Completes "what answers does not seem to be ..."."""
    keeps_position: ClassVar[bool] = False
    """Whether positions survive a power cut. If not, the status that vouches for them is read
    after them."""
    may_share_id: ClassVar[bool] = False
    """Whether one controller may drive both axes."""

    def __init__(self, azimuth: Drive, elevation: Drive, now: TimeSource) -> None:
        ids = azimuth.unit.device_id, elevation.unit.device_id
        if ids[0] == ids[1] and not self.may_share_id:
            raise ValueError(f"both axes have id {ids[0]}; each drive needs its own")
        super().__init__(azimuth.unit.link, *ids)
        self._now = now
        self._drives = (azimuth, elevation)
        self._stopping = asyncio.Lock()
        self._stops = 0
        self._is_stopped = False
        # For each drive, the value of `_stops` when it was last released.
        self._released_at: dict[Drive, int] = {}

    async def identify(self) -> str:
        found: list[str] = []
        silent: list[str] = []
        for drive in self._drives:
            try:
                found.append(await self._describe(drive))
            except DeviceAbsentError as error:
                silent.append(str(error))
        if not found:
            raise DeviceAbsentError("; ".join(silent))
        if silent:
            raise DeviceError(f"only one drive answers; check ids, power and wiring ({silent[0]})")
        return f"{self.product} on {self.link.name}: {', '.join(found)}"

    async def enable(self) -> None:
        stops = self._stops
        await self._moving()  # Release neither if one has an alarm.
        for drive in self._drives:
            await self._release(drive, stops)
            await drive.energise()

    async def read(self) -> GimbalReading:
        # With the status first, positions are fresh, and final if the drives are at rest.
        moving = self.keeps_position and await self._moving()
        azimuth = await self._drives[0].sample(self._now)
        elevation = await self._drives[1].sample(self._now)
        if not self.keeps_position:
            moving = await self._moving()
        return _reading(azimuth, elevation, moving)

    async def peek(self) -> GimbalReading | None:
        azimuth, elevation = [await drive.peek(self._now) for drive in self._drives]
        if azimuth is None or elevation is None:
            return None
        return _reading(azimuth[0], elevation[0], azimuth[1] or elevation[1])

    async def read_housekeeping(self, name: str) -> float:
        axis, _, value = name.partition("_")
        if axis not in _AXES:
            raise DeviceError(f"{name} must start with azimuth_ or elevation_")
        return await self._drives[_AXES.index(axis)].read_housekeeping(value)

    async def move(self, move: GimbalMove) -> None:
        """A `stop` called meanwhile wins: the rest of the move is not sent."""
        motions = (
            _encode(self._drives[0], move.azimuth_rad, move.azimuth_speed_rad_s),
            _encode(self._drives[1], move.elevation_rad, move.elevation_speed_rad_s),
        )
        stops = self._stops
        async with self._stopping:  # An earlier stop finishes before it is released.
            if self._stops == stops:
                self._is_stopped = False
        for drive, motion in zip(self._drives, motions, strict=True):
            if self._released_at.get(drive) != stops:
                await self._release(drive, stops)
            if self._stops == stops:
                await drive.start(motion)

    async def stop(self) -> None:
        """Halt both drives, neither waiting on the other's failure."""
        self._stops += 1
        async with self._stopping:
            # A dead drive holds the bus for two timeouts, so the live one goes first.
            drives = sorted(self._drives, key=lambda drive: drive.unit.failing)
            errors = [error for error in await asyncio.gather(*map(_halt, drives)) if error]
            self._is_stopped = not errors
        if errors:
            worst = max(errors, key=lambda error: isinstance(error, LinkLostError))
            raise type(worst)(f"stop not acknowledged: {'; '.join(map(str, errors))}")

    async def _restore(self) -> None:
        errors = []
        # Backwards, since the axes of one controller may have changed the same setting in turn.
        for drive in reversed(self._drives):
            try:
                await drive.restore(self._is_stopped)
            except DeviceError as error:
                errors.append(str(error))
        if errors:
            raise DeviceError("; ".join(errors))

    async def _moving(self) -> bool:
        return any([await drive.moving() for drive in self._drives])

    async def _release(self, drive: Drive, stops: int) -> None:
        if self._stops == stops:
            await drive.release()
            self._released_at[drive] = stops

    async def _describe(self, drive: Drive) -> str:
        with identifying(self.expected):
            alarm = await drive.inspect()
            sample = await drive.sample(self._now)
        text = f"{drive.unit} at {degrees(sample.position_rad):.3f} deg"
        return f"{text} with {alarm}" if alarm else text


def _reading(azimuth: AxisSample, elevation: AxisSample, moving: bool) -> GimbalReading:
    return GimbalReading(
        elevation.time_s,
        azimuth.position_at(elevation.time_s),
        elevation.position_rad,
        azimuth.rate_rad_s,
        elevation.rate_rad_s,
        bool(moving or azimuth.rate_rad_s or elevation.rate_rad_s),
    )


def _encode(drive: Drive, target_rad: float, speed_rad_s: float) -> Sequence[Write]:
    try:
        if not 0.0 <= speed_rad_s < inf:
            raise ValueError(f"a speed must be finite and not negative, not {speed_rad_s} rad/s")
        return drive.encode_move(target_rad, speed_rad_s)
    except ValueError as error:
        raise DeviceError(f"{drive.unit.name}: {error}") from None


async def _halt(drive: Drive) -> DeviceError | None:
    try:
        await drive.halt()
    except DeviceError as error:
        return error
    return None
