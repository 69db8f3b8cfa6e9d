"""Lines of the ODrive ASCII protocol, `text[*checksum][;comment]`, with no I/O."""

import re
from enum import Enum
from functools import reduce
from operator import xor
from typing import Final, NamedTuple

MAX_LINE: Final = 255
VOID_LINE: Final = b"*999\n"
"""Makes the drive drop, unanswered, any unfinished line that it holds: no checksum is so large.

A bare line end would have the fragment carried out instead, unchecked.
"""
FULL_FEEDBACK: Final = re.compile(r"-?\d+\.\d{6} -?\d+\.\d{6}")
"""The reply to `f` with every decimal. The checksum misses the loss of two equal digits."""

_LINE_END = re.compile(rb"[\r\n!]")
_CHECKSUM = re.compile(rb"\d{1,3}")
_REQUEST = re.compile(r"[cvpqtfurw] .*|s[cser] *|[ih] *")
_REAL = r"(?:-?\d+\.\d+|-?inf|-?nan)"


class Line(NamedTuple):
    text: str
    checked: bool
    """Whether it carried a checksum."""


class Shape(Enum):
    """The form of a reply, which is all that ties it to a query."""

    INTEGER = re.compile(r"-?\d+d?")
    """Firmware 0.5.3 ends an unsigned value with a `d`."""
    REAL = re.compile(_REAL)
    FEEDBACK = re.compile(f"{_REAL} {_REAL}")


def checksum(data: bytes) -> int:
    return reduce(xor, data, 0)


def encode_request(text: str) -> bytes:
    # After a space, a damaged asterisk cannot join the checksum's digits to the last argument.
    body = f"{text} ".encode("ascii")
    line = b"%b*%d" % (body, checksum(body))
    if len(line) > MAX_LINE or re.search(rb"[^ -~]|[!*;]", body):
        raise ValueError(f"{text!r} cannot be sent as one ODrive line")
    return line + b"\n"


def encode_reply(line: Line) -> bytes:
    body = line.text.encode("ascii")
    return body + (b"*%d" % checksum(body) if line.checked else b"") + b"\r\n"


def parse_line(raw: bytes) -> Line | None:
    """None if the checksum is wrong."""
    body, asterisk, digits = raw.partition(b";")[0].partition(b"*")
    if asterisk and not (
        _CHECKSUM.fullmatch(digits.rstrip(b" ")) and int(digits) == checksum(body)
    ):
        return None
    return Line(body.decode("ascii", "replace"), bool(asterisk))


def shape_of(text: str) -> Shape | None:
    return next((shape for shape in Shape if shape.value.fullmatch(text)), None)


def parse_integer(text: str) -> int:
    return int(text.removesuffix("d"))


def is_request(text: str) -> bool:
    return _REQUEST.fullmatch(text) is not None


class LineSplitter:
    """Finds lines in a stream, however it is cut up. Overlong ones are dropped whole."""

    def __init__(self) -> None:
        self.discarded_bytes = 0
        self.pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the lines completed, empty ones too, without their ends."""
        *lines, partial = _LINE_END.split(self.pending + data)
        # One byte more than the longest line is enough to have it refused when it ends.
        self.pending = partial[: MAX_LINE + 1]
        self.discarded_bytes += len(partial) - len(self.pending)
        self.discarded_bytes += sum(len(line) for line in lines if len(line) > MAX_LINE)
        return [line for line in lines if len(line) <= MAX_LINE]
