"""What has just crossed a Modbus bus, and so when the next request may."""

import asyncio
import time
from collections.abc import Callable
from typing import Final

from pymodbus.pdu import ModbusPDU

_STALL_SHARE: Final = 0.1
"""After this share of the timeout in silence, an urgent write stops waiting for its turn."""


class Traffic:
    """On TCP, `gap_s` and `byte_s` are 0."""

    def __init__(self, timeout_s: float, gap_s: float, byte_s: float) -> None:
        self.gap_s = gap_s
        self.shape = (0, 0, 0)
        """The last request's id, function and count: all that an RTU reply shows of it."""
        self._timeout_s = timeout_s
        self._byte_s = byte_s
        self._patience_s = _STALL_SHARE * timeout_s + gap_s
        self._request_s = self._reply_s = 0.0
        """How long the last request and its reply each take to cross."""
        self._quiet_until_s = self._last_byte_s = 0.0

    def on_request(self, request: ModbusPDU, frame: bytes) -> float:
        """Returns the deadline for the reply. Time on the wire is not the device's to answer in."""
        self._request_s = len(frame) * self._byte_s
        self._reply_s = (8 if request.registers else 5 + 2 * request.count) * self._byte_s
        # An adapter may hand a reply over only when the whole of it has come.
        self._last_byte_s = time.monotonic() + self._request_s + self._reply_s
        return self._last_byte_s + self._timeout_s

    def on_received(self) -> None:
        self._last_byte_s = time.monotonic()
        if self.gap_s:
            self.keep_quiet(self.gap_s)

    def on_interruption(self, frame: bytes) -> None:
        """Note a request that was sent out of turn."""
        self._last_byte_s = time.monotonic() + len(frame) * self._byte_s
        self.keep_quiet(len(frame) * self._byte_s + self._patience_s)

    def keep_quiet(self, duration_s: float) -> None:
        self._quiet_until_s = max(self._quiet_until_s, time.monotonic() + duration_s)

    def make_room_for_a_reply(self) -> None:
        self.keep_quiet(self._reply_s + self._patience_s)

    def must_wait(self, request: ModbusPDU) -> bool:
        """Note the request as the next, and say whether the bus is to stay quiet before it."""
        shape = request.dev_id, request.function_code, request.count
        if self.gap_s and shape == self.shape:
            # A duplicate of the last frame would fit, and may be handed over only when whole.
            frame_s = max(self._request_s, self._reply_s)
            self.keep_quiet(self._last_byte_s + frame_s + self.gap_s - time.monotonic())
        self.shape = shape
        return self._quiet_until_s > time.monotonic()

    async def wait_for_silence(self) -> None:
        # A line that never falls silent must not hold a request for ever.
        give_up_s = max(self._quiet_until_s, time.monotonic()) + self._timeout_s
        await _sleep_until(lambda: min(self._quiet_until_s, give_up_s))

    async def wait_for_a_stall(self) -> None:
        await asyncio.sleep(self.gap_s + 0.001)  # Let a free bus be taken in the ordinary way.
        await _sleep_until(lambda: self._last_byte_s + self._patience_s)


async def _sleep_until(moment_s: Callable[[], float]) -> None:
    """The moment may be put off meanwhile."""
    while (wait_s := moment_s() - time.monotonic()) > 0.0:  # noqa: ASYNC110
        await asyncio.sleep(wait_s)
