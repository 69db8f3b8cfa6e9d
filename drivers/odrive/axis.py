"""The properties of one ODrive axis. Every call that waits needs the link's turn.

The drive acknowledges nothing and drops a damaged line in silence, so each write is read back.
A path is relative to the axis, or to the board if it starts with a slash.
"""

import asyncio
from math import isclose, isfinite

from drivers.errors import ExchangeError
from drivers.odrive.codec import FULL_FEEDBACK, Shape, parse_integer
from drivers.odrive.conversation import Conversation, UnknownPropertyError
from drivers.odrive.firmware import AxisState, Firmware

# A change of state takes 0.5 a few milliseconds. How long 0.6 takes is not known.
_STATE_PAUSES_S = (0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.128)


class Axis:
    def __init__(
        self, board: Conversation, number: int, firmware: Firmware, timeout_s: float
    ) -> None:
        self.name = f"ODrive axis {number} on {board.link.port}"
        self.number = number
        self.firmware = firmware
        self.feed = f"u {number}"
        """The request that feeds the watchdog."""
        self._board = board
        self._timeout_s = timeout_s

    async def catch_up(self, shape: Shape) -> None:
        await self._board.catch_up(shape, self._timeout_s)

    async def optional(self, path: str, shape: Shape = Shape.INTEGER) -> float | None:
        """None if this firmware has no such property."""
        try:
            return await (self.real(path) if shape is Shape.REAL else self.integer(path))
        except UnknownPropertyError:
            return None

    async def integer(self, path: str, *first: str) -> int:
        """Read a property, after any requests that have no reply."""
        text = await self._ask(*first, f"r {self.full_path(path)}", shape=Shape.INTEGER)
        return parse_integer(text)

    async def real(self, path: str, *first: str) -> float:
        return float(await self._ask(*first, f"r {self.full_path(path)}", shape=Shape.REAL))

    async def speed_turns_s(self, *first: str) -> float:
        text = await self._ask(*first, f"f {self.number}", shape=Shape.FEEDBACK)
        speed = float(text.split()[1])
        is_cut = self.firmware.prints_six_decimals and not FULL_FEEDBACK.fullmatch(text)
        if is_cut or not isfinite(speed):
            raise ExchangeError(f"{self.name} sent bad feedback: {text!r}")
        return speed

    async def write_integer(self, path: str, value: int) -> None:
        await self.confirm_integer(path, value, f"w {self.full_path(path)} {value}")

    async def write_real(self, path: str, value: float) -> None:
        await self.confirm_real(path, value, f"w {self.full_path(path)} {value:.7f}")

    async def confirm_integer(self, path: str, value: int, *first: str) -> None:
        if (found := await self.integer(path, *first)) != value:
            raise ExchangeError(f"{self.name} did not take {path} = {value:d}: it has {found}")

    async def confirm_real(self, path: str, value: float, *first: str) -> None:
        found = await self.real(path, *first)
        # Six decimals, cut to nine characters, leave at least seven digits.
        if not isclose(found, value, rel_tol=2e-6, abs_tol=2e-6):
            raise ExchangeError(f"{self.name} did not take {path} = {value:g}: it has {found:g}")

    def state_request(self, state: AxisState) -> str:
        return f"w axis{self.number}.requested_state {state:d}"

    def tell(self, request: str) -> None:
        self._board.tell(request)

    async def reaches(self, state: AxisState, *first: str) -> bool:
        for pause_s in _STATE_PAUSES_S:
            if await self.integer("current_state", *first) == state:
                return True
            await asyncio.sleep(pause_s)
        return await self.integer("current_state", *first) == state

    def full_path(self, path: str) -> str:
        return path[1:] if path.startswith("/") else f"axis{self.number}.{path}"

    async def _ask(self, *requests: str, shape: Shape) -> str:
        return await self._board.ask(*requests, shape=shape, timeout_s=self._timeout_s)
