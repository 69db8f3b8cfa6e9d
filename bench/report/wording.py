"""Numbers, limits and users' text, worded alike in pages, XML and the terminal."""

import re
from collections.abc import Mapping
from typing import Any

from bench.record import CheckResult

# What XML 1.0 forbids, what a terminal obeys, and what reverses the text that follows it.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Control characters become visible escapes, such as \\x1b."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def number(value: float, digits: int = 4) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def measured(check: Mapping[str, Any]) -> str:
    return CheckResult(**check).spelt_value


def limits(check: Mapping[str, Any]) -> str:
    return CheckResult(**check).spelt_limits


def timing_rows(loop: Mapping[str, Any]) -> list[tuple[str, list[str]]]:
    """From a result's `loop`: what was timed, and its median, p99 and longest in milliseconds."""
    timed = {"tick lateness": loop["lateness_us"], "tick cost": loop["tick_cost_us"]}
    for name, device in loop["devices"].items():
        timed[f"{name} round trip"] = device["round_trip_us"]
        timed[f"{name} sample age"] = device["sample_age_us"]
        timed[f"{name} sample to command"] = device.get("sample_to_command_us")
    return [
        (name, [f"{seen[key] / 1000:.3f}" for key in ("p50", "p99", "max")])
        for name, seen in timed.items()
        if seen
    ]
