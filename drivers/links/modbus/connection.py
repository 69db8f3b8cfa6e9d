"""The serial port or socket under a Modbus bus."""

import asyncio
from typing import Final, Literal, NamedTuple

from drivers.errors import DeviceError, LinkLostError
from drivers.links.serial import SerialLink
from drivers.links.serial_ports import ServerGreeting, server_address
from drivers.links.tap import Tap, tapping
from drivers.links.tcp import TcpLink

_LETTING_GO_S: Final = 0.05
"""A server that takes one client at a time needs a moment to see that the last has gone."""


class Line(NamedTuple):
    """Where a bus is, and how its frames are sent."""

    address: str | tuple[str, int]
    """A path, `socket://HOST:PORT`, or a host and a port."""
    is_rtu: bool
    baud: int = 19200
    parity: str = "N"
    stop_bits: int = 1
    echo: bool = False


class Connection:
    """Every byte that crosses it is shown to `tap` at once."""

    def __init__(self, name: str, line: Line, timeout_s: float, tap: Tap) -> None:
        self.name = name
        self.line = line
        self.is_wanted = False
        """Whether it is between `open` and `close`, even if it has been lost."""
        self._timeout_s = timeout_s
        self._tap = tap
        self._link: SerialLink | TcpLink | None = None
        self._greeting: ServerGreeting | None = None
        self._closes = 0

    @property
    def is_open(self) -> bool:
        return self._link is not None and self._link.is_open and not self.complaint

    @property
    def is_socket(self) -> bool:
        return not isinstance(self.line.address, str) or "://" in self.line.address

    @property
    def complaint(self) -> str | None:
        """Why a serial server's first bytes rule this connection out."""
        return self._greeting.complaint if self._greeting else None

    async def open(self) -> None:
        """Connect, in place of any earlier connection."""
        closes, was_open = self._closes, self.is_open
        await self._let_go()
        if was_open:
            await asyncio.sleep(_LETTING_GO_S)
        link = self._make_link()
        await link.open()
        if self._closes != closes:
            await link.close()
            raise self.lost()
        self._link, self.is_wanted = link, True

    async def reopen(self) -> None:
        if not self.is_wanted:
            raise self.lost()
        try:
            await self.open()
        except DeviceError as error:
            raise LinkLostError(f"lost the connection, and {error}") from error

    async def close(self) -> None:
        self.is_wanted = False
        self._closes += 1
        await self._let_go()

    def write(self, data: bytes) -> None:
        if self._link is None or not self.is_open:
            raise self.lost()
        self._link.discard_input()
        self._link.write(data)

    async def wait_for_bytes(self, deadline_s: float) -> None:
        """Raises TimeoutError at the deadline, and LinkLostError if the connection goes."""
        if self._link is None or self.complaint:
            raise self.lost()
        await self._link.read(deadline_s)

    def lost(self) -> LinkLostError:
        if not self.is_wanted:
            return LinkLostError(f"{self.name} is not open")
        if self.complaint:
            return LinkLostError(f"{self.name} {self.complaint}")
        return LinkLostError(f"lost the connection to {self.name}")

    def _make_link(self) -> SerialLink | TcpLink:
        line, address = self.line, self.line.address
        greeting = self._greeting = ServerGreeting() if self.is_socket else None

        def tap(direction: Literal["sent", "received"], data: bytes) -> None:
            if greeting is not None and direction == "received":
                greeting.hear(data)
            self._tap(direction, data)

        try:
            with tapping(tap):
                if isinstance(address, str) and greeting is None:
                    return SerialLink(address, line.baud, line.parity, line.stop_bits)
                host, port = server_address(address) if isinstance(address, str) else address
                return TcpLink(host, port, timeout_s=self._timeout_s)
        except ValueError as error:
            raise DeviceError(f"cannot open {self.name}: {error}") from error

    async def _let_go(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            await link.close()
