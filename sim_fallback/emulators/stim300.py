"""A gyro model behind the bytes of a STIM300, level and already warm when first pumped.

The service and utility modes are not emulated, nor is the silence before the first datagram.
It reads only the plain fields of its `Configuration`, and makes every byte from tables of its own,
so that a mistake in the driver shows.
"""

import struct
from math import ceil, radians
from typing import Final

from drivers import TimeSource
from drivers.rotation import ZERO, Vec3, add_scaled
from drivers.stim300 import Configuration
from drivers.stim300.codec import crc32
from sim_fallback.emulators.serial_gyro import Due, Schedule, SerialGyroEmulator
from sim_fallback.models import GyroModel

__all__ = ["Stim300Emulator"]

_START_UP_S: Final = 0.7
_LIMIT_RAD_S: Final = radians(480.0)
_LATENCY_US: Final = 500
_LONGEST_COMMAND: Final = 100
_COUNTER_HZ: Final = 2000
_OVERLOAD, _STARTING_UP, _INTEGRITY_ERROR = 0x10, 0x40, 0x80
_ENDING: Final = struct.Struct(">BH")

# What follows the gyros' block: accelerometer, inclinometer, temperatures, aux or pps.
_CONTENTS: Final = {
    0x90: "", 0x91: "a", 0x92: "i", 0x93: "ai",
    0x94: "t", 0xA5: "att", 0xA6: "itt", 0xA7: "aittt",
    0x98: "x", 0x99: "ax", 0x9A: "ix", 0x9B: "aix",
    0x9C: "tx", 0xAD: "attx", 0xAE: "ittx", 0xAF: "aitttx",
    0xF0: "p", 0xF1: "ap", 0xF2: "ip", 0xF3: "aip",
    0xF4: "tp", 0xF5: "attp", 0xF6: "ittp", 0xF7: "aitttp",
    0x97: "ait",
}  # fmt: skip
# Level, at 25 degC, each with a good status.
_BLOCKS: Final = {
    "a": bytes.fromhex("000000 000000 080000 00"),
    "i": bytes.fromhex("000000 000000 400000 00"),
    "t": bytes.fromhex("1900 1900 1900 00"),
    "x": bytes(4),
    "p": bytes(4),
}
# By command: the identifiers without and with CR LF, and the bytes between that and the CRC.
_REPORTS: Final = {
    b"N": (0xB1, 0xB3, bytes(3) + b"-" + bytes(3) + b"-" + bytes(6) + b"K"),
    b"I": (0xB5, 0xB7, b"N" + bytes(6) + b"\x01" + bytes(7)),
    b"C": (0xBC, 0xBD, None),
    b"T": (0xD1, 0xD2, bytes(35)),
    b"E": (0xBE, 0xBF, bytes(16)),
}
# Codes in the configuration datagram.
_SAMPLE_RATES: Final[dict[int | None, int]] = {125: 0, 250: 1, 500: 2, 1000: 3, 2000: 4}
_BAUD_RATES: Final[dict[int | None, int]] = {374400: 0, 460800: 1, 921600: 2, 1843200: 3}
_PARITIES: Final[dict[str | None, int]] = {"N": 0, "E": 1, "O": 2}
_GYRO_OUTPUTS: Final[dict[str | None, int]] = {"rate": 0, "incremental": 1, "average": 2}
_RANGES_G: Final[dict[int | None, int]] = {10: 0, 5: 3, 30: 4, 80: 6}
_CONTENT_BITS: Final = {"a": 0x02, "i": 0x04, "t": 0x08, "x": 0x10, "p": 0x10}


class Stim300Emulator(SerialGyroEmulator):
    """An emulated port has no parity or stop bits, so `host_format` can say what the host uses.

    With one such as "8N1" that is not the unit's own, the unit is heard but takes no command.
    """

    def __init__(
        self,
        model: GyroModel,
        configuration: Configuration,
        *,
        baud: int,
        now: TimeSource,
        lockstep: bool = False,
        lost_requests: int = 0,
        host_format: str | None = None,
    ) -> None:
        super().__init__(model, now=now, lockstep=lockstep, lost_requests=lost_requests)
        rate_hz, output = configuration.sample_rate_hz, configuration.gyro_output
        if not rate_hz or output not in _GYRO_OUTPUTS:
            raise ValueError("the emulator has no external trigger and no integrated angle")
        parity, stop_bits = configuration.parity, configuration.stop_bits
        if parity not in _PARITIES or stop_bits not in (1, 2):
            raise ValueError(f"a STIM300 has no line format 8{parity}{stop_bits}")
        self._configuration = configuration
        self._rate_hz = rate_hz
        self._count_rad_s = (
            radians(2.0**-21) * rate_hz if output == "incremental" else radians(2.0**-14)
        )
        self._other_blocks = b"".join(_BLOCKS[each] for each in _CONTENTS[configuration.identifier])
        self._line_ending = b"\r\n" * configuration.line_ending
        datagram_bytes = 18 + len(self._other_blocks) + len(self._line_ending)
        bits = datagram_bytes * (9 + (parity != "N") + stop_bits)
        self._periods_each = ceil(bits * rate_hz / baud)
        self._is_deaf = host_format not in (None, f"8{parity}{stop_bits}")
        self._command = b""
        self._power_on(start_up_s=0.0)

    def reboot(self) -> None:
        """Announce itself, count from zero, and flag its samples while it starts up."""
        self._power_on(_START_UP_S)
        for command in (b"N", b"I", b"C"):
            self._port.write(self._report(command))

    def raise_alarm(self) -> None:
        """Flag a system integrity error in every sample until the next reboot."""
        self._alarm = True

    def receive(self, data: bytes) -> bytes:
        *commands, rest = (self._command + data).split(b"\r")
        self._command = rest[-_LONGEST_COMMAND:]
        sent = b""
        for command in commands:
            if self._is_deaf or self._loses_request():
                continue
            if command == b"R":
                self.reboot()
            elif command in _REPORTS:
                sent += self._report(command)
                self._displaced += 1
        return sent

    def _power_on(self, start_up_s: float) -> None:
        self._schedule: Schedule | None = None
        self._first_valid = round(start_up_s * self._rate_hz)
        self._unsent_counts = ZERO
        self._displaced = 0
        self._alarm = False

    def _report(self, command: bytes) -> bytes:
        plain, with_line_ending, content = _REPORTS[command]
        identifier = with_line_ending if self._line_ending else plain
        return self._framed(bytes([identifier]) + (content or _described(self._configuration)))

    def _framed(self, body: bytes) -> bytes:
        return body + crc32(body) + self._line_ending

    def _next_due_s(self) -> float | None:
        return None if self._schedule is None else self._schedule.next_s

    def _frames(self, time_s: float) -> list[bytes]:
        """A sample is lost while a reply or the sample before it still has the line.

        The newest is always sent, since in lockstep the driver would wait for it.
        """
        self._schedule = self._schedule or Schedule(time_s, 1.0 / self._rate_hz)
        datagrams = [self._datagram(due) for due in self._schedule.advance(time_s, self._sensed)]
        older = datagrams[:-1]
        sent = older[self._displaced :: self._periods_each] + datagrams[-1:]
        self._displaced = max(self._displaced - len(older), 0)
        return sent

    def _datagram(self, due: Due) -> bytes:
        status = 0
        limit = min(self._model.parameters.range_rad_s, _LIMIT_RAD_S)
        if due.saturated or max(map(abs, due.rate_rad_s)) > limit:
            fastest = max(range(3), key=lambda axis: abs(due.rate_rad_s[axis]))
            status |= _OVERLOAD | 1 << fastest
        if due.number < self._first_valid:
            status |= _STARTING_UP
        if self._alarm:
            status |= _INTEGRITY_ERROR
        x, y, z = (min(max(rate, -limit), limit) for rate in due.rate_rad_s)
        gyros = b"".join(count.to_bytes(3, "big", signed=True) for count in self._counts((x, y, z)))
        counter = due.number * (_COUNTER_HZ // self._rate_hz) % 256
        body = bytes([self._configuration.identifier]) + gyros + bytes([status])
        return self._framed(body + self._other_blocks + _ENDING.pack(counter, _LATENCY_US))

    def _counts(self, rate_rad_s: Vec3) -> tuple[int, ...]:
        """What rounding leaves out goes into the next sample, as a real gyro's noise ensures."""
        exact = add_scaled(self._unsent_counts, rate_rad_s, 1.0 / self._count_rad_s)
        x, y, z = map(round, exact)
        self._unsent_counts = add_scaled(exact, (x, y, z), -1.0)
        return x, y, z


def _described(unit: Configuration) -> bytes:
    """Bytes 1 to 21 of the configuration datagram. Every filter is the widest."""
    content = _CONTENTS[unit.identifier]
    sent = sum({_CONTENT_BITS[each] for each in content}) | unit.line_ending
    form = (unit.stop_bits - 1) << 3 | _PARITIES[unit.parity] << 1 | 1
    x, y, z = (_RANGES_G.get(size, 15) for size in unit.accelerometer_range_g)
    return bytes(
        [
            *(ord(unit.revision), unit.firmware),
            _SAMPLE_RATES[unit.sample_rate_hz] << 5 | sent,
            _BAUD_RATES.get(unit.baud, 15) << 4 | form,
            *(0x70 * unit.all_gyros_active | _GYRO_OUTPUTS[unit.gyro_output], 0x44, 0x40),
            *(0x70 | unit.accelerometer_unit, 0x44, 0x40),
            *(0x70 | unit.inclinometer_unit, 0x44, 0x40),
            0x04 if "x" in content else 0x0C,
            *(0, 0, x << 4 | y, z << 4, 0, 0, 0),
        ]
    )
