"""One TCP connection as a stream of bytes, with failures told apart as device errors."""

import asyncio
import errno
import socket
import struct
import time
from contextlib import suppress
from math import inf
from typing import Final, cast

from drivers.errors import DeviceAbsentError, DeviceError, LinkLostError
from drivers.links.serial_ports import keep_alive
from drivers.links.tap import Tap, current_tap
from drivers.wakeup import Wakeup

_MAX_UNREAD_BYTES: Final = 65536
_RESET_ON_CLOSE: Final = struct.pack("ii", 1, 0)


class TcpLink:
    """It never reconnects by itself. asyncio turns Nagle's algorithm off."""

    def __init__(self, host: str, port: int, *, timeout_s: float) -> None:
        self.name = f"{host}:{port}"
        self._address = host, port
        self._tap = current_tap()
        self._timeout_s = timeout_s
        self._connection: _Connection | None = None

    @property
    def is_open(self) -> bool:
        return self._connection is not None and not self._connection.transport.is_closing()

    async def open(self) -> None:
        """Connect, abandoning any earlier connection."""
        self.abandon()
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(self._timeout_s):
                _, self._connection = await loop.create_connection(
                    lambda: _Connection(self._tap), *self._address
                )
        except TimeoutError:
            raise DeviceAbsentError(
                f"no answer from {self.name} in {self._timeout_s:g} s"
            ) from None
        except (OSError, UnicodeError) as error:
            raise self._explain_failed_open(error) from error

    async def close(self) -> None:
        """Never raises, and may be repeated. What the system has taken to send still goes."""
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.transport.abort()
            await connection.ended.wait()

    def abandon(self) -> None:
        """Reset the connection, so that a request held up on this side is not delivered later."""
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(OSError):
                sock = connection.transport.get_extra_info("socket")
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            connection.transport.abort()

    def write(self, data: bytes) -> None:
        self._connected().transport.write(data)
        self._tap("sent", data)

    def discard_input(self) -> None:
        self._connected().unread.clear()

    async def read(self, deadline_s: float = inf) -> bytes:
        """Return what has arrived, waiting for at least one byte.

        Raises TimeoutError if none has by `deadline_s`, on `time.monotonic`.
        """
        while self._connection is None or not self._connection.unread:
            changed = self._connected().changed
            if time.monotonic() >= deadline_s:
                raise TimeoutError
            await changed.wait(deadline_s)
        data = bytes(self._connection.unread)
        self._connection.unread.clear()
        return data

    def _connected(self) -> "_Connection":
        if self._connection is None:
            raise LinkLostError(f"the link to {self.name} is closed")
        if self._connection.transport.is_closing():
            raise LinkLostError(f"lost the connection to {self.name}")
        return self._connection

    def _explain_failed_open(self, error: Exception) -> DeviceError:
        match error:
            case ConnectionRefusedError():
                return DeviceAbsentError(f"{self.name} refused the connection")
            case socket.gaierror() | UnicodeError():
                return DeviceError(f"cannot resolve the name of {self.name}: {error}")
            case OSError(errno=errno.EHOSTUNREACH):
                return DeviceAbsentError(f"no answer from {self.name}: {error}")
            # asyncio joins the failures of a name's several addresses into one text.
            case OSError(errno=None) if f"[Errno {errno.ECONNREFUSED}]" in str(error):
                return DeviceAbsentError(f"{self.name} refused the connection")
        return DeviceError(f"cannot connect to {self.name}: {error}")


class _Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, tap: Tap) -> None:
        self._tap = tap
        self.unread = bytearray()
        self.changed = Wakeup()
        self.ended = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        keep_alive(transport.get_extra_info("socket"))

    def data_received(self, data: bytes) -> None:
        self._tap("received", data)
        self.unread += data
        del self.unread[:-_MAX_UNREAD_BYTES]
        self.changed.wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self.ended.set()
        self.changed.wake()
