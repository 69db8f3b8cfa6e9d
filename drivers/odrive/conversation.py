"""Pairs an ODrive's replies with their queries, although a reply is only a bare number or two.

The drive answers in order or not at all, and a reply has one of three shapes. Each reply is
credited to the oldest unanswered query of its shape, and writes off all older ones. A query goes
out only when its shape is neither owed nor that of the latest reply, so that no late or repeated
line can pass for its answer. Until then harmless queries of other shapes are exchanged.
"""

import asyncio
import re

from drivers.errors import DeviceError, ExchangeError
from drivers.links import SerialLink
from drivers.odrive.codec import (
    VOID_LINE,
    LineSplitter,
    Shape,
    encode_request,
    is_request,
    parse_line,
    shape_of,
)

_HARMLESS = {
    Shape.FEEDBACK: "f 0",
    Shape.INTEGER: "r fw_version_major",
    Shape.REAL: "r vbus_voltage",
}
# Noise ahead of a good line can cause the drive's other complaints, but not these.
_REFUSALS = ("invalid property", "invalid motor", "not implemented")
_LONGEST_REPLY_BYTES = 40


class SilenceError(ExchangeError):
    """Nothing came back, other than an echo or replies to earlier queries."""


class UnknownPropertyError(DeviceError):
    """The firmware has no property of the name asked for."""


class Conversation:
    """With one board: its axes must share it. `catch_up` and `ask` need the link's turn."""

    def __init__(self, link: SerialLink) -> None:
        self.link = link
        self._name = f"ODrive on {link.port}"
        self._unanswered: list[Shape] = []
        self._latest: Shape | None = None

    async def catch_up(self, shape: Shape, timeout_s: float) -> None:
        """Make sure that nothing of this shape is still on its way."""
        while shape is self._latest or shape in self._unanswered:
            # The further back a shape is first owed, the more its reply writes off.
            other = max((s for s in _HARMLESS if s is not shape), key=self._place_in_queue)
            await self._exchange((_HARMLESS[other],), other, timeout_s)

    async def ask(self, *requests: str, shape: Shape, timeout_s: float) -> str:
        """Send requests of which only the last has a reply, and return that."""
        await self.catch_up(shape, timeout_s)
        return await self._exchange(requests, shape, timeout_s)

    def tell(self, request: str) -> None:
        """Send at once a request that has no reply. The line is full-duplex, so it may."""
        self.link.write(VOID_LINE + encode_request(request))

    def _place_in_queue(self, shape: Shape) -> int:
        return [*self._unanswered, shape].index(shape)

    async def _exchange(self, requests: tuple[str, ...], shape: Shape, timeout_s: float) -> str:
        data = b"".join(map(encode_request, requests))
        if self._unanswered or self._latest is None:
            data = VOID_LINE + data
        self.link.discard_input()
        self._unanswered.append(shape)
        self.link.write(data)
        splitter, noise = LineSplitter(), 0
        on_the_wire_s = (len(data) + _LONGEST_REPLY_BYTES) * 10 / self.link.baud
        try:
            async with asyncio.timeout(timeout_s + on_the_wire_s):
                while True:
                    for raw in splitter.feed(await self.link.read()):
                        if (line := parse_line(raw)) is None or not line.checked:
                            noise += len(raw) if raw != VOID_LINE.strip() else 0
                        elif self._credit(line.text, requests) is shape:
                            return line.text
        except TimeoutError:
            raise self._no_answer(requests[-1], timeout_s, splitter, noise) from None

    def _credit(self, text: str, requests: tuple[str, ...]) -> Shape | None:
        if (shape := shape_of(text)) is None:
            if is_request(text):  # An echo.
                return None
            error = DeviceError if text.startswith(_REFUSALS) else ExchangeError
            if text == "invalid property":
                error = UnknownPropertyError
            problem = f"{self._name} answered {text!r} to {'; '.join(requests)!r}"
            if text == "not implemented":
                problem += "; some builds of firmware 0.5.3 do so, and need an update"
            raise error(problem)
        if shape not in self._unanswered:
            return None
        del self._unanswered[: self._unanswered.index(shape) + 1]
        self._latest = shape
        return shape

    def _no_answer(
        self, query: str, timeout_s: float, splitter: LineSplitter, noise: int
    ) -> ExchangeError:
        problem = f"{self._name} did not answer {query!r} within {timeout_s:g} s"
        if re.fullmatch(rb"[-. \d]+\*\d+", splitter.pending):
            return ExchangeError(f"{problem}: its reply had no line end, as with firmware 0.5.2")
        if noise := noise + splitter.discarded_bytes + len(splitter.pending):
            return ExchangeError(
                f"{problem}, but {noise} bytes came without a good checksum; "
                "check the port, the baud rate and the wiring"
            )
        return SilenceError(problem)
