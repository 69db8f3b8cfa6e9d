"""A gimbal on any two Modbus position drives, or on one controller of two axes."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from math import floor

from drivers.drive_pair import AxisSample, Drive, DrivePair
from drivers.errors import DeviceError, ExchangeError
from drivers.interfaces import TimeSource
from drivers.links.modbus import ModbusLink, RefusedError, Write
from drivers.modbus_map.maps import AxisMap
from drivers.modbus_map.register import Register
from drivers.modbus_map.unit import MappedUnit, Setting

_log = logging.getLogger(__name__)


class MappedGimbal(DrivePair):
    product = "Modbus gimbal"
    expected = "the drive in this map"
    may_share_id = True

    def __init__(
        self,
        link: ModbusLink,
        azimuth: AxisMap,
        elevation: AxisMap,
        *,
        now: TimeSource = time.monotonic,
    ) -> None:
        super().__init__(
            _MappedDrive("azimuth", link, azimuth, now),
            _MappedDrive("elevation", link, elevation, now),
            now,
        )


class _MappedDrive(Drive):
    def __init__(self, name: str, link: ModbusLink, layout: AxisMap, now: TimeSource) -> None:
        super().__init__(name, link, layout.supervision.device_id)
        self._map = layout
        self._mapped = MappedUnit(self.unit, layout.supervision, now)
        self._last: AxisSample | None = None
        self._flagged_moving = self._may_be_moving = False
        self._start_is_checked = layout.start_release is not None

    async def inspect(self) -> str | None:
        return await self._mapped.inspect()

    async def moving(self) -> bool:
        await self._mapped.supervise()
        return self._flagged_moving

    async def sample(self, now: TimeSource) -> AxisSample:
        layout, last = self._map, self._last
        time_s, values = await self._mapped.values(layout.feedback())
        position_rad, rate_rad_s = values[0], 0.0
        self._flagged_moving = bool(layout.moving and int(values[-1]) & layout.moving.mask)
        if layout.rate:
            rate_rad_s = values[1]
        elif self._flagged_moving and last is not None:
            if time_s <= last.time_s:
                return last
            rate_rad_s = (position_rad - last.position_rad) / (time_s - last.time_s)
        self._last = AxisSample(time_s, position_rad, rate_rad_s)
        self._may_be_moving = self._flagged_moving or bool(rate_rad_s)
        return self._last

    async def peek(self, now: TimeSource) -> tuple[AxisSample, bool]:
        return await self.sample(now), self._flagged_moving

    async def read_housekeeping(self, name: str) -> float:
        return await self._mapped.read_housekeeping(name)

    async def energise(self) -> None:
        await self._mapped.remember(*self._settings())
        await self._mapped.hold(*self._settings(), *self._mapped.enabling())

    async def restore(self, is_stopped: bool) -> None:
        # An axis that is still braking needs its ramp, and may need its watchdog.
        if is_stopped and not self._may_be_moving:
            await self._mapped.restore(*self._settings())

    async def start(self, move: Sequence[Write]) -> None:
        self._may_be_moving = True
        if await self.unit.write(*move) and not self._start_is_checked:
            self._start_is_checked = True
            await self._warn_if_start_stays_set()

    def encode_move(self, target_rad: float, speed_rad_s: float) -> Sequence[Write]:
        command = self._map.speed_command
        # To many drives a speed of 0 means their default, which may be fast.
        slowest = command.step or 1e-6 * self._map.max_rate_rad_s
        speed = min(max(speed_rad_s, slowest), _at_most(command, self._map.max_rate_rad_s))
        target = self._mapped.encode(self._map.target, target_rad)
        return [self._mapped.encode(command, speed), *self._go_to(target)]

    async def halt(self) -> None:
        stop, start = self._map.supervision.stop, self._map.start
        writes = [self._mapped.encode(stop.register, stop.on)] if stop else []
        if stop and start and start.register != stop.register:
            writes += self._clearing_start()
        await self.unit.halt(writes)
        if not stop:
            target = await self._target_here()
            for write in self._go_to(target):  # One by one: no start without its target.
                await self.unit.halt([write])

    async def release(self) -> None:
        halts = self.unit.halts
        # With no start register, or one left set, a drive would run to any target left in it.
        writes = [*self._clearing_start(), await self._target_here()]
        writes += [self._mapped.encode(*setting) for setting in self._mapped.releasing()]
        if self.unit.halts == halts:
            await self.unit.write(*writes)

    def _settings(self) -> list[Setting]:
        settings = self._mapped.arming()
        if ramp := self._map.acceleration:
            settings.append((ramp, _at_most(ramp, self._map.max_accel_rad_s2)))
        return settings

    async def _warn_if_start_stays_set(self) -> None:
        if start := self._map.start:
            with suppress(RefusedError, ExchangeError):  # It is only advice.
                if (await self._mapped.values([start.register]))[1] == [start.value]:
                    _log.warning(
                        "%s: its start register stays set. If the drive starts on a rising edge, "
                        "it will move only once; give start a release value",
                        self.unit,
                    )

    async def _target_here(self) -> Write:
        _, (here_rad,) = await self._mapped.values([self._map.position])
        try:
            return self._mapped.encode(self._map.target, here_rad)
        except ValueError as error:
            raise DeviceError(f"{self.unit} is outside the range of its target: {error}") from None

    def _go_to(self, target: Write) -> list[Write]:
        start = [self._mapped.encode(*self._map.start)] if self._map.start else []
        # The target goes between the two, which gives a drive that polls time to see the edge.
        return [*self._clearing_start(), target, *start]

    def _clearing_start(self) -> list[Write]:
        start, code = self._map.start, self._map.start_release
        return [self._mapped.encode(start.register, code)] if start and code is not None else []


def _at_most(register: Register, limit: float) -> float:
    """The most that the register can say without passing the limit."""
    return floor(limit / register.step + 1e-9) * register.step if register.step else limit
