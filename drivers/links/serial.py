"""A serial line, local or behind a TCP serial server, that never blocks the event loop."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from math import inf

from drivers.errors import DeviceError, ExchangeError, LinkLostError
from drivers.links.serial_ports import IDLE_S, Handle, ServerGreeting, close_port, open_port
from drivers.links.tap import current_tap
from drivers.links.turns import Turn, Turns
from drivers.wakeup import Wakeup

_log = logging.getLogger(__name__)

_MAX_UNREAD_BYTES = 65536


class SerialLink:
    """A line of 8-bit bytes at a path or `socket://HOST:PORT`, where the server sets the format.

    Drivers may share one: each successful `open` is paired with one `close`, and each request
    and its reply happen within a `turn`. If a server closed the connection while it was idle, the
    next turn connects again.
    """

    def __init__(self, port: str, baud: int, parity: str = "N", stop_bits: int = 1) -> None:
        if baud <= 0:  # To a terminal, 0 means "hang up".
            raise ValueError(f"the baud rate must be positive, not {baud}")
        self.port = port
        self.baud = baud
        self.parity = parity
        self.stop_bits = stop_bits
        self._tap = current_tap()
        self._handle: Handle | None = None
        self._fileno = -1
        self._why_down = "is not open"
        self._users = 0
        self._closing: asyncio.Future[None] | None = None
        self._opening = asyncio.Lock()
        self._turns = Turns()
        self._ordinary_turn = Turn(self._turns, urgent=False)
        self._urgent_turn = Turn(self._turns, urgent=True)
        self._opened_at = self._used_at_s = self._settle_s = 0.0
        self._greeting: ServerGreeting | None = None
        self._closed_idle = False
        self._unread = b""
        self._changed = Wakeup()

    @property
    def is_open(self) -> bool:
        return self._handle is not None

    async def open(self) -> None:
        async with self._opening:
            if self._users == 0:
                await self._attach()
            elif self._closed_idle:
                await self._reconnect()
            self._descriptor()
            self._users += 1

    async def close(self) -> None:
        self._users = max(self._users - 1, 0)
        if self._users == 0:
            self._closed_idle = False
            self._drop("is closed")
            await self._released()

    async def settle(self, duration_s: float) -> None:
        """Keep the line silent until it has been open this long, and discard what came meanwhile.

        Opening a port toggles DTR, which reboots some boards, and they may print as they start.
        """
        loop = asyncio.get_running_loop()
        self._settle_s = max(self._settle_s, duration_s)
        if self._opened_at + duration_s > loop.time():
            async with self.turn():
                await asyncio.sleep(self._opened_at + duration_s - loop.time())
                self.discard_input()

    def turn(self, *, urgent: bool = False) -> AbstractAsyncContextManager[None]:
        """Have the line to oneself. Turns are given in the order asked for, urgent ones first."""
        turn = self._urgent_turn if urgent else self._ordinary_turn
        return self._reconnecting(turn) if self._closed_idle else turn

    def keep_quiet(self, duration_s: float) -> None:
        """Hold the next turn back, so that it does not talk over a reply that may yet come."""
        self._turns.quiet_until_s = time.monotonic() + duration_s

    def discard_input(self) -> None:
        self._unread = b""

    def write(self, data: bytes) -> None:
        """Send now or fail: a command that waited in a queue would arrive stale."""
        try:
            written = os.write(self._descriptor(), data)
        except BlockingIOError:
            written = 0
        except OSError as error:
            self._drop(f"has gone: {error.strerror}")
            raise LinkLostError(f"{self.port} {self._why_down}") from error
        self._used_at_s = time.monotonic()
        self._tap("sent", data[:written])
        if written < len(data):
            raise ExchangeError(f"{self.port} is backed up: it took {written} of {len(data)} bytes")

    async def read(self, deadline_s: float = inf) -> bytes:
        """Return what has arrived, waiting for at least one byte.

        Raises TimeoutError if none has by `deadline_s`, on `time.monotonic`.
        """
        while not self._unread:
            self._descriptor()
            if time.monotonic() >= deadline_s:
                raise TimeoutError
            await self._changed.wait(deadline_s)
        data, self._unread = self._unread, b""
        return data

    async def _attach(self) -> None:
        await self._released()
        self._handle = await self._connect()
        self._opened_at, self._used_at_s = asyncio.get_running_loop().time(), time.monotonic()
        self._unread, self._closed_idle = b"", False
        self._greeting = ServerGreeting() if "://" in self.port else None
        self._fileno = self._handle.fileno()
        asyncio.get_running_loop().add_reader(self._fileno, self._receive)

    @asynccontextmanager
    async def _reconnecting(self, turn: Turn) -> AsyncIterator[None]:
        async with turn:
            async with self._opening:
                if self._closed_idle:
                    await self._reconnect()
            yield

    async def _reconnect(self) -> None:
        try:
            await self._attach()
        except DeviceError as error:
            self._closed_idle, self._why_down = False, f"was closed while idle, and {error}"
            raise LinkLostError(f"{self.port} {self._why_down}") from error
        if self._users == 0:  # Closed meanwhile.
            self._drop("is closed")
            return
        _log.warning("the connection to %s was closed while idle, so it was made again", self.port)
        await asyncio.sleep(self._settle_s)  # The server has opened its port anew.
        self.discard_input()

    def _descriptor(self) -> int:
        if self._handle is None:
            raise LinkLostError(f"{self.port} {self._why_down}")
        return self._fileno

    def _receive(self) -> None:
        try:
            data = os.read(self._fileno, 4096)
        except BlockingIOError:
            return
        except OSError as error:
            self._lose(f"has gone: {error.strerror}")
            return
        if not data:
            self._lose("has gone: unplugged, or closed at the far end")
            return
        self._tap("received", data)
        self._unread = (self._unread + data)[-_MAX_UNREAD_BYTES:]
        self._changed.wake()
        if (greeting := self._greeting) is not None:
            self._used_at_s = time.monotonic()
            greeting.hear(data)
            if greeting.complaint:
                self.discard_input()
                self._drop(greeting.complaint)

    def _lose(self, why: str) -> None:
        is_idle = time.monotonic() - self._used_at_s >= IDLE_S
        self._closed_idle = is_idle and "://" in self.port
        self._drop(why)

    def _drop(self, why: str) -> None:
        """Let go at once: a replugged adapter gets a new name while the old one is held."""
        if (handle := self._handle) is not None:
            self._handle, self._why_down = None, why
            asyncio.get_running_loop().remove_reader(handle.fileno())
            self._release(handle)
            self._changed.wake()

    def _release(self, handle: Handle) -> None:
        # Closing a terminal waits for its output to drain.
        self._closing = asyncio.get_running_loop().run_in_executor(None, close_port, handle)

    async def _released(self) -> None:
        if self._closing is not None:
            await asyncio.shield(self._closing)

    async def _connect(self) -> Handle:
        attempt = asyncio.get_running_loop().run_in_executor(
            None, open_port, self.port, self.baud, self.parity, self.stop_bits
        )
        try:
            return await asyncio.shield(attempt)
        except asyncio.CancelledError:
            attempt.add_done_callback(self._release_unwanted)  # The thread cannot be cancelled.
            raise

    def _release_unwanted(self, attempt: "asyncio.Future[Handle]") -> None:
        if attempt.exception() is None:
            close_port(attempt.result())  # Nothing was written, so there is nothing to wait for.
