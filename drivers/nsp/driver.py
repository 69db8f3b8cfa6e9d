"""A reaction wheel that speaks NSP on a serial line."""

import asyncio
import logging
import re
import time
from collections.abc import Awaitable, Callable
from math import inf, nan
from typing import TypeVar

from drivers.errors import DeviceAbsentError, DeviceError, ExchangeError
from drivers.interfaces import TimeSource, WheelReading
from drivers.links import SerialDevice, SerialLink
from drivers.nsp.codec import HOST_ADDRESS, Command, Message, pack_mode, unpack_file
from drivers.nsp.conversation import Conversation, SilenceError
from drivers.nsp.models import model_named

_log = logging.getLogger(__name__)

_BOOTLOADER = "Bootloader"
# The first request after a port opens or has been idle can be lost.
_ATTEMPTS = 3
# What the only driver known to have run a real wheel allows for INIT.
_START_S = 3.0
_START_ATTEMPTS = 2
_START_PAUSE_S = 0.02
# Long enough for a healthy exchange to finish undisturbed.
_STOP_PATIENCE_S = 0.01
# Serial servers hang up on a connection that has been idle for a minute or so.
_KEEP_ALIVE_S = 10.0

_Result = TypeVar("_Result")


class NspWheel(SerialDevice):
    """`timeout_s`, for each reply, and `settle_s` are wall-clock times; `now` stamps readings."""

    def __init__(
        self,
        link: SerialLink,
        *,
        model: str,
        address: int,
        timeout_s: float,
        settle_s: float = 0.0,
        now: TimeSource = time.monotonic,
    ) -> None:
        if not 0 <= address <= 0xFF or address == HOST_ADDRESS:
            raise ValueError(
                f"a wheel's address is one byte and not the host's {HOST_ADDRESS:#04x}, "
                f"so it cannot be {address:#04x}"
            )
        if not 0.0 < timeout_s < inf:
            raise ValueError(f"timeout_s must be positive and finite, not {timeout_s}")
        super().__init__(link, settle_s)
        self._model = model_named(model)
        self._idle = pack_mode(self._model.idle_mode, 0.0)
        self._speed_file = bytes((self._model.speed_file,))
        self._wheel = Conversation(link, address, timeout_s)
        self._now = now
        self._stops = 0
        self._is_enabled = False
        self._keep_alive: asyncio.Task[None] | None = None
        self._refused_housekeeping: set[str] = set()

    async def open(self) -> None:
        await super().open()
        self._wheel.join()

    async def close(self) -> None:
        self._is_enabled = False
        self._wheel.leave()
        try:
            await self._end_keep_alive()
        finally:
            await super().close()

    async def identify(self) -> str:
        try:
            identity = await self._with_retries(self._checked_identity)
        except SilenceError as error:
            raise DeviceAbsentError(f"{error}, in {_ATTEMPTS} attempts") from None
        except ExchangeError as error:
            raise DeviceError(str(error)) from None
        if not self._is_enabled and self._keep_alive is None:
            self._keep_alive = asyncio.create_task(self._keep_link_alive())
        return identity

    async def enable(self) -> None:
        """Start the application if need be, and idle the motor: a spinning rotor coasts."""
        await self._end_keep_alive()
        in_bootloader = _BOOTLOADER in await self._with_retries(self._checked_identity)
        if not in_bootloader and not await self._with_retries(self._idles):
            if self._model.says_its_name:
                raise DeviceError(f"{self._wheel.name} refused to idle")
            in_bootloader = True
        if in_bootloader:
            await self._start_application()
        self._is_enabled = True

    async def read(self) -> WheelReading:
        return self._speed(*await self._read_file(self._speed_file))

    async def peek(self) -> WheelReading | None:
        """None in the bootloader, which has no speed to give."""
        if _BOOTLOADER in await self._with_retries(self._checked_identity):
            return None
        time_s, reply = await self._with_retries(lambda: self._read_in_turn(self._speed_file))
        # A refusal is the only sign of the bootloader on a wheel that does not name it.
        return self._speed(time_s, reply) if reply.ack or self._model.says_its_name else None

    async def read_housekeeping(self, name: str) -> float:
        """NaN, with one warning, if the wheel refuses the file."""
        if (file := self._model.housekeeping_files.get(name)) is None:
            known = ", ".join(self._model.housekeeping_files) or "none"
            raise ValueError(f"a {self._model.name} wheel has no {name!r}. It has: {known}")
        _, reply = await self._read_file(bytes((file,)))
        if reply.ack:
            return self._value(reply, file, name)
        if name not in self._refused_housekeeping:
            self._refused_housekeeping.add(name)
            _log.warning("%s refused to give its %s (file %#04x)", self._wheel.name, name, file)
        return nan

    async def idle(self) -> None:
        await self._command(self._idle)

    async def set_torque(self, torque_nm: float) -> None:
        await self._command(pack_mode(self._model.torque_mode, torque_nm))

    async def set_speed(self, speed_rad_s: float) -> None:
        await self._command(pack_mode(self._model.speed_mode, speed_rad_s))

    async def stop(self) -> None:
        """Idle the motor. If the line is not clear soon, say so out of turn, then again in turn."""
        self._stops += 1
        loop = asyncio.get_running_loop()
        interruption = loop.call_later(_STOP_PATIENCE_S, self._idle_out_of_turn)
        try:
            try:
                await self._stop_in_turn(interruption)
            except ExchangeError:
                if self._is_enabled:  # The caller repeats it, and the neighbours need the line.
                    raise
                await self._stop_in_turn(interruption)  # A first request can be lost.
        finally:
            if not interruption.cancelled():  # Given up on before its turn came.
                interruption.cancel()
                self._idle_out_of_turn()

    async def _stop_in_turn(self, interruption: asyncio.TimerHandle) -> None:
        async with self.link.turn(urgent=True):
            if not self._wheel.timed_out:
                await self._idle_in_turn(interruption)
                return
        # A wheel that may be dead lets its neighbours stop first.
        async with self.link.turn():
            await self._idle_in_turn(interruption)

    async def _read_file(self, file: bytes) -> tuple[float, Message]:
        if self._wheel.timed_out:
            await self._wheel.give_way()
        async with self.link.turn():
            return await self._read_in_turn(file)

    async def _read_in_turn(self, file: bytes) -> tuple[float, Message]:
        await self._wheel.catch_up(Command.READ_FILE, file)
        # Adapters hold back replies, not requests, so this is the nearer time to the sample.
        time_s = self._now()
        return time_s, await self._wheel.exchange(Command.READ_FILE, file)

    def _speed(self, time_s: float, reply: Message) -> WheelReading:
        return WheelReading(time_s, self._value(reply, self._model.speed_file, "speed"))

    def _value(self, reply: Message, wanted: int, name: str) -> float:
        try:
            file, value = unpack_file(self._accepted(reply))
        except ValueError as error:
            raise ExchangeError(f"{self._wheel.name} sent a bad {name}: {error}") from None
        if file != wanted:
            raise ExchangeError(f"{self._wheel.name} sent file {file:#04x} instead of its {name}")
        return value

    async def _command(self, data: bytes) -> None:
        stops = self._stops
        if self._wheel.timed_out:
            await self._wheel.give_way()
        async with self.link.turn():
            await self._wheel.catch_up(Command.WRITE_FILE)
            if stops != self._stops:
                raise ExchangeError(f"{self._wheel.name} was stopped before a command was sent")
            self._accepted(await self._wheel.exchange(Command.WRITE_FILE, data))

    async def _idle_in_turn(self, interruption: asyncio.TimerHandle) -> None:
        await self._wheel.catch_up(Command.WRITE_FILE)
        interruption.cancel()
        # The bootloader refuses every mode, but neither does it drive the motor.
        if not await self._idles() and _BOOTLOADER not in await self._checked_identity():
            raise DeviceError(f"{self._wheel.name} refused to idle")

    async def _idles(self) -> bool:
        return (await self._wheel.ask(Command.WRITE_FILE, self._idle)).ack

    def _idle_out_of_turn(self) -> None:
        try:
            self._wheel.tell(Command.WRITE_FILE, self._idle)
        except DeviceError as error:
            _log.warning("%s could not be told to idle: %s", self._wheel.name, error)

    async def _start_application(self) -> None:
        """Only an accepted idle shows that it runs: INIT or its reply may be late or lost."""
        for _ in range(_START_ATTEMPTS):
            async with self.link.turn():
                await self._wheel.catch_up(Command.INIT)
                deadline_s = time.monotonic() + _START_S
                # Neighbours cannot do without the line for the whole start.
                work_s = 0.0 if self._wheel.shares_line else _START_S
                try:
                    reply = await self._wheel.exchange(Command.INIT, self._model.init_data, work_s)
                    self._accepted(reply)
                except ExchangeError as error:
                    _log.info("waiting for the application to start: %s", error)
            if await self._idles_by(deadline_s):
                return
        raise DeviceError(
            f"{self._wheel.name} is still in its bootloader {_START_S:g} s after INIT, "
            f"which was sent {_START_ATTEMPTS} times"
        )

    async def _idles_by(self, deadline_s: float) -> bool:
        """False if it still refuses then. Silence then is an error."""
        while time.monotonic() < deadline_s:
            try:
                await self._wheel.give_way()
                async with self.link.turn():
                    if await self._idles():
                        return True
            except ExchangeError as error:
                _log.info("waiting for the application to start: %s", error)
            await asyncio.sleep(_START_PAUSE_S)
        try:
            return await self._with_retries(self._idles)
        except ExchangeError as error:
            raise ExchangeError(f"{error}, {_START_S:g} s after INIT in its bootloader") from None

    async def _with_retries(self, request: Callable[[], Awaitable[_Result]]) -> _Result:
        """Each attempt has a turn of its own. Noise says more than silence, so it is raised."""
        failures: list[ExchangeError] = []
        for _ in range(_ATTEMPTS):
            try:
                async with self.link.turn():
                    return await request()
            except ExchangeError as error:
                _log.info("%s", error)
                failures.append(error)
        raise min(failures, key=lambda failure: isinstance(failure, SilenceError))

    async def _keep_link_alive(self) -> None:
        """Runs from `identify` to `enable`, between which an operator may take minutes."""
        while True:
            await asyncio.sleep(_KEEP_ALIVE_S)
            try:
                async with self.link.turn():
                    await self._wheel.ask(Command.PING)
            except DeviceError as error:  # If it lasts, the next call raises it.
                _log.info("while waiting to be enabled: %s", error)

    async def _end_keep_alive(self) -> None:
        task, self._keep_alive = self._keep_alive, None
        if task is not None:
            task.cancel()
            await asyncio.wait([task])

    async def _checked_identity(self) -> str:
        data = self._accepted(await self._wheel.ask(Command.PING))
        text = re.sub(rb"[^ -~]", b"?", data.rstrip(b"\0")).decode()
        if not self._model.could_say(text):
            raise DeviceError(
                f"{self._wheel.name} is not the {self._model.name} wheel expected: it says {text!r}"
            )
        return text

    def _accepted(self, reply: Message) -> bytes:
        if not reply.ack:
            uses_files = reply.command in (Command.READ_FILE, Command.WRITE_FILE)
            hint = "; it may be in its bootloader, as after a power cut" if uses_files else ""
            raise DeviceError(f"{self._wheel.name} refused {Command(reply.command).name}{hint}")
        return reply.data
