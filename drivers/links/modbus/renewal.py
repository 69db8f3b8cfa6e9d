"""When a socket to a gateway is worth replacing. Free of I/O.

Gateways close idle connections, and firewalls forget them without a word. A connection that is
lost while in use is another matter, and is reported. Silence from an id that has never answered
says nothing about the connection.
"""

import time
from typing import Final

from drivers.links.modbus.transaction import Transaction
from drivers.links.serial_ports import IDLE_S

_MOST_SILENCES: Final = 4


class Renewal:
    def __init__(self) -> None:
        self.reason: str | None = None
        """Why the connection is to be replaced before the next request, if it is."""
        self.died_idle = False
        """Whether the last request failed as the first does on a connection that died idle."""
        self._answered: set[int] = set()
        self._silences = 0
        self._used_at_s = time.monotonic()
        self._was_idle = False

    def restart(self) -> None:
        """Note an attempt to connect, whether or not it worked."""
        self.reason, self._silences, self._used_at_s = None, 0, time.monotonic()

    def before_request(self, is_open: bool) -> None:
        self._was_idle = time.monotonic() - self._used_at_s >= IDLE_S
        if self._was_idle and not is_open:
            self.reason, self._was_idle = "was closed while idle", False

    def after(self, transaction: Transaction) -> None:
        was_idle, self._was_idle, self._used_at_s = self._was_idle, False, time.monotonic()
        device_id, self.died_idle = transaction.request.dev_id, False
        if transaction.reply is not None:
            self._answered.add(device_id)
        if transaction.heard:
            self._silences = 0
        elif was_idle and (transaction.is_lost or device_id in self._answered):
            self.reason, self.died_idle = "did not survive being idle", True
        elif device_id in self._answered and not transaction.is_lost:
            self._silences += 1
            if self._silences >= _MOST_SILENCES:
                self.reason = f"was silent for {self._silences} requests in a row"
