"""The profile keys that every Modbus device has: how its bus is reached."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from bench.devices.settings import DriverSettings, Emulated, Transport, Wiring
from bench.files import Key, Name, NonNegative, Problem, Table, refuse, spell
from drivers import DeviceError
from drivers.links.modbus import ModbusLink
from sim_fallback.emulators import LOOPBACK
from sim_fallback.emulators.modbus import ModbusServer

DeviceId = Annotated[int, Field(ge=0, le=255)]
Parity = Literal["E", "O", "N"]

_AXES = ("azimuth", "elevation")
_USUAL_GAP_S = 0.00175
_SERIAL_KEYS = ("baud", "parity", "stop_bits", "gap_s", "echo")


def read_bytes(words: int) -> int:
    """The length of an RTU read and its reply together."""
    return 13 + 2 * words


def write_bytes(words: int, single: bool = False) -> int:
    return 16 if single and words == 1 else 17 + 2 * words


def for_axes(azimuth: dict[str, str], elevation: dict[str, str]) -> dict[str, str]:
    """A gimbal's housekeeping, from that of each axis."""
    return {
        f"{axis}_{name}": unit
        for axis, values in zip(_AXES, (azimuth, elevation), strict=True)
        for name, unit in values.items()
    }


class ModbusSettings(DriverSettings):
    transport: ClassVar[Transport] = "modbus"

    link: Literal["tcp", "rtu"]
    host: Name | None = None
    tcp_port: Annotated[int, Field(ge=1, le=65535)] = 502
    serial_port: Name | None = None
    baud: int = Field(default=19200, gt=0)
    parity: Parity = "E"
    stop_bits: Literal[1, 2] = 1
    gap_s: NonNegative | None = None
    reply_delay_s: NonNegative = 0.002
    echo: bool = False

    @model_validator(mode="after")
    def _address_suits_link(self) -> Self:
        stray, other_link = ("serial_port", "rtu") if self.link == "tcp" else ("host", "tcp")
        if getattr(self, stray):
            refuse(Problem((stray,), f'needs link = "{other_link}". Set that, or remove this key.'))
        return self

    @model_validator(mode="after")
    def _ids_suit_link(self) -> Self:
        for device_id in self.device_ids() if self.link == "rtu" else ():
            if not 1 <= device_id <= 247:
                why = "commands every device" if device_id == 0 else "is reserved"
                reason = f"on a serial bus, id {device_id} {why}. Give 1 to 247."
                refuse(Problem(self._id_key(device_id), reason))
        return self

    @abstractmethod
    def device_ids(self) -> Iterable[int]: ...

    @abstractmethod
    def cycle_bytes(self) -> list[int]:
        """The length of each exchange in one read and one command."""

    def location(self) -> str | None:
        ids = " and ".join(map(str, sorted(set(self.device_ids()))))
        bus = f"{self.host}:{self.tcp_port}" if self.host else self.serial_port
        return bus and f"{bus}, id {ids}"

    def cycle_s(self) -> float:
        if self.link == "tcp":
            return 0.0
        pause_s = self.reply_delay_s + self._gap_s()
        return sum(size * self._byte_s() + pause_s for size in self.cycle_bytes())

    def response_s(self) -> float:
        return self.cycle_s()

    def _id_key(self, device_id: int) -> Key:
        axes = [name for name in _AXES if hasattr(self, name)]
        return (*[name for name in axes if getattr(self, name).id == device_id][:1], "id")

    def _byte_s(self) -> float:
        return (9 + (self.parity != "N") + self.stop_bits) / self.baud

    def _gap_s(self) -> float:
        # The standard's character has 11 bits, and devices time the gap by it whatever they send.
        least_s = 3.5 * max(self._byte_s(), 11 / self.baud)
        return max(least_s, _USUAL_GAP_S if self.gap_s is None else self.gap_s)

    def _require_fit(self, parameters: Any) -> None:
        if found := [f"{spell(key)}: {message}" for key, message in self.problems(parameters)]:
            raise DeviceError(" ".join(found))

    def _shared_link(self, wiring: Wiring) -> ModbusLink:
        first, link = wiring.shared(("modbus", self.line()), lambda: (self, self._link(wiring)))
        for key in ("timeout_s", *(_SERIAL_KEYS if self.link == "rtu" else ())):
            if getattr(first, key) != getattr(self, key):
                raise DeviceError(
                    f"devices on {self.line()} differ in {key}; give them all the same"
                )
        return link

    def _link(self, wiring: Wiring) -> ModbusLink:
        timeout_s = self.timeout_for(wiring)
        if self.host:
            return ModbusLink.tcp(self.host, self.tcp_port, timeout_s=timeout_s)
        assert self.serial_port
        return ModbusLink.rtu(
            self.serial_port,
            baud=self.baud,
            parity=self.parity,
            timeout_s=timeout_s,
            gap_s=0.0 if wiring.lockstep and not wiring.faults else self._gap_s(),
            echo=self.echo,
            stop_bits=self.stop_bits,
        )

    async def _serve(self, emulator: ModbusServer, wiring: Wiring) -> Emulated:
        wiring.cleanup.push_async_callback(emulator.close)
        if self.link == "tcp":
            address = {"host": LOOPBACK, "tcp_port": await emulator.serve_tcp()}
        else:
            # An emulated port has neither parity nor an echoing adapter.
            address = {"serial_port": await emulator.serve_rtu(), "parity": "N", "echo": False}
        return Emulated(self.model_copy(update=address), emulator=emulator)


class DriveTable(Table):
    id: DeviceId
    zero_counts: int = Field(default=0, gt=-(2**31), lt=2**31)
    reversed: bool = False


class DrivePairSettings(ModbusSettings):
    """A gimbal on two drives of one product."""

    azimuth: DriveTable
    elevation: DriveTable

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        if self.azimuth.id == self.elevation.id:
            refuse(Problem(("elevation", "id"), "is the azimuth drive's id too. Change one."))
        return self

    def device_ids(self) -> tuple[int, int]:
        return self.azimuth.id, self.elevation.id
