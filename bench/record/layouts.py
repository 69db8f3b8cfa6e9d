"""Finding the columns of a record's ticks without reading the ticks.

Each time a run gains channels, its ticks move to a new MCAP schema and channel. A finished file
lists these in its summary section. In one that was cut off they lie between the chunks, which are
stepped over unread.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import BinaryIO

import orjson
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Schema

from bench.record.topics import TICK_TOPIC

_MAGIC = b"\x89MCAP0\r\n"
# Opcode and length.
_HEAD = struct.Struct("<BQ")
# The footer's head, summary start, summary offset start and checksum, and then the magic.
_TAIL = struct.Struct("<BQQQI8s")
_WANTED = (Opcode.SCHEMA, Opcode.CHANNEL)
# Neither section has a schema or a channel after one of these.
_ENDS = (Opcode.DATA_END, Opcode.CHUNK_INDEX, Opcode.FOOTER)


def tick_layouts(file: BinaryIO) -> list[list[str]]:
    """The columns of each schema that the ticks have, oldest first."""
    size = file.seek(0, os.SEEK_END)
    if start := _summary_start(file, size):
        with suppress(McapError, struct.error, ValueError, KeyError):
            if layouts := list(_layouts(file, start, size)):
                return layouts
    layouts = []
    # Damage is reported by whoever reads the messages, which end at the same place.
    with suppress(McapError, struct.error, ValueError, KeyError):
        for layout in _layouts(file, len(_MAGIC), size):
            layouts.append(layout)
    return layouts


def _summary_start(file: BinaryIO, size: int) -> int:
    """Zero if there is no summary."""
    if size < _TAIL.size:
        return 0
    file.seek(size - _TAIL.size)
    opcode, _, start, _, _, magic = _TAIL.unpack(file.read(_TAIL.size))
    return int(start) if opcode == Opcode.FOOTER and magic == _MAGIC else 0


def _layouts(file: BinaryIO, offset: int, size: int) -> Iterator[list[str]]:
    schemas: dict[int, bytes] = {}
    while offset + _HEAD.size <= size:
        file.seek(offset)
        opcode, length = _HEAD.unpack(file.read(_HEAD.size))
        offset += _HEAD.size + length
        if opcode in _ENDS or offset > size:
            return
        if opcode not in _WANTED:
            continue
        body = ReadDataStream(BytesIO(file.read(length)))
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(body)
            schemas[schema.id] = schema.data
        elif (channel := Channel.read(body)).topic == TICK_TOPIC and channel.schema_id:
            yield list(orjson.loads(schemas[channel.schema_id])["properties"])
