"""The driver. It sets the unit's outputs in its memory, never its flash, and then only listens.
Closing puts them back.

It takes the uncompensated rate, since the ordinary one has the bias estimate of the unit's own
filter taken off. Every sample carries the unit's clock, which shows those lost or repeated.
"""

import logging
import time
from collections.abc import Callable, Sequence
from math import inf, nan
from typing import Any, Final

from drivers.errors import DeviceAlarmError, DeviceError, ExchangeError
from drivers.interfaces import GyroReading, TimeSource
from drivers.links import SerialLink
from drivers.rotation import ZERO, Vec3
from drivers.streaming import SEQUENCE_MODULUS, Sample, SerialGyro, Status
from drivers.vn100.codec import Frame, scanner
from drivers.vn100.lines import STREAMS, Check, Line, encode_line
from drivers.vn100.packets import Packet
from drivers.vn100.registers import ErrorCode, Output, Register, masks_for
from drivers.vn100.setup import (
    CHECK_AT,
    CRC_NEWER,
    CRC_OLDER,
    XOR,
    Setting,
    registers_for,
    restoring,
    starting,
)

_log = logging.getLogger(__name__)

# What the maker's library allows for a reply.
_REPLY_S: Final = 0.5
# For a unit that was just switched on. Its real start-up time is not known.
_START_UP_S: Final = 2.0
_MAX_ERRORS: Final = 4
_FAULTS: Final = (ErrorCode.HARD_FAULT, ErrorCode.WATCHDOG_RESET)
# These say that the command was damaged on its way, or nothing about it at all.
_NOT_REFUSALS: Final = (
    ErrorCode.INPUT_OVERFLOW,
    ErrorCode.BAD_CHECKSUM,
    ErrorCode.OUTPUT_OVERFLOW,
    ErrorCode.ERROR_QUEUE_OVERFLOW,
)
# Past the sensor's own 2000 deg/s, a number is no measurement.
_IMPOSSIBLE_RAD_S: Final = 100.0
# A clipped rate may be rounded to just below the range.
_CLIPPED: Final = 0.9999


class _RefusedError(DeviceError):
    """The unit understood a command and would not carry it out."""


class Vn100Gyro(SerialGyro[Frame]):
    """A rate that reaches `range_rad_s` is an alarm. In `lockstep` the unit runs on `now` too."""

    def __init__(
        self,
        link: SerialLink,
        output: Output,
        *,
        timeout_s: float,
        range_rad_s: float = inf,
        now: TimeSource = time.monotonic,
        lockstep: bool = False,
    ) -> None:
        super().__init__(link, scanner(), timeout_s=timeout_s, now=now, lockstep=lockstep)
        self._output = output
        self._masks = masks_for(output)
        self._found: dict[int, list[str]] = {}
        """What each register that has been changed held before."""
        self._stream_register = 0
        self._range_rad_s = range_rad_s
        self._check: Check = "xor"
        self._replies: list[Line] | None = None
        self._forget()

    async def identify(self) -> str:
        try:
            model = ",".join(await self._read(Register.MODEL, _START_UP_S))
        except ExchangeError as error:
            raise self._unanswered("VN-100") from error
        if not model.startswith("VN-100"):
            raise DeviceError(f"{self.link.port} has a {model}, not a VN-100")
        serial_number = ",".join(await self._read(Register.SERIAL_NUMBER))
        firmware = ",".join(await self._read(Register.FIRMWARE))
        self._identity = f"VectorNav {model}, serial number {serial_number}, firmware {firmware}"
        return self._identity

    async def enable(self) -> None:
        """Silence this port's outputs, so that nothing older is in flight, and then start ours."""
        await self._reopen_if_lost(self.identify)
        self._forget()
        held = {register: await self._read(register) for register in registers_for(self._output)}
        *preparations, start = starting(self._output, held)
        self._stream_register = start[0]
        for setting in preparations:
            await self._change(setting, held)
        self._expecting_samples = True
        await self._change(start, held)
        self.link.write(encode_line("VNASY,1", self._check))  # In case it was left paused.
        self._enabled = True

    async def read(self) -> GyroReading:
        if not self._enabled:
            await self.enable()
        return await self._inbox.read(1.0 / self._output.rate_hz)

    async def peek(self) -> GyroReading:
        """Before `enable`, one register is read, and there is no angle yet."""
        if self._enabled:
            return await self._inbox.peek(1.0 / self._output.rate_hz)
        name = "uncompensated_rate_rad_s"
        reply = await self._ask("VNRRG", STREAMS["VNIMU"].register, [], lambda got: name in got)
        if (status := self._status(reply[name])) != "ok":
            raise DeviceAlarmError(f"the gyro's rate is {status}: {reply[name]} rad/s")
        return GyroReading(self._now(), reply[name], ZERO)

    async def close(self) -> None:
        try:
            if self._is_open and self._found:
                await self._restore()
        finally:
            await super().close()

    async def _change(self, setting: Setting, held: dict[int, list[str]]) -> None:
        register, values = setting
        if _plainly(values) == _plainly(held[register]):
            return
        # Noted first, since the unit may obey although its answer is lost.
        self._found.setdefault(register, held[register])
        try:
            await self._write(register, values)
        except _RefusedError as error:
            if register != Register.PROTOCOL or values[CHECK_AT] != CRC_NEWER:
                raise
            _log.warning("Trying the older setting for a CRC, since %s", error)
            values = [*values[:CHECK_AT], CRC_OLDER, *values[CHECK_AT + 1 :]]
            await self._write(register, values)
        held[register] = values

    async def _restore(self) -> None:
        """What cannot be put back is kept, to be tried again if the port is reopened."""
        self._enabled = self._expecting_samples = False
        problem: DeviceError | None = None
        for register, values in restoring(self._found, self._output, self._stream_register):
            try:
                await self._write(register, values)
            except _RefusedError as error:
                problem = error
            except DeviceError as error:
                problem = error
                break
            else:
                if values is self._found[register]:
                    del self._found[register]
        if self._found:
            _log.warning(
                "The VN-100 on %s may keep changed settings (register %s) until its power is "
                "cycled: %s",
                self.link.port,
                ", ".join(map(str, sorted(self._found))),
                problem,
            )

    async def _read(self, register: int, patience_s: float = _REPLY_S) -> list[str]:
        # Our own request, echoed, has no values.
        return list((await self._ask("VNRRG", register, [], _has_values, patience_s))["values"])

    async def _write(self, register: int, values: list[str]) -> None:
        def is_as_written(fields: dict[str, Any]) -> bool:
            return _plainly(fields["values"]) == _plainly(values)

        await self._ask("VNWRG", register, values, _has_values)
        if register == Register.PROTOCOL:
            self._check = "xor" if _plainly(values)[CHECK_AT] == XOR else "crc"
        # The acknowledgement is the very bytes that were sent, so an echo would pass for it.
        await self._ask("VNRRG", register, [], is_as_written)

    async def _ask(
        self,
        header: str,
        register: int,
        values: list[str],
        fits: Callable[[dict[str, Any]], bool],
        patience_s: float = _REPLY_S,
    ) -> dict[str, Any]:
        """Every request is safe to repeat. Which check the unit wants is found by trying both."""
        request = ",".join([header, f"{register:02d}", *values])
        replies: list[Line] = []

        def answers(line: Line) -> bool:
            if line.header == "VNERR":
                return True
            about = (line.header, line.fields.get("register"))
            return about == (header, register) and fits(line.fields)

        async with self.link.turn():
            self._replies, errors = replies, 0
            try:
                for _ in self._attempts(patience_s):
                    replies.clear()
                    self.link.write(encode_line(request, self._check))
                    if await self._inbox.wait_until(lambda: any(map(answers, replies))):
                        reply = min(filter(answers, replies), key=lambda r: r.header == "VNERR")
                        if reply.header != "VNERR":
                            return reply.fields
                        self._raise_if_refused(request, reply)
                        if (errors := errors + 1) == _MAX_ERRORS:
                            break
                    self._check = "crc" if self._check == "xor" else "xor"
            finally:
                self._replies = None
        raise ExchangeError(
            f"no fitting reply to {request} on {self.link.port}, though asked repeatedly"
        )

    def _raise_if_refused(self, request: str, error: Line) -> None:
        code = error.fields["error_code"]
        if code in _FAULTS:
            raise DeviceAlarmError(_reported(error))
        if code == ErrorCode.BAUD_RATE_TOO_LOW:
            raise DeviceError(
                f"{self.link.baud} baud cannot carry the VN-100's {self._output.format} output "
                f"at {self._output.rate_hz} Hz. Lower the sample rate or raise the baud rate"
            )
        if code not in _NOT_REFUSALS:
            raise _RefusedError(f"after {request}, {_reported(error)}")

    def _forget(self) -> None:
        self._inbox.begin_again()
        self._enabled = self._expecting_samples = False
        self._ticks: int | None = None
        self._sequence = 0
        self._temperature_c = nan

    def _take(self, frame: Frame, arrived_s: float) -> None:
        fields = frame.fields
        if isinstance(frame, Line) and frame.header not in STREAMS:
            if fields.get("error_code") in _FAULTS:
                self._inbox.fail(_reported(frame))
            if self._replies is not None:
                self._replies.append(frame)
        elif not self._expecting_samples:
            return
        elif not self._was_asked_for(frame):
            if isinstance(frame, Line):
                self._inbox.fail(f"the gyro has rebooted: it is sending {frame.header} again")
            else:
                self._inbox.refuse("a binary packet that was not asked for")
        elif isinstance(frame, Packet):
            self._take_sample(fields, fields["time_since_start_ns"], 2**64, 10**9, arrived_s)
        elif "count" in fields:
            self._take_sample(fields, fields["count"], 2**32, 10**6, arrived_s)
        else:
            self._inbox.refuse("a line without the unit's time. Use the binary format")

    def _was_asked_for(self, frame: Frame) -> bool:
        if isinstance(frame, Packet):
            return self._output.format == "binary" and frame.masks == self._masks
        return self._output.format == "ascii" and frame.header == "VNIMU"

    def _take_sample(
        self, fields: dict[str, Any], clock: int, modulus: int, ticks_per_s: int, arrived_s: float
    ) -> None:
        previous = clock if self._ticks is None else self._ticks
        step = (clock - previous + modulus // 2) % modulus - modulus // 2
        self._ticks = previous + step
        self._sequence += round(step * self._output.rate_hz / ticks_per_s)
        rate, sequence = fields["uncompensated_rate_rad_s"], self._sequence % SEQUENCE_MODULUS
        self._temperature_c = fields.get("temperature_c", nan)
        sample = Sample(sequence, self._ticks / ticks_per_s, rate, self._status(rate))
        self._inbox.take(sample, arrived_s)

    def _status(self, rate: Vec3) -> Status:
        if not all(abs(each) < _IMPOSSIBLE_RAD_S for each in rate):
            return "invalid"
        return "saturated" if max(map(abs, rate)) >= _CLIPPED * self._range_rad_s else "ok"


def _has_values(fields: dict[str, Any]) -> bool:
    return bool(fields["values"])


def _plainly(values: Sequence[str]) -> list[str]:
    """The unit pads numbers with zeros as it sees fit."""
    return [value.upper().lstrip("0") for value in values]


def _reported(error: Line) -> str:
    return f"the VN-100 reports error {error.fields['error_code']:02X}: {error.fields['error']}"
