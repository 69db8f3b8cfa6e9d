"""What `run.mcap` holds: its topics, and the JSON schema of each."""

from collections.abc import Mapping, Sequence

import orjson

from bench.record.channels import Channel

TICK_TOPIC = "/tick"
EVENT_TOPIC = "/event"
SKY_TOPIC = "/sky"
OUTCOME_TOPIC = "/outcome"
BYTES_TOPIC = "/bytes"
HEADER_NAME = "slewbench"

_Types = Mapping[str, str | list[str]]
_FIXED_TOPICS: dict[str, _Types] = {
    EVENT_TOPIC: {
        "t_s": "number",
        "source": "string",
        "kind": "string",
        "message": "string",
        "constraint": ["string", "null"],
        "margin_rad": ["number", "null"],
    },
    SKY_TOPIC: {"t_s": "number", "cones": "array"},
    OUTCOME_TOPIC: {
        "t_s": "number",
        "step": ["object", "null"],
        "checks": "array",
        "result": ["object", "null"],
    },
    BYTES_TOPIC: {"t_s": "number", "device": "string", "direction": "string", "hex": "string"},
}


def schemas(channels: Sequence[Channel]) -> dict[str, str]:
    """By topic, the ticks' first."""
    fixed = {topic: _schema(types) for topic, types in _FIXED_TOPICS.items()}
    return {TICK_TOPIC: tick_schema(channels), **fixed}


def tick_schema(channels: Sequence[Channel]) -> str:
    """Its properties are in the order of the columns, which the reader relies on."""
    return _schema({c.column: "string" if c.is_text else ["number", "null"] for c in channels})


def _schema(types: _Types) -> str:
    properties = {key: {"type": types[key]} for key in types}
    return orjson.dumps({"type": "object", "properties": properties}).decode()
