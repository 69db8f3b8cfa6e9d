"""Requests as firmware reads them. The keys are spelt here, so that a driver's mistake shows."""

from collections.abc import Mapping
from typing import Final, NamedTuple

from drivers.json_message import choice, integer, is_integer, number, parse, require_version

_MAX_TIME_S: Final = 1e11
_MAX_VALUE: Final = 1e6

Commands = Mapping[str, tuple[str, ...]]
"""The operations that need a guard, each with the keys of its values."""


class Guard(NamedTuple):
    boot: int
    seq: int
    deadline_s: float


class Request(NamedTuple):
    id: int
    op: str
    guard: Guard | None
    values: Mapping[str, float]


def read_request(payload: bytes, commands: Commands) -> Request:
    """Raises MessageError."""
    fields = parse(payload)
    if fields.get("op") == "stop":  # Obeyed whatever else it holds or lacks.
        return Request(fields["id"] if is_integer(fields.get("id")) else 0, "stop", None, {})
    require_version(fields, 1)
    op = choice(fields.get("op"), "op", ("read", "stop", *commands))
    guard = None
    if op != "read" or "seq" in fields:
        deadline_s = number(fields.get("deadline_s"), "deadline_s", _MAX_TIME_S)
        guard = Guard(integer(fields, "boot"), integer(fields, "seq"), deadline_s)
    values = {key: number(fields.get(key), key, _MAX_VALUE) for key in commands.get(op, ())}
    return Request(integer(fields, "id"), op, guard, values)
