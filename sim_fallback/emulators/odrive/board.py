"""Wheel models behind the ASCII protocol of an ODrive, with the quirks of each firmware."""

import re
from collections.abc import Mapping
from itertools import takewhile
from math import inf

from drivers import TimeSource
from sim_fallback.emulators.odrive.axis import EmulatedAxis, set_up_for
from sim_fallback.emulators.odrive.firmware import (
    MODE,
    NEWEST_REVISION,
    POSITION_CONTROL,
    READ_ONLY,
    TORQUE_CONTROL,
    UNSIGNED_INTS,
    VEL_LIMIT,
    VELOCITY_CONTROL,
    Properties,
    firmware_of,
)
from sim_fallback.emulators.odrive.lines import Requests, reply_line
from sim_fallback.emulators.ports import SerialPort
from sim_fallback.models import WheelModel

_VALUE_LENGTH = 9
_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d)?")
_AXIS_PATH = re.compile(r"axis(\d)\.(.+)")
_POSITION, _SPEED, _TORQUE = (f"controller.input_{name}" for name in ("pos", "vel", "torque"))
# The mode that each command selects, and where its arguments go. Those left out keep their values.
_SETPOINTS = {
    "c": (TORQUE_CONTROL, (_TORQUE,)),
    "v": (VELOCITY_CONTROL, (_SPEED, _TORQUE)),
    "p": (POSITION_CONTROL, (_POSITION, _SPEED, _TORQUE)),
    "q": (POSITION_CONTROL, (_POSITION, VEL_LIMIT)),
    "t": (POSITION_CONTROL, (_POSITION,)),
}
_REGENERATION_LIMIT = "config.dc_max_negative_current"
_BAD_FORMAT = "invalid command format"


class OdriveEmulator:
    """`models` gives the wheel on each axis that has one.

    The board starts calibrated and tuned for its wheels, and able to brake them. `saved` gives
    properties other values at each start, by their full paths.
    """

    def __init__(
        self,
        models: Mapping[int, WheelModel],
        *,
        firmware: str,
        now: TimeSource,
        revision: int | None = None,
        saved: Mapping[str, float] | None = None,
    ) -> None:
        if firmware not in NEWEST_REVISION:
            choices = " or ".join(NEWEST_REVISION)
            raise ValueError(f"{firmware!r} is not known ODrive firmware; choose {choices}")
        major, minor = map(int, firmware.split("."))
        self._version = major, minor, NEWEST_REVISION[firmware] if revision is None else revision
        self._firmware = series = firmware_of(self._version)
        self._saved_board = series.board | {
            "fw_version_major": major,
            "fw_version_minor": minor,
            "fw_version_revision": self._version[2],
        }
        if series.brake_resistor in series.board:
            self._saved_board[series.brake_resistor] = 1
        else:
            self._saved_board[_REGENERATION_LIMIT] = -inf
        self._saved_axes = [
            series.axis | (set_up_for(models[n], series) if n in models else {})
            for n in range(series.axes)
        ]
        for path, value in (saved or {}).items():
            self._save(path, value)
        self._now = now
        self._axes = [
            EmulatedAxis(models.get(n), series, now(), self._check_bus) for n in range(series.axes)
        ]
        self._port = SerialPort(lambda data: self._port.write(self.receive(data)))
        self.reboot()

    async def serve_serial(self) -> str:
        """Start answering, and return the port for a driver to open."""
        return self._port.open()

    async def close(self) -> None:
        self._port.close()

    def advance(self) -> None:
        """Bring the wheels up to the present, as any request does."""
        time_s = self._now()
        for axis in self._axes:
            axis.advance_to(time_s)

    def reboot(self) -> None:
        """Cycle the power: the rotors coast, and every error and unsaved setting is lost."""
        self.advance()
        self._board: Properties = dict(self._saved_board)
        for axis, saved in zip(self._axes, self._saved_axes, strict=True):
            axis.reboot(saved)
        # A stray byte spoils the first command after a start.
        self._requests = Requests(b"\0" if self._version < (0, 6, 1) else b"")

    def raise_alarm(self) -> None:
        """Overheat: the rotors coast, and the error stays until it is cleared."""
        self.advance()
        for axis in self._axes:
            axis.trip(self._firmware.overheated)

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the line, and return those sent back."""
        sent = b""
        for request, is_checked in self._requests.feed(data):
            self.advance()
            replies = self._carry_out(request)
            if sent and self._version >= (0, 6, 0):
                continue  # The reply before this one is still being sent.
            for text in replies:
                reply = reply_line(text, is_checked)
                sent += reply.rstrip() if is_checked and self._version == (0, 5, 2) else reply
        return sent

    def _save(self, full_path: str, value: float) -> None:
        number, path = self._locate(full_path)
        saved = self._saved_board if number is None else self._saved_axes[number]
        if path not in saved:
            raise ValueError(f"this ODrive firmware has no property {full_path!r}")
        saved[path] = float(value) if isinstance(saved[path], float) else int(value)

    def _locate(self, path: str) -> tuple[int | None, str]:
        """The axis, if it is not the board's own property, and the rest of the path."""
        if (match := _AXIS_PATH.fullmatch(path)) and int(match[1]) < self._firmware.axes:
            return int(match[1]), match[2]
        return None, path

    def _bus_current_a(self) -> float:
        """A brake resistor takes all that the motors give back."""
        volts = self._board["vbus_voltage"]
        current_a = sum(axis.power_w() for axis in self._axes) / volts if volts else 0.0
        return max(current_a, 0.0) if self._board.get(self._firmware.brake_resistor) else current_a

    def _check_bus(self) -> None:
        if self._bus_current_a() < self._board[_REGENERATION_LIMIT]:
            for path, bits in self._firmware.board_regeneration.items():
                self._board[path] = int(self._board[path]) | bits
            for axis in self._axes:
                axis.trip(self._firmware.regeneration)

    def _carry_out(self, text: str) -> list[str]:
        command, words = text[:1], text[1:].split()
        if command in (*_SETPOINTS, "f", "u"):
            return self._axis_command(command, words)
        if command in ("r", "w"):
            return self._property_command(command, words) if words else [_BAD_FORMAT]
        if command == "s":
            self._system_command(text[1:2])
            return []
        if command == "i" and self._version < (0, 6, 0):
            parts = ("major", "minor", "revision")
            version = ".".join(str(self._board[f"fw_version_{part}"]) for part in parts)
            return ["Hardware version: 3.6-56V", f"Firmware version: {version}", "Serial number: 0"]
        return [] if not command and self._version < (0, 5, 2) else ["unknown command"]

    def _axis_command(self, command: str, words: list[str]) -> list[str]:
        numbers = [float(word) for word in takewhile(_NUMBER.fullmatch, words)]
        if len(numbers) < (2 if command in _SETPOINTS else 1) or not words[0].isdecimal():
            return [_BAD_FORMAT]
        if (number := int(words[0])) >= len(self._axes):
            return [f"invalid motor {number}"]
        axis = self._axes[number]
        if command == "f":
            return ["{:f} {:f}".format(*axis.feedback())]
        if command in _SETPOINTS:
            mode, paths = _SETPOINTS[command]
            given = dict(zip(paths, numbers[1:], strict=False))
            axis.write({MODE: mode, **given})
        axis.feed()
        return []

    def _property_command(self, command: str, words: list[str]) -> list[str]:
        number, path = self._locate(words[0])
        axis = None if number is None else self._axes[number]
        if path == "ibus":
            self._board[path] = self._bus_current_a()
        if (value := axis.read(path) if axis else self._board.get(path)) is None:
            return ["invalid property"]
        is_real = isinstance(value, float)
        if command == "r":
            suffix = "d" if self._version == (0, 5, 3) and path in UNSIGNED_INTS else ""
            return [(format(value, "f" if is_real else "d") + suffix)[:_VALUE_LENGTH]]
        word = words[1] if len(words) > 1 else ""
        is_limit = path in (*self._firmware.torque_limits, VEL_LIMIT, _REGENERATION_LIMIT)
        is_number = _NUMBER.fullmatch(word) or (is_limit and word in ("inf", "-inf"))
        if not is_number or path.startswith(READ_ONLY) or path.endswith("_estimate"):
            return ["not implemented"]
        change = {path: float(word) if is_real else int(float(word))}
        if axis:
            axis.write(change)
        else:
            self._board |= change
        return []

    def _system_command(self, action: str) -> None:
        if action == "c" and self._version >= (0, 5, 2):
            for axis in self._axes:
                axis.clear_errors()
            self._board |= dict.fromkeys(self._firmware.board_regeneration, 0)
        elif action in ("r", "e") or (action == "s" and not any(a.is_armed for a in self._axes)):
            self.reboot()
