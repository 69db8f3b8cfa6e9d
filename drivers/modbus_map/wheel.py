"""A wheel on any Modbus motor drive."""

import time

from drivers.errors import DeviceAlarmError, DeviceError
from drivers.interfaces import TimeSource, WheelReading
from drivers.links.modbus import ModbusDevice, ModbusLink, Unit, Write, identifying
from drivers.modbus_map.maps import WheelMap
from drivers.modbus_map.register import Register
from drivers.modbus_map.unit import MappedUnit, Setting, describe


class MappedWheel(ModbusDevice):
    """The motor stays off until a command, so that an old setpoint never takes effect."""

    def __init__(
        self, link: ModbusLink, layout: WheelMap, *, now: TimeSource = time.monotonic
    ) -> None:
        super().__init__(link, layout.supervision.device_id)
        self._map = layout
        self._unit = Unit("wheel", link, layout.supervision.device_id)
        self._mapped = MappedUnit(self._unit, layout.supervision, now)
        self._is_idle = False
        self._commands = 0
        self._stopped_at: int | None = None
        """The value of `_commands` at the last stop, if it was acknowledged."""

    async def identify(self) -> str:
        with identifying("the wheel in this map"):
            alarm = await self._mapped.inspect()
            await self._mapped.values([self._map.speed])
        return describe("wheel", self._unit, self._map.supervision, alarm)

    async def enable(self) -> None:
        await self.stop()
        await self._mapped.supervise()
        await self._mapped.remember(*self._mapped.arming())
        await self._mapped.hold(*self._mapped.arming())

    async def read(self) -> WheelReading:
        try:
            await self._mapped.supervise()
        except DeviceAlarmError:
            self._mapped.forget()  # So that a speed command for the safe stop takes effect.
            raise
        return await self.peek()

    async def peek(self) -> WheelReading:
        time_s, (speed_rad_s,) = await self._mapped.values([self._map.speed])
        return WheelReading(time_s, speed_rad_s)

    async def read_housekeeping(self, name: str) -> float:
        return await self._mapped.read_housekeeping(name)

    async def idle(self) -> None:
        mapped, off = self._mapped, self._switching_off()
        if not self._is_idle:
            mapped.forget()
            commands = self._commands
            self._is_idle = await self._unit.write(*off) and self._commands == commands
            await mapped.hold(*mapped.arming())
        elif not await mapped.beat():
            await self._unit.write(off[0])  # Some drives count only writes as a sign of life.

    async def set_torque(self, torque_nm: float) -> None:
        await self._command("torque", self._map.torque_command, torque_nm)

    async def set_speed(self, speed_rad_s: float) -> None:
        await self._command("speed", self._map.speed_command, speed_rad_s)

    async def stop(self) -> None:
        self._mapped.forget()
        commands, self._stopped_at = self._commands, None
        await self._unit.halt(self._switching_off())
        self._stopped_at = commands

    async def _restore(self) -> None:
        # Without a stop, the watchdog may be all that switches the motor off.
        if self._stopped_at == self._commands:
            await self._mapped.restore(*self._mapped.arming())

    def _switching_off(self) -> list[Write]:
        """Every way the map has of switching the motor off."""
        layout, stop, enable = self._map, self._map.supervision.stop, self._map.supervision.enable
        settings: list[Setting] = [(stop.register, stop.on)] if stop else []
        if enable and enable.off is not None:
            settings.append((enable.register, enable.off))
        if layout.torque_command:
            settings.append((layout.torque_command, 0.0))
        if layout.mode:
            settings.append((layout.mode.register, layout.mode.torque))
        return [self._mapped.encode(*setting) for setting in settings]

    async def _command(self, kind: str, register: Register | None, value: float) -> None:
        mapped, mode = self._mapped, self._map.mode
        if register is None:
            raise DeviceError(f"{self._unit} has no {kind}_command register")
        try:
            setpoint = mapped.encode(register, value)
        except ValueError as error:
            raise DeviceError(f"{self._unit}: as a {kind}, {error}") from None
        if self._is_idle:
            mapped.forget()  # A restart since the last reading would have disarmed the watchdog.
        self._is_idle = False
        self._commands += 1
        choice = [(mode.register, mode.speed if kind == "speed" else mode.torque)] if mode else []
        if await mapped.hold(*mapped.arming()) and await self._unit.write(setpoint):
            await mapped.hold(*choice, *mapped.releasing(), *mapped.enabling())
