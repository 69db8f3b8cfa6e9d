"""Limits on a statistic of a channel, as a file writes them."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from bench.files import Name, NonNegative, Positive, Problem, Table, did_you_mean, refuse
from bench.record import UNITS, Channel

Statistic = Literal[
    "every",
    "last",
    "min",
    "max",
    "mean",
    "rms",
    "jitter",
    "peak",
    "change",
    "overshoot",
    "settling_time",
]


def _key(stem: str, unit: str) -> str:
    return f"{stem}_{unit}" if unit else stem


# The field that holds the unit of each kind of value.
_UNIT_FIELDS = {"min": "unit", "max": "unit", "band": "band_unit", "target": "band_unit"}
_KEYS = {
    _key(stem, unit): (stem, unit)
    for units in UNITS.values()
    for unit in units
    for stem in _UNIT_FIELDS
}


def _as_recorded(channel: str) -> str:
    """In lower case, but for a constraint's name."""
    stem, _, name = channel.partition("_")
    if stem.lower() in ("margin", "exposure"):
        return f"{stem.lower()}_{name}"
    return channel.lower()


class Check(Table):
    """A file writes its values with their unit, as `max_deg` or `band_rad_s`."""

    name: Name
    channel: Annotated[Name, AfterValidator(_as_recorded)]
    requirement: Name | None = None
    statistic: Statistic = "every"
    on_fail: Literal["continue", "stop"] = "continue"
    after_s: NonNegative = 0.0
    until_s: Positive | None = None
    min: float | None = None
    max: float | None = None
    unit: str = ""
    band: Positive | None = None
    target: float = 0.0
    band_unit: str = ""

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*(key for key in cls.model_fields if not key.endswith("unit")), *_KEYS]

    @classmethod
    def expanded(cls, data: dict[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in data.items():
            stem, unit = _KEYS.get(key, (key, ""))
            if stem in _UNIT_FIELDS:
                if type(value) not in (int, float) or not abs(value) < inf:
                    refuse(Problem((key,), f"give a finite number, not {value!r}."))
                if fields.setdefault(_UNIT_FIELDS[stem], unit) != unit:
                    refuse(Problem((key,), "is in another unit than its partner. Use one."))
            fields[stem] = value
        return fields

    @model_validator(mode="after")
    def _can_pass_and_fail(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("has no limit. Add one with its unit, such as max_deg")
        if self.min is not None and self.max is not None and self.min > self.max:
            refuse(Problem((_key("min", self.unit),), "is above the maximum. Swap them."))
        if self.until_s is not None and self.until_s <= self.after_s:
            refuse(Problem(("until_s",), "give a time beyond after_s."))
        if (self.statistic == "settling_time") != (self.band is not None):
            raise ValueError(
                "settling_time goes with a band, such as band_deg. Give both or neither"
            )
        return self

    def limit_units(self, channel: Channel) -> dict[str, float]:
        return UNITS["s" if self.statistic == "settling_time" else channel.unit]

    def problems(self, channels: Sequence[Channel]) -> Iterator[Problem]:
        known = {channel.name: channel for channel in channels if not channel.is_text}
        if (channel := known.get(self.channel)) is None:
            remedy = did_you_mean(self.channel, known)
            yield Problem(("channel",), f"{self.channel!r} is not recorded as a number. {remedy}")
            return
        given = [("min" if self.max is None else "max", self.unit, self.limit_units(channel))]
        if self.band is not None:
            given.append(("band", self.band_unit, UNITS[channel.unit]))
        for stem, unit, allowed in given:
            if unit not in allowed:
                keys = " or ".join(_key(stem, each) for each in allowed)
                yield Problem((_key(stem, unit),), f"does not fit {self.channel}. Use {keys}.")


def can_stop_a_run(check: Check) -> Iterator[Problem]:
    """A check of the whole run can stop it only if its failure can be known before the end."""
    is_decided_early = check.until_s is not None or check.statistic == "every"
    is_decided_early |= check.statistic in ("max", "peak") and check.max is not None
    is_decided_early |= check.statistic == "min" and check.min is not None
    if check.on_fail == "stop" and not is_decided_early:
        remedy = "Give until_s, or move the check into a step."
        yield Problem(("on_fail",), f"this check is decided only when the run is over. {remedy}")


def _as_condition(value: Any) -> Any:
    if isinstance(value, dict) and "on_fail" in value:
        refuse(Problem(("on_fail",), "is for a check, and this is a condition. Remove it."))
    return {"name": "condition", "statistic": "last"} | value if isinstance(value, dict) else value


Condition = Annotated[Check, BeforeValidator(_as_condition)]
"""Holds at a tick at which the check would pass."""
