"""A gyro model behind the bytes of a VN-100, which starts as from the factory: sending VNYMR.

Only the rates and the clock move; the other measurements are those of a level unit at rest.
The ordinary rate has the model's bias taken off, as the unit's own filter would.
"""

import re
from dataclasses import dataclass, field
from math import inf
from typing import Final

from drivers import TimeSource
from drivers.rotation import Vec3, sub
from drivers.vn100 import checksum, encode_line
from sim_fallback.emulators.serial_gyro import Schedule, SerialGyroEmulator
from sim_fallback.emulators.vn100.messages import TEXT_REGISTERS, TEXTS, Values, layout_of, printed
from sim_fallback.emulators.vn100.registers import (
    ASCII_RATE,
    ASCII_TYPE,
    BINARY_OUTPUTS,
    COUNT,
    ERROR_MODE,
    IDENTITY,
    IMU_RATE_HZ,
    OF_EACH_PORT,
    PROTOCOL,
    CommandError,
    ErrorCode,
    Registers,
    check_of,
    factory_settings,
    fits,
    parse_values,
    register_text,
)
from sim_fallback.models import GyroModel

_LONGEST_COMMAND: Final = 256
_COMMAND: Final = re.compile(rb"\$([^$*]*)\*([^$]*)\Z")
_AT_REST: Final[dict[str, tuple[float, ...]]] = {
    "quaternion": (0.0, 0.0, 0.0, 1.0),
    "accel": (0.0, 0.0, -9.807),
    "temperature": (25.0,),
    "pressure": (101.325,),
}


@dataclass
class _Port:
    number: int
    registers: Registers
    command: bytes = b""
    paused: bool = False
    schedules: dict[int, Schedule] = field(default_factory=dict)

    def periods_s(self) -> dict[int, float]:
        """Of each output that is on, by its register."""
        registers, periods_s = self.registers, {}
        if registers[ASCII_TYPE][0] and (rate_hz := registers[ASCII_RATE][0]):
            periods_s[ASCII_TYPE] = 1.0 / rate_hz
        for register in BINARY_OUTPUTS:
            if registers[register][0] & self.number:
                periods_s[register] = registers[register][1] / IMU_RATE_HZ
        return {} if self.paused else periods_s

    def error(self, code: ErrorCode) -> bytes:
        mode = self.registers[PROTOCOL][ERROR_MODE]
        if mode == 2:
            self.registers[ASCII_TYPE] = (0,)
        return encode_line(f"VNERR,{code:02X}", check_of(self.registers)) if mode else b""


class Vn100Emulator(SerialGyroEmulator):
    """The host is on `unit_port`. `other_port` stands for whatever is wired to the second one."""

    def __init__(
        self,
        model: GyroModel,
        *,
        baud: int,
        now: TimeSource,
        unit_port: int = 1,
        lockstep: bool = False,
        lost_requests: int = 0,
    ) -> None:
        if unit_port not in (1, 2):
            raise ValueError(f"a VN-100 has serial ports 1 and 2, not {unit_port}")
        super().__init__(model, now=now, lockstep=lockstep, lost_requests=lost_requests)
        self._unit_port = unit_port
        self._factory = self._saved = (factory_settings(baud), factory_settings(baud))
        self._other_output: list[bytes] | None = None
        self.reboot()

    def reboot(self) -> None:
        """Settings that were not saved are lost, and the clock begins again."""
        self._ours = _Port(self._unit_port, dict(self._saved[0]))
        self._other = _Port(3 - self._unit_port, dict(self._saved[1]))
        self._booted_s = self._now()
        self._alarm = False

    def raise_alarm(self) -> None:
        """Report a hard fault in place of every sample and reply until the next reboot."""
        self._alarm = True

    def receive(self, data: bytes) -> bytes:
        sent = b""
        for body, check in _commands(self._ours, data):
            if self._loses_request():
                continue
            # In lockstep a read must not sample the model, which would change its noise.
            is_read = self._lockstep and body.startswith(b"VNRRG")
            if is_read and self._model.sampled_at_s > -inf:
                sent += self._answer(self._ours, body, check)
                continue
            sent += b"".join(self.stream(self._now()))
            sent += self._answer(self._ours, body, check)
            sent += b"".join(self.stream(self._now()))  # An output starts with a sample.
        return sent

    def other_port(self, data: bytes = b"") -> bytes:
        """Take bytes on the other port, and return all that it has sent since the last call.

        Its samples are made only from the first call on, so that they cost nothing otherwise.
        """
        sent, self._other_output = self._other_output or [], []
        sent += [self._answer(self._other, *command) for command in _commands(self._other, data)]
        return b"".join(sent)

    def _answer(self, port: _Port, body: bytes, sent_check: bytes) -> bytes:
        check = check_of(port.registers)
        try:
            if sent_check not in (b"XX", checksum(body, check)):
                raise CommandError(ErrorCode.BAD_CHECKSUM)
            return encode_line(self._carry_out(port, body.decode("ascii", "replace")), check)
        except CommandError as error:
            return port.error(error.code)

    def _carry_out(self, port: _Port, text: str) -> str:
        if self._alarm:
            raise CommandError(ErrorCode.HARD_FAULT)
        match text.split(","):
            case ["VNRRG", register] if register.isdigit():
                return f"VNRRG,{int(register):02d},{self._read(port, int(register))}"
            case ["VNWRG", register, *values] if register.isdigit():
                self._write(port, int(register), parse_values(int(register), values))
            case ["VNASY", "0" | "1" as resume]:
                port.paused = resume == "0"
            case ["VNWNV"]:
                self._saved = (dict(self._ours.registers), dict(self._other.registers))
            case ["VNRFS"]:
                self._saved = self._factory
                self.reboot()
            case ["VNRST"]:
                self.reboot()
            case _:
                raise CommandError(ErrorCode.BAD_COMMAND)
        return text

    def _read(self, port: _Port, register: int) -> str:
        if register in IDENTITY:
            return IDENTITY[register]
        if register in port.registers:
            return register_text(register, port.registers[register])
        if text := TEXT_REGISTERS.get(register):
            return printed(text, self._values(self._sensed.rate_rad_s, 0))
        raise CommandError(ErrorCode.BAD_REGISTER)

    def _write(self, asking: _Port, register: int, values: tuple[int, ...]) -> None:
        """A pseudo-terminal has no speed, so a new baud rate changes only what will fit."""
        ports = [asking] if register in OF_EACH_PORT else [self._ours, self._other]
        for port in ports:
            # The other port may be too slow for its factory output, which is no reason to refuse.
            is_judged = port is asking or (register in BINARY_OUTPUTS and values[0] & port.number)
            if is_judged and not fits(port.registers | {register: values}, port.number):
                raise CommandError(ErrorCode.BAUD_RATE_TOO_LOW)
        for port in ports:
            port.registers[register] = values

    def _next_due_s(self) -> float | None:
        return min((schedule.next_s for schedule in self._ours.schedules.values()), default=None)

    def _frames(self, time_s: float) -> list[bytes]:
        if self._other_output is not None:
            self._other_output += self._frames_of(self._other, time_s)
        return self._frames_of(self._ours, time_s)

    def _frames_of(self, port: _Port, time_s: float) -> list[bytes]:
        before, port.schedules = port.schedules, {}
        timed: list[tuple[int, bytes]] = []
        for register, period_s in port.periods_s().items():
            schedule = before.get(register)
            if schedule is None or schedule.period_s != period_s:
                schedule = Schedule(time_s, period_s)
            port.schedules[register] = schedule
            start_us = round((schedule.start_s - self._booted_s) * 1e6)
            for due in schedule.advance(time_s, self._sensed):
                uptime_us = start_us + due.number * round(period_s * 1e6)
                values = self._values(due.rate_rad_s, uptime_us)
                timed.append((uptime_us, _frame(port.registers, register, values, uptime_us)))
        if self._alarm:
            return [port.error(ErrorCode.HARD_FAULT)]
        return [frame for _, frame in sorted(timed)]

    def _values(self, rate_rad_s: Vec3, uptime_us: int) -> Values:
        rate = sub(rate_rad_s, self._model.bias_rad_s)
        return _AT_REST | {"rate": rate, "raw_rate": rate_rad_s, "time_ns": (uptime_us * 1000,)}


def _commands(port: _Port, data: bytes) -> list[tuple[bytes, bytes]]:
    """The body and check of each line that `data` completes."""
    *lines, rest = re.split(rb"[\r\n]", port.command + data)
    port.command = rest[-_LONGEST_COMMAND:]
    return [(match[1], match[2]) for match in map(_COMMAND.search, lines) if match]


def _frame(registers: Registers, register: int, values: Values, uptime_us: int) -> bytes:
    if register in BINARY_OUTPUTS:
        layout = layout_of(*registers[register][2:])
        assert layout
        return layout.packet(values)
    text = TEXTS[registers[register][0]]
    count = f",T{uptime_us % 2**32}" if registers[PROTOCOL][COUNT] else ""
    return encode_line(f"{text.header},{printed(text, values)}{count}", check_of(registers))
