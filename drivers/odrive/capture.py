"""Bytes recorded on an ODrive's line, in either direction, as one record for each line."""

import logging
import re
from collections.abc import Iterator
from math import isfinite, tau

from drivers.odrive.codec import (
    FULL_FEEDBACK,
    VOID_LINE,
    Line,
    LineSplitter,
    Shape,
    parse_integer,
    parse_line,
    shape_of,
)

_log = logging.getLogger(__name__)

_SPEED, _TORQUE, _POSITION = ("speed_rad_s", tau), ("torque_nm", 1.0), ("position_rad", tau)
# The arguments after the axis, of which only the first is required.
_ARGUMENTS = {
    "c": (_TORQUE,),
    "v": (_SPEED, _TORQUE),
    "p": (_POSITION, _SPEED, _TORQUE),
    "q": (_POSITION, ("speed_limit_rad_s", tau), ("torque_limit_nm", 1.0)),
    "t": (_POSITION,),
    "f": (),
    "u": (),
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AXIS_REQUEST = re.compile(rf"([cvpqtfu]) +(\d)((?: +{_NUMBER})*)")
_PROPERTY_REQUEST = re.compile(rf"r +([\w.]+)|w +([\w.]+) +({_NUMBER})")
_BARE_REQUEST = re.compile(r"s[cser]|[ih]")
_ERROR = re.compile(r"unknown command|invalid (command format|property|motor \d+)|not implemented")
_IDENTITY = re.compile(r"(Hardware version|Firmware version|Serial number): [-.\w]+")


def decode_capture(data: bytes) -> Iterator[dict[str, object]]:
    """A line with no checksum is kept if it has a known form, and marked as unchecked."""
    splitter, skipped = LineSplitter(), 0
    for raw in splitter.feed(data):
        if (line := parse_line(raw)) and (meaning := _meaning(line)):
            yield {"text": line.text.rstrip(" "), "checked": line.checked, **meaning}
        elif raw != VOID_LINE.strip():
            skipped += len(raw)
    if skipped := skipped + splitter.discarded_bytes + len(splitter.pending):
        _log.warning("skipped %d bytes that are not part of a good ODrive line", skipped)


def _meaning(line: Line) -> dict[str, object] | None:
    text = line.text.rstrip(" ")
    meaning = _request(text) or _reply(text, line.checked)
    # JSON cannot hold inf or nan, which the drive prints for a limit that is not set.
    return meaning and {k: x for k, x in meaning.items() if not isinstance(x, float) or isfinite(x)}


def _request(text: str) -> dict[str, object] | None:
    record: dict[str, object] = {"kind": "request", "command": text.partition(" ")[0]}
    if match := _AXIS_REQUEST.fullmatch(text):
        arguments, values = _ARGUMENTS[match[1]], match[3].split()
        if not min(len(arguments), 1) <= len(values) <= len(arguments):
            return None
        given = zip(arguments, values, strict=False)
        return record | {"axis": int(match[2])} | {key: float(x) * by for (key, by), x in given}
    if match := _PROPERTY_REQUEST.fullmatch(text):
        record["property"] = match[1] or match[2]
        return record | ({"value": float(match[3])} if match[3] else {})
    return record if _BARE_REQUEST.fullmatch(text) else None


def _reply(text: str, checked: bool) -> dict[str, object] | None:
    shape = shape_of(text)
    if shape is Shape.FEEDBACK and (checked or FULL_FEEDBACK.fullmatch(text)):
        position, speed = (float(part) * tau for part in text.split())
        return {"kind": "feedback", "position_rad": position, "speed_rad_s": speed}
    # `r` gives at most nine characters: more are the remains of a checksum.
    if shape in (Shape.INTEGER, Shape.REAL) and (checked or len(text) <= 9):
        value = parse_integer(text) if shape is Shape.INTEGER else float(text)
        return {"kind": "value", "value": value}
    if _ERROR.fullmatch(text):
        return {"kind": "error"}
    return {"kind": "identity"} if _IDENTITY.fullmatch(text) else None
