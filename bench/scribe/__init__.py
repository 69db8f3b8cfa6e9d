"""The process that lays out, compresses and writes `run.mcap`, away from the tick's interpreter.

Its standard input takes lines of JSON: the `Opening`, then entries, then `null`. An entry is a row,
as an array with no comma or % in its text; or a `Layout`, which holds for the rows after it; or
else a topic, a space and that topic's message. Column names may hold any character.
It prints an empty line once ready, and the cause if it fails. It imports little, to start quickly.
"""

from typing import TypedDict

__all__: list[str] = []  # Nothing here is promised: `bench.record` is the way in.

END = b"null"


class Opening(TypedDict):
    library: str
    start_ns: int
    metadata: dict[str, dict[str, str]]
    attachments: dict[str, str]
    schemas: dict[str, str]
    """By topic. The first is that of the rows."""
    columns: list[str]


class Layout(TypedDict):
    schema: str
    columns: list[str]
