"""The exchanges that every mapped device has: reading values, keeping settings, checking health."""

from collections.abc import Sequence
from contextlib import suppress
from math import isfinite, nan

from drivers.errors import DeviceAlarmError, DeviceError, ExchangeError
from drivers.interfaces import TimeSource
from drivers.links.modbus import RefusedError, Unit, Write
from drivers.modbus_map.maps import Supervision
from drivers.modbus_map.register import Register, blocks

Setting = tuple[Register, float]


class MappedUnit:
    def __init__(self, unit: Unit, supervision: Supervision, now: TimeSource) -> None:
        self._unit = unit
        self._map = supervision
        self._now = now
        self._held: dict[Register, list[int]] = {}
        self._found: dict[Register, list[int]] = {}
        self._beats = 0

    async def values(self, registers: Sequence[Register]) -> tuple[float, list[float]]:
        """The time at which the first was read, and the values in SI."""
        found: dict[Register, tuple[float, float]] = {}
        for is_input, span in blocks(registers):
            time_s, words = await self._unit.read_stamped(
                span.start, len(span), self._now, inputs=is_input
            )
            for each in registers:
                if each.is_input == is_input and each.address in span:
                    value = each.decode(words[each.address - span.start :][: len(each.span)])
                    if not isfinite(value):
                        raise ExchangeError(f"{self._unit}: 0x{each.address:04X} reads {value}")
                    found[each] = time_s, value
        return found[registers[0]][0], [found[each][1] for each in registers]

    async def read_housekeeping(self, name: str) -> float:
        if (register := self._map.housekeeping.get(name)) is None:
            raise DeviceError(f"{self._unit} has no {name} register")
        _, words = await self._unit.read_stamped(
            register.address, len(register.span), self._now, inputs=register.is_input
        )
        return value if isfinite(value := register.decode(words)) else nan

    async def inspect(self) -> str | None:
        """Check the identity, and describe any alarm."""
        if identity := self._map.identity:
            _, (found,) = await self.values([identity.register])
            if found != identity.value:
                raise DeviceError(
                    f"{self._unit}: its identity is {int(found):#x}, not {identity.value:#x}"
                )
        return await self._alarm()

    async def supervise(self) -> None:
        """Feed the watchdog, and raise DeviceAlarmError for an alarm or a lost setting."""
        await self.beat()
        if trouble := await self._alarm() or await self._lost_setting():
            raise DeviceAlarmError(f"{self._unit}: {trouble}")

    async def beat(self) -> bool:
        """Write the heartbeat, and say whether there was one to write."""
        heartbeat = self._map.watchdog.heartbeat if self._map.watchdog else None
        if not (heartbeat and (self._held or self._beats)):  # Not before it is armed.
            return False
        self._beats = self._beats % 0x7FFF + 1
        await self._unit.write(self.encode(heartbeat, self._beats))
        return True

    def encode(self, register: Register, value: float) -> Write:
        words = register.encode(value)
        return Write(register.address, words, self._map.single_writes and len(words) == 1)

    async def hold(self, *settings: Setting) -> bool:
        """Write those not known to be in force. False if a halt cut this short."""
        for register, value in settings:
            write = self.encode(register, value)
            if self._held.get(register) != write.words:
                self._held.pop(register, None)
                if not await self._unit.write(write):
                    return False
                self._held[register] = list(write.words)
        return True

    def forget(self) -> None:
        """Have `hold` write every setting again."""
        self._held.clear()

    async def remember(self, *settings: Setting) -> None:
        """Note what these registers hold before they are first changed."""
        for register, _ in settings:
            if register not in self._found:
                with suppress(RefusedError):  # A register that cannot be read cannot be put back.
                    self._found[register] = await self._unit.read(
                        register.address, len(register.span)
                    )

    async def restore(self, *settings: Setting) -> None:
        for register, value in settings:
            found, write = self._found.get(register), self.encode(register, value)
            self._held.pop(register, None)
            if found is not None and found != write.words:
                await self._unit.write(write._replace(words=found))

    def arming(self) -> list[Setting]:
        watchdog = self._map.watchdog
        return [(watchdog.register, watchdog.timeout_s)] if watchdog else []

    def releasing(self) -> list[Setting]:
        stop = self._map.stop
        return [(stop.register, stop.off)] if stop and stop.off is not None else []

    def enabling(self) -> list[Setting]:
        enable = self._map.enable
        return [(enable.register, enable.on)] if enable else []

    async def _alarm(self) -> str | None:
        if alarm := self._map.alarm:
            _, (value,) = await self.values([alarm.register])
            if code := int(value) & alarm.mask:
                return f"alarm {code:#x} (see the device's manual)"
        return None

    async def _lost_setting(self) -> str | None:
        witness = next((each for each in self._map.witnesses() if each in self._held), None)
        if witness is None:
            return None
        written = self._held[witness]
        found = await self._unit.read(witness.address, len(written))
        if found == written or self._held.get(witness) is not written:
            return None
        return (
            f"0x{witness.address:04X} has lost its setting, "
            "as after a restart, a tripped watchdog or an emergency stop"
        )


def describe(kind: str, unit: Unit, supervision: Supervision, alarm: str | None) -> str:
    identity = supervision.identity
    checked = f"identity {identity.value:#x}" if identity else "identity not checked"
    text = f"Modbus {kind} on {unit.link.name} (id {unit.device_id}, {checked})"
    return f"{text} with {alarm}" if alarm else text
