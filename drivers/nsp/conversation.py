"""Pairs one wheel's replies with their requests, although NSP has no sequence numbers.

A wheel answers in order or not at all. So each reply is credited to the oldest unanswered
request of its kind, and writes off all older ones. After a timeout or a cancelled call, PING is
exchanged until the abandoned request is written off. Only then may the next one go out, and
however late the old reply comes, it cannot pass for the new.

The line may also repeat a reply. A PING between two reads of one file flushes out such a copy.
Other requests are not held up for that: a copy is known by the earlier request that it quotes.

A wheel that stays silent must not use up a line that it shares. It is then asked only now and
then, and waited for only briefly, until it answers again.
"""

import asyncio
import time
from collections import Counter

from drivers.errors import ExchangeError
from drivers.links import SerialLink
from drivers.nsp.codec import HOST_ADDRESS, Command, Decoder, Message, encode

# The bus is half-duplex, and replies have been recorded up to 22 ms after their requests.
_QUIET_S = 0.03
# Looking a member up in its enum is slow.
_PING, _READ_FILE, _WRITE_FILE = Command.PING, Command.READ_FILE, Command.WRITE_FILE

_wheels_on: Counter[SerialLink] = Counter()
"""How many wheels have each link open."""


class SilenceError(ExchangeError):
    """Nothing came back, other than an echo or whole messages meant for someone else."""


class Conversation:
    """`catch_up`, `ask` and `exchange` need the link's turn."""

    def __init__(self, link: SerialLink, address: int, timeout_s: float) -> None:
        self.name = f"NSP wheel {address:#04x} on {link.port}"
        self._link = link
        self._address = address
        self._timeout_s = timeout_s
        self._unanswered: list[int] = []
        self._last_frames: dict[Command, tuple[bytes, bytes]] = {}
        """Each command's last data and its frame, since every read is the same."""
        self._last_reply: Message | None = None
        self._last_written: bytes | None = None
        self._last_read: bytes | None = None
        self._has_joined = False
        self._misses = 0
        self._missed_s = 0.0
        self._ping_s = 0.0
        """How long its last PING took to be answered."""

    @property
    def timed_out(self) -> bool:
        """Whether the wheel has let a request time out and not been heard from since."""
        return self._misses > 0

    @property
    def shares_line(self) -> bool:
        return _wheels_on[self._link] > 1

    def join(self) -> None:
        if not self._has_joined:
            self._has_joined, self._misses = True, 0
            _wheels_on[self._link] += 1

    def leave(self) -> None:
        if self._has_joined:
            self._has_joined = False
            _wheels_on[self._link] -= 1
            if not _wheels_on[self._link]:
                del _wheels_on[self._link]

    async def give_way(self) -> None:
        """Before a turn: fail without using a shared line if it is too soon to ask again.

        A request that waited for the wheel's next chance would go out stale.
        """
        if self._misses > 1 and self.shares_line:
            if time.monotonic() < self._missed_s + self._timeout_s:
                await asyncio.sleep(_QUIET_S)  # Keeps a caller that tries again from spinning.
                raise SilenceError(f"{self.name} did not answer its last {self._misses} requests")
            self._missed_s = time.monotonic()  # Only one caller at a time gets the chance.

    def _patience_s(self) -> float:
        """A wheel that has never answered gets the full time, since its line may be slow."""
        if self._misses and self._ping_s and self.shares_line:
            return min(self._timeout_s, max(_QUIET_S, 2.0 * self._ping_s))
        return self._timeout_s

    def _is_behind(self, command: Command, data: bytes) -> bool:
        """Whether something still on its way could pass for the reply to this request."""
        last = self._last_reply
        if (
            last
            and last.command == command == _READ_FILE
            and data in (self._last_read, last.data[:1])
        ):
            return True
        return self._unanswered.count(_PING) < len(self._unanswered)

    async def catch_up(self, command: Command, data: bytes = b"") -> None:
        while self._is_behind(command, data):
            await self.exchange(_PING, b"")

    async def ask(self, command: Command, data: bytes = b"") -> Message:
        await self.catch_up(command, data)
        return await self.exchange(command, data)

    def tell(self, command: Command, data: bytes) -> None:
        """Send at once, asking for no reply."""
        self._link.write(encode(Message(self._address, HOST_ADDRESS, command, data, poll=False)))

    async def exchange(self, command: Command, data: bytes, work_s: float = 0.0) -> Message:
        """`ask`, for a caller that has just caught up. The wheel may take `work_s` longer."""
        self._link.discard_input()
        self._unanswered.append(command)
        frame = self._last_frames.get(command)
        if frame is None or frame[0] != data:
            frame = data, encode(Message(self._address, HOST_ADDRESS, command, data))
            self._last_frames[command] = frame
        self._link.write(frame[1])
        decoder = Decoder()
        sent_s, timeout_s = time.monotonic(), self._patience_s() + work_s
        deadline_s = sent_s + timeout_s
        # After a miss, a late reply could make the line look quicker than it is.
        is_timed = command == _PING and not (self._misses and self._ping_s)
        try:
            while True:
                for message in decoder.feed(await self._link.read(deadline_s)):
                    if self._is_repeated(message, data):
                        continue
                    if self._credit(message) and message.command == command:
                        self._last_written = data if command == _WRITE_FILE else None
                        self._last_read = data if command == _READ_FILE else None
                        if is_timed:
                            self._ping_s = max(time.monotonic() - sent_s, 1e-6)
                        return message
        except asyncio.CancelledError:
            self._link.keep_quiet(_QUIET_S)
            raise
        except TimeoutError:
            self._misses, self._missed_s = self._misses + 1, time.monotonic()
            self._link.keep_quiet(_QUIET_S)
            problem = f"{self.name} did not answer {command.name} within {timeout_s:g} s"
            if noise := decoder.discarded_bytes + decoder.pending_bytes:
                raise ExchangeError(
                    f"{problem}, but {noise} bytes came that are not NSP; "
                    "check the port, the baud rate and the wiring"
                ) from None
            raise SilenceError(problem) from None

    def _is_repeated(self, message: Message, request_data: bytes) -> bool:
        quotes_another = (
            message.data == self._last_written != request_data
            or message.data[:1] == self._last_read != request_data
        )
        return quotes_another and message == self._last_reply

    def _credit(self, message: Message) -> bool:
        # An adapter's echo of our own request fails this too: its addresses are not swapped.
        ours = message.source == self._address and message.destination == HOST_ADDRESS
        if not (ours and message.poll and message.command in self._unanswered):
            return False
        del self._unanswered[: self._unanswered.index(message.command) + 1]
        self._last_reply, self._misses = message, 0
        return True
