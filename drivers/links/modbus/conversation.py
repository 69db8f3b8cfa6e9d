"""Pairs a Modbus bus's replies with their requests, one exchange at a time.

An RTU reply does not say which request it answers, so five rules keep them paired. A request
is not repeated on the same connection after a timeout. An exchange whose caller is cancelled keeps
the bus until its reply or its timeout. After a timeout, or a reply that does not fit, the bus stays
quiet for one more timeout, and whatever arrives meanwhile is dropped. The gap before a request
counts from the last byte heard, and is longer if a duplicate of the last reply would fit that
request. And a read answered with the very bytes that answered another read just before is asked
again.
"""

import asyncio
import logging
import time
from collections import Counter
from contextlib import suppress
from copy import copy
from typing import Literal

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

from drivers.errors import DeviceError, ExchangeError, LinkLostError
from drivers.interfaces import TimeSource
from drivers.links.modbus.connection import Connection, Line
from drivers.links.modbus.framing import HuntingFramer
from drivers.links.modbus.renewal import Renewal
from drivers.links.modbus.replies import Judge, refusal
from drivers.links.modbus.traffic import Traffic
from drivers.links.modbus.transaction import Transaction
from drivers.links.tap import current_tap

_log = logging.getLogger(__name__)

_Reply = tuple[float, list[int]]
_Read = tuple[int, object]
"""An address, and what reading it gave."""


class Conversation:
    """Hold `turn` around `connect` and `reconnect`."""

    def __init__(self, name: str, line: Line, traffic: Traffic, timeout_s: float) -> None:
        # Strictly in order: a stop that jumped the queue would be undone by the command behind it.
        self.turn = asyncio.Lock()
        self._connection = Connection(name, line, timeout_s, self._on_bytes)
        self._framer = (HuntingFramer if line.is_rtu else FramerSocket)(DecodePDU(is_server=False))
        self._judge = Judge(name, timeout_s, line.is_rtu)
        self._renewal = Renewal() if self._connection.is_socket else None
        self._tap = current_tap()
        self._traffic = traffic
        self._timeout_s = timeout_s
        self._transaction: Transaction | None = None
        self._transaction_id = 0
        self._in_flight: asyncio.Task[_Reply | DeviceError] | None = None
        """An exchange that goes on whether or not its caller does."""
        self._interruptions: Counter[int] = Counter()
        self._last_read: _Read = (0, None)

    async def connect(self) -> None:
        if not self._connection.is_open:
            await self._connection.open()
            if self._renewal:
                self._renewal.restart()

    async def reconnect(self) -> None:
        if not self._connection.is_open:
            await self._renew()

    async def hang_up(self) -> None:
        if self._in_flight is not None:
            self._in_flight.cancel()
        await self._connection.close()
        if self._in_flight is not None:
            await asyncio.wait([self._in_flight])

    async def ask(
        self, request: ModbusPDU, now: TimeSource, watch: "asyncio.Task[None] | None" = None
    ) -> _Reply:
        interruptions = self._interruptions.get(request.dev_id, 0)
        async with self.turn:
            if self._in_flight is not None and not self._in_flight.done():
                await asyncio.wait([self._in_flight])
            if self._traffic.must_wait(request):
                await self._traffic.wait_for_silence()
            if renewal := self._renewal:
                renewal.before_request(self._connection.is_open)
                if renewal.reason:
                    await self._renew()
            if watch is not None:
                watch.cancel()
            elif request.registers and self._interruptions.get(request.dev_id, 0) != interruptions:
                raise ExchangeError(f"{self._judge.describe(request)}: overtaken by a stop")
            outcome = await self._exchange(request, now)
            if renewal and renewal.died_idle:
                # A write may have been carried out, and only an urgent one is safe to repeat.
                if request.registers and watch is None:
                    raise ExchangeError(f"{outcome}, after the connection was idle")
                await self._traffic.wait_for_silence()
                await self._renew()
                outcome = await self._exchange(request, now)
        if isinstance(outcome, DeviceError):
            raise outcome
        return outcome

    async def insist(self, request: ModbusPDU) -> None:
        """`ask`, and if the bus stalls before its turn, send the request at once as well."""
        watch = asyncio.create_task(self._interrupt_a_stall(copy(request)))
        try:
            await self.ask(request, time.monotonic, watch)
        finally:
            watch.cancel()

    def _on_bytes(self, direction: Literal["sent", "received"], data: bytes) -> None:
        self._tap(direction, data)
        if direction == "received":
            self._traffic.on_received()
            if self._transaction is not None:
                self._transaction.hear(data)

    async def _renew(self) -> None:
        renewal = self._renewal
        try:
            await self._connection.reopen()
        except LinkLostError:
            if renewal:
                renewal.restart()
            raise
        if renewal:
            if renewal.reason:
                name = self._connection.name
                _log.warning("the connection to %s %s, so it was made again", name, renewal.reason)
            renewal.restart()

    async def _interrupt_a_stall(self, request: ModbusPDU) -> None:
        await self._traffic.wait_for_a_stall()
        frame = self._framer.buildFrame(self._numbered(request))
        with suppress(DeviceError):  # The same request meets the failure in its turn.
            self._connection.write(frame)
            self._interruptions[request.dev_id] += 1
            self._traffic.on_interruption(frame)
            self._judge.may_answer_later(request)
            if self._transaction is not None:
                self._transaction.expect_echo(frame)

    async def _exchange(self, request: ModbusPDU, now: TimeSource) -> _Reply | DeviceError:
        last_read, self._last_read = self._last_read, (0, None)
        transaction = self._send(request, now)
        try:
            await self._wait(transaction)
        except asyncio.CancelledError:
            if self._connection.is_wanted:
                self._in_flight = asyncio.create_task(self._see_out(transaction, last_read))
            raise
        outcome = self._outcome(transaction)
        if words := self._suspect(request, outcome, last_read):
            task = self._in_flight = asyncio.create_task(self._ask_again(transaction, words))
            await asyncio.wait([task])  # Unlike a plain await, this does not pass a cancel on.
            return self._connection.lost() if task.cancelled() else task.result()
        return outcome

    def _numbered(self, request: ModbusPDU) -> ModbusPDU:
        self._transaction_id = self._framer.next_transaction_id(self._transaction_id)
        request.transaction_id = self._transaction_id
        return request

    def _send(self, request: ModbusPDU, now: TimeSource) -> Transaction:
        echo = self._connection.line.echo
        self._transaction = sent = Transaction(self._numbered(request), self._framer, now, echo)
        try:
            self._connection.write(sent.frame)
        except LinkLostError:
            sent.is_lost = sent.is_over = True
        except ExchangeError as error:
            sent.failure, sent.is_over = error, True
        sent.deadline_s = self._traffic.on_request(request, sent.frame)
        return sent

    async def _wait(self, transaction: Transaction) -> None:
        """Return at the reply, the timeout or the loss of the connection."""
        if transaction.is_lost:
            # Let others queue for the bus, so that they keep their order across a reconnection.
            await asyncio.sleep(0)
        try:
            while not transaction.is_over and time.monotonic() < transaction.deadline_s:
                await self._connection.wait_for_bytes(transaction.deadline_s)
        except TimeoutError:
            pass
        except LinkLostError:
            transaction.is_lost = transaction.reply is None
        transaction.is_over = True

    async def _see_out(self, transaction: Transaction, last_read: _Read) -> _Reply | DeviceError:
        """Finish an exchange whose caller has gone."""
        await self._wait(transaction)
        outcome = self._outcome(transaction)
        if words := self._suspect(transaction.request, outcome, last_read):
            return await self._ask_again(transaction, words)
        return outcome

    def _suspect(
        self, request: ModbusPDU, outcome: _Reply | DeviceError, last_read: _Read
    ) -> list[int] | None:
        """Note what a read gave, and return it if it may be a duplicate of the last reply."""
        if not self._traffic.gap_s or isinstance(outcome, DeviceError) or request.registers:
            return None
        self._last_read = request.address, (self._traffic.shape, outcome[1])
        is_alike = request.address != last_read[0] and self._last_read[1] == last_read[1]
        return outcome[1] if is_alike else None

    async def _ask_again(self, first: Transaction, words: list[int]) -> _Reply | DeviceError:
        """Returns its error, since the caller may no longer be there to catch it."""
        if self._traffic.must_wait(first.request):
            await self._traffic.wait_for_silence()
        transaction = self._send(first.request, first.now)
        await self._wait(transaction)
        second = self._outcome(transaction)
        if not isinstance(second, DeviceError) and second[1] != words:
            # The first was a duplicate, so one more reply may be on its way.
            self._traffic.make_room_for_a_reply()
            self._last_read = first.request.address, (self._traffic.shape, second[1])
        return second

    def _outcome(self, transaction: Transaction) -> _Reply | DeviceError:
        if self._renewal:
            self._renewal.after(transaction)
        if transaction.is_lost or self._connection.complaint:
            return self._connection.lost()
        if (doubt := self._judge.doubt(transaction)) is not None:
            self._traffic.keep_quiet(self._timeout_s)
            return doubt
        reply = transaction.reply
        assert reply is not None
        if reply.isError():
            return refusal(self._judge.describe(transaction.request), reply.exception_code)
        return transaction.time_s, list(reply.registers)
