"""The firmware's side of the line form `text[*checksum][;comment]`."""

import re
from functools import reduce
from operator import xor

_LONGEST_LINE = 255
_LINE_END = re.compile(rb"[\r\n!]")


class Requests:
    def __init__(self, pending: bytes = b"") -> None:
        self._pending = pending

    def feed(self, data: bytes) -> list[tuple[str, bool]]:
        """The good lines now complete, each with whether it had a checksum."""
        *lines, rest = _LINE_END.split(self._pending + data)
        self._pending = rest[: _LONGEST_LINE + 1]
        requests = []
        for line in lines:
            body, asterisk, digits = line.partition(b";")[0].partition(b"*")
            digits = digits.rstrip(b" ")
            is_intact = not asterisk or (digits.isdigit() and int(digits[:9]) == _checksum(body))
            if is_intact and len(line) <= _LONGEST_LINE:
                requests.append((body.decode("ascii", "replace"), bool(asterisk)))
        return requests


def reply_line(text: str, with_checksum: bool) -> bytes:
    body = text.encode("ascii")
    return b"%b*%d\r\n" % (body, _checksum(body)) if with_checksum else body + b"\r\n"


def _checksum(body: bytes) -> int:
    return reduce(xor, body, 0)
