"""Numbers, limits and users' text, worded alike in pages, XML and the terminal."""

import re
from collections.abc import Mapping
from math import degrees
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


def plant_notes(result: Mapping[str, Any]) -> list[str]:
    """What real devices cost the simulated body, from a result's `plant`."""
    if not (plant := result.get("plant")):
        return []
    notes = []
    if noises := plant["tachometer_noise_rad_s"]:
        each = ", ".join(f"{name} {noise:.2g} rad/s" for name, noise in noises.items())
        notes.append(
            f"The body followed tachometers, whose noise was: {each}. That puts a noise floor of "
            f"{3600 * degrees(plant['rate_noise_rad_s']):.2g} arcsec/s rms on its rate, and of "
            f"{3600 * degrees(plant['angle_walk_rad_sqrt_s']):.2g} arcsec/sqrt(s) on its attitude. "
            "Errors of that size may be the bench's, and not the spacecraft's."
        )
    if plant["turned_rad"]:
        axes = zip("xyz", plant["turned_rad"], plant["gyro_felt_rad"], strict=True)
        each = ", ".join(
            f"{felt / turned if turned else 0.0:.0%} of {degrees(turned):.1f} deg about {axis}"
            for axis, turned, felt in axes
        )
        notes.append(
            f"Of the body's motion, the gyro really felt {each}. The rest was added in software, "
            "through the model's scale error, mounting and range, so it does not test the gyro's."
        )
    return notes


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
