"""rotctld's extended protocol (Hamlib's rotctld(1) manual page), free of I/O.

A request starts with a separator. The reply names the command, repeats its arguments, joins its
fields with that separator, and ends in a result code:

    ;\\get_pos   ->   get_pos:;Azimuth: 0.00;Elevation: 0.00;RPRT 0
"""

import re
from typing import Final, NamedTuple

SEPARATORS: Final = "+;|"
"""The plus sign stands for a line feed."""
MAX_REPLY_BYTES: Final = 16384
"""Room for `dump_caps`, which lists every setting of a back end."""

_END: Final = re.compile(rb"RPRT (0|-[1-9]\d?)\n")
# The greedy start finds the last heading, and so skips noise and replies that lost their end.
_REPLY: Final = re.compile(
    r".*(get_pos|set_pos|stop|get_info|dump_state|dump_caps):([^\n;|]*)([\n;|])(.*)", re.DOTALL
)
_NUMBER: Final = re.compile(r"-?\d{1,4}\.\d+")


class Request(NamedTuple):
    command: str
    arguments: str = ""
    separator: str = "+"

    def encode(self) -> bytes:
        # Long names, since one damaged bit can turn a one-letter command into another.
        return f"{self.separator}\\{self.command} {self.arguments}".rstrip().encode() + b"\n"


class Reply(NamedTuple):
    request: Request
    """As the daemon understood it."""
    fields: dict[str, str]
    code: int

    def number(self, name: str) -> float:
        text = self.fields.get(name, "")
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"no number for {name} among {self.fields}")
        return float(text)


class ReplyDecoder:
    def __init__(self) -> None:
        self._buffer = b""

    @property
    def pending_bytes(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> list[Reply]:
        buffer, start, replies = self._buffer + data, 0, []
        for end in _END.finditer(buffer):
            text = buffer[start : end.start()][-MAX_REPLY_BYTES:].decode("ascii", "replace")
            if found := _REPLY.match(text):
                command, arguments, joint, body = found.groups()
                request = Request(command, arguments.strip(), joint.replace("\n", "+"))
                # The capabilities come one to a line, whatever the separator.
                items = body.split("\n" if command == "dump_caps" else joint)
                replies.append(Reply(request, _fields(items), int(end[1])))
            start = end.end()
        self._buffer = buffer[start:][-MAX_REPLY_BYTES:]
        return replies


def _fields(items: list[str]) -> dict[str, str]:
    pairs = (re.split(r":\s+|=", item, maxsplit=1) for item in items)
    return {pair[0]: pair[1] for pair in pairs if len(pair) == 2}
