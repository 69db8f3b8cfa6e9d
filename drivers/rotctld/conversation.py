"""Requests and replies in turn, on a protocol that does not number them.

Two rules keep an old reply from answering a new request. A connection on which a reply is overdue
is replaced. And requests take the three separators in rotation, which the reply repeats.

The daemon serves its connections at once, with no lock on the controller's port. So a request whose
caller has gone is still waited for: on a new connection, a stop could overtake a move.
"""

import asyncio
from contextlib import suppress
from itertools import cycle
from math import inf
from typing import Final, NamedTuple

from drivers.errors import DeviceError, ExchangeError, LinkLostError
from drivers.links import TcpLink
from drivers.rotctld.codec import SEPARATORS, Reply, ReplyDecoder, Request

# From rig_errcode_e in Hamlib's rig.h.
_MEANINGS: Final = {
    -1: "bad argument",
    -2: "bad configuration",
    -4: "not implemented",
    -5: "the controller timed out",
    -6: "input or output failed",
    -7: "internal error",
    -8: "the controller's reply was damaged",
    -9: "refused by the controller",
    -11: "not available",
    -21: "beyond a limit",
}
_MAY_PASS: Final = (-5, -6, -8)
# A tunnel or a firewall may drop a connection that is left unused, and need not say so.
_IDLE_S: Final = 10.0


class SilenceError(ExchangeError):
    """Not one byte came back."""


class _Owed(NamedTuple):
    request: Request
    deadline_s: float
    decoder: ReplyDecoder


class Conversation:
    """Hold `turn` around `catch_up` and `ask`."""

    def __init__(self, link: TcpLink, timeout_s: float) -> None:
        self.name = f"rotctld at {link.name}"
        self.turn = asyncio.Lock()
        self.was_idle = False
        """Set when an idle connection is replaced: another daemon may be answering now."""
        self._link = link
        self._timeout_s = timeout_s
        self._separators = cycle(SEPARATORS)
        self._owed: _Owed | None = None
        self._used_s = inf

    @property
    def is_busy(self) -> bool:
        return self.turn.locked() or self._owed is not None

    async def open(self) -> None:
        await self._link.open()
        self._owed, self._used_s = None, _loop_time()

    async def close(self) -> None:
        self._owed, self._used_s = None, inf
        await self._link.close()

    async def reconnect(self) -> None:
        try:
            await self.open()
        except DeviceError as error:
            raise LinkLostError(f"cannot reconnect: {error}") from error

    async def catch_up(self) -> None:
        if self._owed and _loop_time() < self._owed.deadline_s:
            with suppress(ExchangeError):
                await self._collect(self._owed)
        is_idle = _loop_time() - self._used_s > _IDLE_S
        self.was_idle |= is_idle
        if self._owed or is_idle:
            await self.reconnect()

    def interrupt(self, command: str) -> None:
        """Send out of turn, if there is a connection. The reply is ignored."""
        with suppress(LinkLostError):
            self._link.write(Request(command).encode())

    async def ask(self, command: str, arguments: str = "") -> Reply:
        await self.catch_up()
        request = Request(command, arguments, next(self._separators))
        self._link.discard_input()
        self._link.write(request.encode())
        self._used_s = _loop_time()
        self._owed = _Owed(request, self._used_s + self._timeout_s, ReplyDecoder())
        reply = await self._collect(self._owed)
        if reply.code:
            kind = ExchangeError if reply.code in _MAY_PASS else DeviceError
            meaning = _MEANINGS.get(reply.code, "unknown code")
            asked = f"{command} {arguments}".rstrip()
            raise kind(f"{self.name} failed {asked}: RPRT {reply.code} ({meaning})")
        return reply

    async def _collect(self, owed: _Owed) -> Reply:
        request, data = owed.request, b""
        try:
            async with asyncio.timeout_at(owed.deadline_s):
                while True:
                    data = await self._link.read()
                    for reply in owed.decoder.feed(data):
                        if reply.request == request:
                            self._owed, self._used_s = None, _loop_time()
                            return reply
        except LinkLostError:
            # Reconnecting unasked would hide a restarted daemon.
            self._owed, self._used_s = None, inf
            raise
        except TimeoutError:
            self._owed = owed._replace(deadline_s=-inf)
            self._link.abandon()
        problem = f"no reply to {request.command} from {self.name} in {self._timeout_s:g} s"
        if data:
            raise ExchangeError(f"{problem}; it last sent {data[-60:]!r}")
        raise SilenceError(problem)


def _loop_time() -> float:
    return asyncio.get_running_loop().time()
