"""Judging what came back for a Modbus request, free of I/O."""

from collections import deque
from typing import Final

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import WriteMultipleRegistersRequest, WriteSingleRegisterRequest

from drivers.errors import DeviceError, ExchangeError
from drivers.links.modbus.transaction import Transaction


class NoReplyError(ExchangeError):
    """Not one byte came back, or a gateway says that the device behind it is silent."""


class RefusedError(DeviceError):
    """The device answered with a Modbus exception."""


DAMAGED_REQUEST: Final = 8
"""A memory parity error in the standard. iCL-RS drives answer a bad CRC with it."""

_NOT_MODBUS_TCP: Final = (
    "check that it speaks Modbus TCP; a server that passes RTU frames through is a serial port "
    "at socket://HOST:PORT"
)
_EXCEPTIONS: Final[dict[int, tuple[type[DeviceError], str]]] = {
    1: (RefusedError, "illegal function"),
    2: (RefusedError, "illegal address"),
    3: (RefusedError, "illegal value"),
    4: (RefusedError, "device failure"),
    5: (ExchangeError, "still working on it"),
    6: (ExchangeError, "device busy"),
    DAMAGED_REQUEST: (ExchangeError, "a CRC or parity error at the device"),
    10: (NoReplyError, "the gateway has no path to the device"),
    11: (NoReplyError, "the gateway got no response from the device"),
}


def refusal(what: str, code: int) -> DeviceError:
    kind, meaning = _EXCEPTIONS.get(code, (RefusedError, "not a standard code"))
    return kind(f"{what}: Modbus exception {code} ({meaning})")


class Judge:
    """Says what is wrong with the exchanges on one bus."""

    def __init__(self, name: str, timeout_s: float, is_rtu: bool) -> None:
        self._name = name
        self._timeout_s = timeout_s
        self._is_rtu = is_rtu
        self._owed: deque[int] = deque(maxlen=32)
        """The transaction ids of the latest requests whose replies nobody waits for."""

    def describe(self, request: ModbusPDU) -> str:
        verb = "writing" if request.registers else "reading"
        return f"{verb} 0x{request.address:04X} of id {request.dev_id} on {self._name}"

    def may_answer_later(self, request: ModbusPDU) -> None:
        self._owed.append(request.transaction_id)

    def doubt(self, transaction: Transaction) -> DeviceError | None:
        """An outcome after which the true reply may be yet to come."""
        request, reply = transaction.request, transaction.reply
        if transaction.failure is not None:
            return transaction.failure
        # The reply to function 6 is a copy of the request.
        is_copied = type(request) is WriteSingleRegisterRequest
        if transaction.heard.startswith(transaction.frame) and not is_copied:
            return ExchangeError(
                f"{self.describe(request)}: the request came back; set echo for this adapter"
            )
        if reply is None:
            self.may_answer_later(request)
            return self._unanswered(transaction)
        if reply.isError():
            is_damaged = reply.exception_code == DAMAGED_REQUEST
            return refusal(self.describe(request), DAMAGED_REQUEST) if is_damaged else None
        if not _fits(request, reply):
            return ExchangeError(f"{self.describe(request)}: the reply does not fit the request")
        return None

    def _unanswered(self, transaction: Transaction) -> ExchangeError:
        what, stray_id = self.describe(transaction.request), transaction.stray_id
        if not transaction.heard:
            return NoReplyError(f"{what}: no reply in {self._timeout_s:g} s")
        if stray_id in self._owed:
            return ExchangeError(
                f"{what}: in {self._timeout_s:g} s, only a late reply to an earlier request; "
                "set timeout_s above the device's slowest reply and the gateway's own timeout"
            )
        if stray_id is not None:
            return ExchangeError(
                f"{what}: the reply has transaction id {stray_id}, not "
                f"{transaction.request.transaction_id}; the device or gateway must copy the "
                "request's, and may be mixing up its clients"
            )
        advice = "check the line settings and wiring" if self._is_rtu else _NOT_MODBUS_TCP
        return ExchangeError(
            f"{what}: no valid reply in {self._timeout_s:g} s, "
            f"only {transaction.heard[:16].hex(' ')}; {advice}"
        )


def _fits(request: ModbusPDU, reply: ModbusPDU) -> bool:
    if isinstance(request, WriteMultipleRegistersRequest):
        return (reply.address, reply.count) == (request.address, request.count)
    if isinstance(request, WriteSingleRegisterRequest):
        return (reply.address, reply.registers) == (request.address, request.registers)
    return len(reply.registers) == request.count
