"""One id on a Modbus link, as a driver speaks to it."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from drivers.errors import DeviceAbsentError, DeviceError, ExchangeError, LinkLostError
from drivers.interfaces import TimeSource
from drivers.links.modbus.link import ModbusLink
from drivers.links.modbus.replies import NoReplyError, RefusedError

_log = logging.getLogger(__name__)


class Write(NamedTuple):
    address: int
    words: Sequence[int]
    single: bool = False
    """One register by function 6, where the rest go by function 16."""


class Unit:
    """Every error starts with `name`."""

    def __init__(self, name: str, link: ModbusLink, device_id: int) -> None:
        if device_id not in (ids := link.device_ids):
            raise ValueError(f"an id must be from {ids[0]} to {ids[-1]}, not {device_id}")
        self.name = name
        self.link = link
        self.device_id = device_id
        self.failing = False
        """Whether the last exchange failed."""
        self.halts = 0
        self._is_new = True

    def __str__(self) -> str:
        return f"{self.name} (id {self.device_id})"

    async def read(self, address: int, count: int) -> list[int]:
        return (await self.read_stamped(address, count, time.monotonic))[1]

    async def read_stamped(
        self, address: int, count: int, now: TimeSource, *, inputs: bool = False
    ) -> tuple[float, list[int]]:
        """The first read is tried twice: a port that has just been opened may lose a request."""
        is_first, self._is_new = self._is_new, False
        try:
            reply = await self.link.read_stamped(self.device_id, address, count, now, inputs=inputs)
        except DeviceError as error:
            if is_first and isinstance(error, ExchangeError):
                try:
                    return await self.read_stamped(address, count, now, inputs=inputs)
                except NoReplyError:
                    pass  # If something was heard the first time, the device is not absent.
            raise self._failure(error) from error
        self.failing = False
        return reply

    async def write(self, *writes: Write) -> bool:
        """Write in order. A `halt` called meanwhile drops the rest, and the result is False."""
        halts = self.halts
        for write in writes:
            await self._write(write, urgent=False)
            if self.halts != halts:
                return False
        return True

    async def halt(self, writes: Iterable[Write]) -> None:
        """Send what stops the device, promptly. Each write is tried, whatever the others do."""
        self.halts += 1
        errors = []
        for write in writes:
            try:
                await self._write_urgently(write)
            except DeviceError as error:
                errors.append(error)
        if errors:
            raise errors[0]

    async def _write_urgently(self, write: Write) -> None:
        try:
            await self._write(write, urgent=True)
        except LinkLostError:
            try:
                await self.link.reconnect()
            except DeviceError as error:
                raise self._failure(error) from error
            await self._write(write, urgent=True)

    async def _write(self, write: Write, urgent: bool) -> None:
        try:
            await self.link.write(
                self.device_id, write.address, write.words, single=write.single, urgent=urgent
            )
        except DeviceError as error:
            raise self._failure(error) from error
        self.failing = False

    def _failure(self, error: DeviceError) -> DeviceError:
        self.failing = True
        return type(error)(f"{self.name}: {error}")


class ModbusDevice:
    """The `open` and `close` of a device on a link that others may share."""

    def __init__(self, link: ModbusLink, *device_ids: int) -> None:
        self.link = link
        self._device_ids = device_ids
        self._is_open = False

    async def open(self) -> None:
        if not self._is_open:
            await self.link.open(*self._device_ids)
            self._is_open = True

    async def close(self) -> None:
        if self._is_open:
            self._is_open = False
            try:
                await self._restore()
            except DeviceError as error:
                _log.warning("a setting could not be put back as it was found: %s", error)
            finally:
                await self.link.close(*self._device_ids)

    async def _restore(self) -> None:
        """Put back the settings that `enable` changed, as far as that is safe."""


@contextmanager
def identifying(product: str) -> Iterator[None]:
    """Makes silence absence, and any other failure one that a bench may not ride through."""
    try:
        yield
    except NoReplyError as error:
        raise DeviceAbsentError(str(error)) from error
    except RefusedError as error:
        raise DeviceError(f"what answers does not seem to be {product} ({error})") from error
    except DeviceError as error:
        raise DeviceError(f"cannot identify the {error}") from error
