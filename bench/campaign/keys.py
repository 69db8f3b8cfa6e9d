"""Reading and setting a key in the files as they are written, before they are validated."""

from collections.abc import Iterator
from typing import Any

from bench.files import Key, spell, spelt_as

Files = dict[str, Any]
"""The data of the "profile" and of the "procedure". It is shared, so never changed in place."""


def written(holder: Any, key: Key) -> Any:
    """None if the file leaves the key out."""
    for part in key:
        if isinstance(part, str) and isinstance(holder, dict):
            holder = holder.get(part if part in holder else spelt_as(part, holder))
        elif isinstance(part, int) and isinstance(holder, list) and part < len(holder):
            holder = holder[part]
        else:
            return None
    return holder


def with_value(holder: Any, key: Key, value: Any, depth: int = 0) -> Any:
    """A copy, with any missing tables added. Raises ValueError if the key leads nowhere."""
    if depth == len(key):
        return value
    part = key[depth]
    if isinstance(part, int):
        if not (isinstance(holder, list) and part < len(holder)):
            raise ValueError(f"{spell(key[:depth])} has no entry {part + 1} in its file")
        entry = with_value(holder[part], key, value, depth + 1)
        return [*holder[:part], entry, *holder[part + 1 :]]
    if not isinstance(holder, dict):
        raise ValueError(f"{spell(key[:depth])} is not a table")
    name = part if part in holder else spelt_as(part, holder)
    return holder | {name: with_value(holder.get(name, {}), key, value, depth + 1)}


def leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    """Every key inside the tables of `value`, which is at `key`. A vector is one leaf."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from leaves((*key, name), inner)
    elif isinstance(value, list) and holds_tables(value):
        for index, inner in enumerate(value):
            yield from leaves((*key, index), inner)
    else:
        yield key, value


def holds_tables(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(map(holds_tables, value)))


def is_within(key: Key, outer: Key) -> bool:
    return key[: len(outer)] == outer


def folded(key: Key) -> Key:
    """For comparing keys, which a file may write in any letter case."""
    return tuple(part.lower() if isinstance(part, str) else part for part in key)


def wheels(files: Files) -> list[Key]:
    entries = written(files, ("profile", "wheel"))
    count = len(entries) if isinstance(entries, list) else 0
    return [("profile", "wheel", index) for index in range(count)]
