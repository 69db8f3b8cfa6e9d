"""One request, and the search for its reply among the bytes that follow. Free of I/O."""

from typing import Final

from pymodbus.exceptions import ModbusIOException
from pymodbus.framer import FramerBase
from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse

from drivers.errors import ExchangeError
from drivers.interfaces import TimeSource

_MOST_BYTES_HEARD: Final = 2048


class Transaction:
    """Made just before `frame` is sent. `echo` is for an adapter that hears itself."""

    def __init__(self, request: ModbusPDU, framer: FramerBase, now: TimeSource, echo: bool) -> None:
        self.request = request
        self.frame = framer.buildFrame(request)
        self.now = now
        self.time_s = now()
        """Once there is a reply, midway between the request and it."""
        self.deadline_s = 0.0
        self.reply: ModbusPDU | None = None
        self.heard = b""
        """What has come since the request, less any expected echo."""
        self.stray_id: int | None = None
        """The transaction id of a whole reply to some other request."""
        self.failure: ExchangeError | None = None
        """Why the port would not take the whole request."""
        self.is_lost = self.is_over = False
        self._framer = framer
        self._received = b""
        self._echoes = [self.frame] if echo else []

    def expect_echo(self, frame: bytes) -> None:
        """Note another frame that was sent meanwhile."""
        if self._echoes:
            self._echoes.append(frame)

    def hear(self, data: bytes) -> None:
        if self.is_over or len(self._received) > _MOST_BYTES_HEARD:
            return
        self._received = rest = self._received + data
        for echo in self._echoes:
            rest = rest.replace(echo, b"", 1)
        self.heard = rest
        while rest and not self.is_over:
            used, device_id, transaction_id, body = self._framer.decode(rest)
            if not used:
                return
            rest = rest[used:]
            if body:
                self._offer(device_id, transaction_id, body)

    def _offer(self, device_id: int, transaction_id: int, body: bytes) -> None:
        request = self.request
        # RTU has no transaction id, and some TCP devices leave it at 0.
        if transaction_id not in (0, request.transaction_id):
            self.stray_id = transaction_id
        elif device_id == request.dev_id and body[0] & 0x7F == request.function_code:
            try:
                self.reply = self._framer.decoder.decode(body)
            except ModbusIOException:
                self.reply = ReadHoldingRegistersResponse()  # It is empty, so it fits no request.
            self.time_s = (self.time_s + self.now()) / 2.0
            self.is_over = True
