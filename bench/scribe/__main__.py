"""Its one argument is the open file's descriptor."""

import json
import os
import signal
import sys
from io import BufferedReader
from typing import BinaryIO

from bench.scribe import END, Layout, Opening
from bench.scribe.container import Container
from bench.scribe.entries import EntryReader

# Small enough to be encoded and compressed within the processor's cache.
_CHUNK_BYTES = 2**17


def write_record(source: BufferedReader, file: BinaryIO) -> None:
    """If `source` ends before its `END`, the record is left without an end, as one cut off."""
    opening: Opening = json.loads(source.readline())
    container, start_ns = Container(file, opening["library"]), opening["start_ns"]
    for name, fields in opening["metadata"].items():
        container.add_metadata(name, fields)
    for name, text in opening["attachments"].items():
        container.add_attachment(name, "application/toml", text.encode(), start_ns)
    channels = {
        topic: _add_channel(container, topic, schema)
        for topic, schema in opening["schemas"].items()
    }
    row_topic = next(iter(channels))
    file.flush()
    print(flush=True)

    reader, unfinished = EntryReader(start_ns, channels, opening["columns"]), b""
    while block := source.read1(_CHUNK_BYTES):
        *entries, unfinished = (unfinished + block).split(b"\n")
        messages = []
        for entry in entries:
            if entry[:1] == b"{":
                # MCAP fixes a channel's schema, so other columns need another channel.
                layout: Layout = json.loads(entry)
                channels = channels | {
                    row_topic: _add_channel(container, row_topic, layout["schema"])
                }
                reader = EntryReader(start_ns, channels, layout["columns"])
            elif entry != END:
                messages.append(reader.message(entry))
        if messages:
            container.add_chunk(messages)
        if END in entries:
            container.finish()


def _add_channel(container: Container, topic: str, schema: str) -> int:
    return container.add_json_channel(topic, f"slewbench.{topic[1:].title()}", schema.encode())


if __name__ == "__main__":
    # A service manager signals every process at once, and the safe stop is yet to be recorded.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        with os.fdopen(int(sys.argv[1]), "wb") as record, os.fdopen(0, "rb") as source:
            write_record(source, record)
    except OSError as error:
        sys.exit(str(error))
