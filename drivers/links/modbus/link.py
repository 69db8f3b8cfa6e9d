"""A Modbus bus, over RTU or TCP, that any number of devices may share."""

import time
from collections.abc import Callable, Sequence
from typing import Self

from pymodbus.client import ModbusBaseClient
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from drivers.errors import DeviceError
from drivers.interfaces import TimeSource
from drivers.links.modbus.connection import Line
from drivers.links.modbus.conversation import Conversation
from drivers.links.modbus.pymodbus_client import line_of, silence_pymodbus
from drivers.links.modbus.traffic import Traffic


class ModbusLink:
    """Made by `tcp` or `rtu`. Timeouts and gaps are wall-clock time.

    Devices may share one: each successful `open` is paired with one `close`.
    """

    def __init__(
        self,
        name: str,
        make_client: Line | Callable[..., ModbusBaseClient],
        timeout_s: float,
        gap_s: float = 0.0,
        byte_s: float = 0.0,
    ) -> None:
        """Of a pymodbus client, only the address and the line settings are used."""
        if not (timeout_s > 0.0 and gap_s >= 0.0):
            raise ValueError(f"need timeout_s > 0 and gap_s >= 0, not {timeout_s} and {gap_s}")
        silence_pymodbus()
        line = make_client if isinstance(make_client, Line) else line_of(make_client)
        self.name = name
        self.device_ids = range(1, 248) if line.is_rtu else range(256)
        """The ids that a device may have. On a serial bus, 0 would command every device."""
        self._bus = Conversation(name, line, Traffic(timeout_s, gap_s, byte_s), timeout_s)
        self._users = 0
        self._ids_in_use: set[int] = set()

    @classmethod
    def tcp(cls, host: str, port: int, *, timeout_s: float) -> Self:
        return cls(f"{host}:{port}", Line((host, port), is_rtu=False), timeout_s)

    @classmethod
    def rtu(
        cls,
        port: str,
        *,
        baud: int,
        parity: str,
        timeout_s: float,
        gap_s: float,
        echo: bool = False,
        stop_bits: int = 1,
    ) -> Self:
        """`port` is a path or `socket://HOST:PORT`, and `gap_s` the silence between frames.

        `echo` is for an adapter that hears itself. `timeout_s` leaves out the time on the wire.
        """
        line = Line(port, True, baud, parity, stop_bits, echo)
        return cls(port, line, timeout_s, gap_s, max(11, 9 + (parity != "N") + stop_bits) / baud)

    async def open(self, *device_ids: int) -> None:
        """The ids are the caller's alone until it gives them to `close`."""
        async with self._bus.turn:
            if taken := self._ids_in_use.intersection(device_ids):
                raise DeviceError(f"two devices on {self.name} have id {min(taken)}; change one")
            await self._bus.connect()
            self._users += 1
            self._ids_in_use.update(device_ids)

    async def reconnect(self) -> None:
        """Try once to restore a lost connection. A link that was closed stays closed."""
        async with self._bus.turn:
            await self._bus.reconnect()

    async def close(self, *device_ids: int) -> None:
        """Never raises."""
        self._ids_in_use.difference_update(device_ids)
        self._users = max(self._users - 1, 0)
        if not self._users:
            await self._bus.hang_up()

    async def read(self, device_id: int, address: int, count: int) -> list[int]:
        """Read holding registers (function 3)."""
        return (await self.read_stamped(device_id, address, count, time.monotonic))[1]

    async def read_stamped(
        self, device_id: int, address: int, count: int, now: TimeSource, *, inputs: bool = False
    ) -> tuple[float, list[int]]:
        """Also give the time midway between request and reply, which excludes any queueing.

        `inputs` reads input registers (function 4).
        """
        kind = ReadInputRegistersRequest if inputs else ReadHoldingRegistersRequest
        return await self._bus.ask(kind(dev_id=device_id, address=address, count=count), now)

    async def write(
        self,
        device_id: int,
        address: int,
        values: Sequence[int],
        *,
        single: bool = False,
        urgent: bool = False,
    ) -> None:
        """Write with function 16, or if `single`, one register with function 6.

        An `urgent` write must be safe to repeat. If the bus stalls before its turn, it is sent at
        once as well, and the device's other writes that are still waiting fail.
        """
        kind = WriteSingleRegisterRequest if single else WriteMultipleRegistersRequest
        request = kind(dev_id=device_id, address=address, count=len(values), registers=list(values))
        await (self._bus.insist(request) if urgent else self._bus.ask(request, time.monotonic))
