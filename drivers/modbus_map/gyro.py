"""A three-axis gyro whose rates are polled over Modbus."""

import time

from drivers.errors import DeviceAlarmError
from drivers.interfaces import GyroReading, TimeSource
from drivers.links.modbus import ModbusDevice, ModbusLink, Unit, identifying
from drivers.modbus_map.maps import GyroMap
from drivers.modbus_map.register import Register
from drivers.modbus_map.unit import MappedUnit, describe
from drivers.rotation import ZERO, add_scaled


class MappedGyro(ModbusDevice):
    """Each rate stands for the whole time since the last read: what lies between is not seen."""

    def __init__(
        self, link: ModbusLink, layout: GyroMap, *, now: TimeSource = time.monotonic
    ) -> None:
        super().__init__(link, layout.supervision.device_id)
        self._map = layout
        self._unit = Unit("gyro", link, layout.supervision.device_id)
        self._mapped = MappedUnit(self._unit, layout.supervision, now)
        self._full_scale = [_full_scale(each, layout.range_rad_s) for each in layout.rates]
        self._last: GyroReading | None = None

    async def identify(self) -> str:
        with identifying("the gyro in this map"):
            alarm = await self._mapped.inspect()
            await self._mapped.values(self._map.rates)
        return describe("gyro", self._unit, self._map.supervision, alarm)

    async def enable(self) -> None:
        if (enable := self._map.supervision.enable) and enable.reads_back:
            await self._mapped.remember(*self._mapped.enabling())
        await self._mapped.hold(*self._mapped.enabling())

    async def stop(self) -> None:
        """The gyro moves nothing."""

    async def peek(self) -> GyroReading | None:
        enable = self._map.supervision.enable
        if enable and enable.reads_back:
            _, (state,) = await self._mapped.values([enable.register])
            if state != enable.on:
                return None
        time_s, (x, y, z) = await self._mapped.values(self._map.rates)
        return GyroReading(time_s, (x, y, z), self._last.angle_rad if self._last else ZERO)

    async def read_housekeeping(self, name: str) -> float:
        return await self._mapped.read_housekeeping(name)

    async def read(self) -> GyroReading:
        time_s, (x, y, z) = await self._mapped.values(self._map.rates)
        await self._mapped.supervise()
        rate, last = (x, y, z), self._last
        for name, value, full_scale in zip("xyz", rate, self._full_scale, strict=True):
            if abs(value) >= full_scale:
                raise DeviceAlarmError(f"{self._unit} is saturated about {name}")
        angle = ZERO if last is None else add_scaled(last.angle_rad, rate, time_s - last.time_s)
        self._last = GyroReading(time_s, rate, angle)
        return self._last

    async def _restore(self) -> None:
        if not self._unit.failing:
            await self._mapped.restore(*self._mapped.enabling())


def _full_scale(register: Register, range_rad_s: float) -> float:
    """What the register reads at the end of the gyro's range, or of its own."""
    least, most = register.limits
    return register.decode(register.encode(min(range_rad_s, most, -least)))
