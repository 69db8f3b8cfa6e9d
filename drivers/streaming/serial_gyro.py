"""The life of a gyro that streams on a serial line of its own."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterator
from math import nan
from typing import Generic, TypeVar

from drivers.errors import DeviceAbsentError, DeviceError, LinkLostError
from drivers.interfaces import TimeSource
from drivers.links import SerialDevice, SerialLink
from drivers.streaming.inbox import Inbox
from drivers.streaming.scanner import Scanner

_log = logging.getLogger(__name__)

_Frame = TypeVar("_Frame")
_MIN_ATTEMPTS = 4


class SerialGyro(SerialDevice, ABC, Generic[_Frame]):
    """A task takes each frame as it arrives, so that a slow reader misses no motion."""

    def __init__(
        self,
        link: SerialLink,
        scanner: Scanner[_Frame],
        *,
        timeout_s: float,
        now: TimeSource,
        lockstep: bool,
    ) -> None:
        super().__init__(link)
        self._scanner = scanner
        self._now = now
        self._inbox = Inbox(f"on {link.port}", timeout_s=timeout_s, now=now, lockstep=lockstep)
        self.counters = self._inbox.counters
        self._bytes_heard = 0
        self._identity = ""
        self._temperature_c = nan

    @property
    def discarded_bytes(self) -> int:
        return self._scanner.discarded_bytes

    async def open(self) -> None:
        await self.close()
        await super().open()
        self._bytes_heard = 0
        self._forget()
        self._inbox.listen(self._listen())

    async def stop(self) -> None:
        """The gyro moves nothing."""

    async def read_housekeeping(self, name: str) -> float:
        """The temperature comes with the samples, so nothing is sent for it."""
        if name != "temperature":
            raise ValueError(f"the gyro on {self.link.port} has no {name!r}. It has: temperature")
        return self._temperature_c

    async def close(self) -> None:
        await self._inbox.stop_listening()
        await super().close()

    async def _reopen_if_lost(self, identify: Callable[[], Awaitable[str]]) -> None:
        """A serial server may hang up while an operator takes minutes before `enable`."""
        try:
            await self._inbox.wait_until(lambda: True)
        except LinkLostError as error:
            if not (self._is_open and self._identity):
                raise
            _log.warning("%s. Opening it again.", error)
            await self.open()
            before = self._identity
            if (found := await identify()) != before:
                self._identity = before
                await self.close()
                raise DeviceError(f"{self.link.port} had a {before}, but now a {found}") from None

    @staticmethod
    def _attempts(at_least_s: float) -> Iterator[None]:
        """Yields for each attempt at a request: a few, and more while the unit may need them."""
        deadline_s, attempt = time.monotonic() + at_least_s, 0
        while attempt < _MIN_ATTEMPTS or time.monotonic() < deadline_s:
            attempt += 1
            yield

    @abstractmethod
    def _forget(self) -> None:
        """Drop what is known of the unit and its stream."""

    @abstractmethod
    def _take(self, frame: _Frame, arrived_s: float) -> None: ...

    def _unanswered(self, product: str) -> DeviceError:
        """Only silence is absence: anything else may be the real gyro, wrongly set up."""
        port = self.link.port
        form = f"{self.link.baud} baud, 8{self.link.parity}{self.link.stop_bits}"
        if not self._bytes_heard:
            return DeviceAbsentError(f"no {product} answers on {port}")
        if self.discarded_bytes + self._scanner.pending_bytes >= self._bytes_heard:
            return DeviceError(
                f"{port} sent {self._bytes_heard} bytes, but nothing that a {product} would. "
                f"Is it one, and set to {form}?"
            )
        return DeviceError(
            f"a {product} can be heard on {port} but does not answer. "
            f"Check the wiring from the host to its receiver, and that it is set to {form}"
        )

    async def _listen(self) -> None:
        while True:
            data = await self.link.read()
            arrived_s, restarts = self._now(), self.counters.restarts
            self._bytes_heard += len(data)
            for frame in self._scanner.feed(data):
                self._take(frame, arrived_s)
            if self.counters.restarts > restarts:
                self._inbox.fail("the gyro has rebooted: its clock began again")
            self._inbox.wake()
