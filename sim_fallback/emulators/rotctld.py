"""The gimbal model as Hamlib 4.5's rotctld would serve it."""

import asyncio
import re
from math import degrees, isnan, radians
from typing import Final, NamedTuple

from drivers import TimeSource
from drivers.rotctld import RotatorAxis
from sim_fallback.emulators.ports import TcpPort
from sim_fallback.models import GimbalAxisModel, GimbalModel

__all__ = ["RotctldEmulator"]

_MAX_REQUEST_BYTES: Final = 1024
_BAD_ARGUMENT: Final = -1
# A controller with no more counts than this is sent its targets in whole counts.
_COARSE_COUNTS: Final = 3600
_LONG_NAMES: Final = {"p": "get_pos", "P": "set_pos", "S": "stop", "_": "get_info"}
# As on the daemon, a missing argument is taken from the next line.
_REQUEST: Final = re.compile(
    r"\s*([+;|]?)(?:(P|\\set_pos)\s+(\S+)\s+(\S+)\s|(?!(?:P|\\set_pos)\s)(\S+)\s)"
)
_LEADING_NUMBER: Final = re.compile(r"[-+]?(nan|inf|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)", re.IGNORECASE)

Field = tuple[str, str]
"""A line of a reply, in its plain and its extended form."""


class _Axis(NamedTuple):
    name: str
    model: GimbalAxisModel
    mounting: RotatorAxis

    @property
    def offset_deg(self) -> float:
        return degrees(self.mounting.daemon_offset_rad or 0.0)

    def position_deg(self) -> float:
        return self._shown_deg(self.model.encoder_rad)

    def limits_deg(self) -> list[float]:
        stops = self.model.parameters.min_rad, self.model.parameters.max_rad
        return sorted(round(self._shown_deg(stop), 6) for stop in stops)

    def go_to(self, target_deg: float) -> None:
        if (counts := self.model.parameters.counts_per_turn) <= _COARSE_COUNTS:
            whole = round((target_deg + self.offset_deg) * counts / 360.0)
            target_deg = whole * 360.0 / counts - self.offset_deg
        target_rad = self._sign() * (radians(target_deg) - self.mounting.zero_rad)
        self.model.move_to(target_rad, self.model.parameters.max_rate_rad_s)

    def _shown_deg(self, angle_rad: float) -> float:
        return degrees(self.mounting.zero_rad + self._sign() * angle_rad)

    def _sign(self) -> float:
        return -1.0 if self.mounting.reversed else 1.0


class RotctldEmulator:
    """The model's hard stops are the rotator's limits, and it always moves at full speed."""

    def __init__(
        self, model: GimbalModel, azimuth: RotatorAxis, elevation: RotatorAxis, *, now: TimeSource
    ) -> None:
        self._model = model
        self._axes = (
            _Axis("Azimuth", model.azimuth, azimuth),
            _Axis("Elevation", model.elevation, elevation),
        )
        self._now = now
        self._port = TcpPort(self._serve)

    async def serve_tcp(self) -> int:
        """Listen on a free loopback port, and return it."""
        return self._port.open()

    async def close(self) -> None:
        await self._port.close()

    def reboot(self) -> None:
        """A power cut to the rotator and its daemon: the motors stop and connections end."""
        self._model.advance_to(self._now())
        self._stop()
        self._port.hang_up()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        text = ""
        while data := await reader.read(65536):
            text, start = text + data.decode("latin-1"), 0
            while request := _REQUEST.match(text, start):
                start = request.end()
                separator, word, *arguments = (p for p in request.groups() if p is not None)
                if word in ("q", "Q") or writer.is_closing():
                    return
                writer.write(self._answer(separator, word, arguments).encode("latin-1"))
            text = text[start:][-_MAX_REQUEST_BYTES:]

    def _answer(self, separator: str, word: str, arguments: list[str]) -> str:
        """An unknown command gets no reply."""
        self._model.advance_to(self._now())
        command = word[1:] if word.startswith("\\") else _LONG_NAMES.get(word)
        fields: list[Field] = []
        code = 0
        match command:
            case "get_pos":
                fields = [_field(axis.name, f"{axis.position_deg():z.2f}") for axis in self._axes]
            case "set_pos":
                code = self._set_position(arguments)
            case "stop":
                self._stop()
            case "get_info":
                fields = [_field("Info", "slewbench emulator")]
            case "dump_state":
                fields = self._state()
            case "dump_caps":
                heading = separator and "dump_caps:" + separator.replace("+", "\n")
                return f"{heading}{self._capabilities()}RPRT 0\n"
            case _:
                return ""
        if not separator:
            return "".join(f"{plain}\n" for plain, _ in fields) or f"RPRT {code}\n"
        heading = " ".join([f"{command}:", *arguments])
        lines = [heading, *(extended for _, extended in fields), f"RPRT {code}\n"]
        return separator.replace("+", "\n").join(lines)

    def _set_position(self, arguments: list[str]) -> int:
        targets = []
        for axis, text in zip(self._axes, arguments, strict=True):
            if not (number := _LEADING_NUMBER.match(text.replace(",", "."))):
                return _BAD_ARGUMENT
            target, (least, most) = float(number[0]), axis.limits_deg()
            if target < least or target > most:
                return _BAD_ARGUMENT
            # The daemon's check lets NaN through, and its dummy then runs on past the lower limit.
            targets.append(least - 90.0 if isnan(target) else target)
        for axis, target in zip(self._axes, targets, strict=True):
            axis.go_to(target)
        return 0

    def _state(self) -> list[Field]:
        fields = [_field("rotctld Protocol Ver", "1"), _field("Rotor Model", "1")]
        for axis in self._axes:
            for end, angle_deg in zip(("Minimum", "Maximum"), axis.limits_deg(), strict=True):
                # The daemon adds its offset to the controller's limits, where it should subtract.
                value = f"{angle_deg + 2.0 * axis.offset_deg:z.6f}"
                key = f"{end[:3]}_{axis.name[:2]}".lower()
                fields.append((f"{key}={value}", f"{end} {axis.name}: {value}"))
        fields.append(("south_zero=0", "South Zero: 0"))
        return [*fields, *((line, line) for line in ("rot_type=AzEl", "done"))]

    def _capabilities(self) -> str:
        lines = ["Caps dump for model:\t1", "Rot type:\t\tAz-El"]
        for axis in self._axes:
            for end, angle_deg in zip(("Min", "Max"), axis.limits_deg(), strict=True):
                lines.append(f"{end} {axis.name}:\t\t{angle_deg + axis.offset_deg:z.2f}")
        lines += ["Can set Position:\tY", "Can get Position:\tY", "Can Stop:\t\tY"]
        return "".join(f"{line}\n" for line in lines)

    def _stop(self) -> None:
        for axis in self._axes:
            axis.model.stop()


def _field(name: str, value: str) -> Field:
    return value, f"{name}: {value}"
