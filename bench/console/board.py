"""What the page shows of a run, in bounded memory.

One thread writes and another reads, with no lock for the writer to wait on. Each entry is numbered
and encoded once. A browser asks for what follows the last number it saw, so nothing is queued for
it: one that falls behind, or joins late, gets whatever is still on the board.
"""

import re
import secrets
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from math import floor, isnan
from typing import Any

import orjson

from bench.record import CheckResult, Row

SAMPLE_RATE_HZ = 10
SAMPLES_KEPT = 3000
EVENTS_KEPT = 500

_SHOWN = re.compile(
    r"t_s|mode|(guidance_)?q[xyzw]|(pointing|tracking)_error_rad|margin_.*_rad|w[xyz]_rad_s"
    r"|wheel\d+_rad_s|gimbal_(azimuth|elevation)_rad|lateness_s"
)
_HIGH_IS_BAD = ("pointing_error_rad", "tracking_error_rad", "lateness_s")

_Entry = tuple[int, orjson.Fragment]


class Board:
    def __init__(self) -> None:
        self.has_ended = False
        self._id = secrets.token_hex(4)
        self._count = 0
        self._parts: dict[str, _Entry] = {}
        self._samples: deque[_Entry] = deque(maxlen=SAMPLES_KEPT)
        self._events: deque[_Entry] = deque(maxlen=EVENTS_KEPT)
        self._steps: dict[str, dict[str, Any]] = {}
        self._checks: dict[tuple[str | None, str], Mapping[str, Any]] = {}
        self._sampler = _Sampler([])

    def begin(self, header: Mapping[str, Any]) -> None:
        self.show("header", header)
        self._update_steps({"name": name, "outcome": "not run"} for name in header["steps"])
        self._update_checks(header["checks"], is_judged=False)

    def set_columns(self, columns: Sequence[str]) -> None:
        """Rows may later grow beyond these. What they gain is not shown."""
        self._sampler = _Sampler(columns)
        self.show("columns", self._sampler.columns)

    def add_row(self, row: Row) -> None:
        if self._sampler.add(row):
            self.flush()

    def flush(self) -> None:
        """Show the newest tick, though its sample is not yet due."""
        if sample := self._sampler.take():
            self._append(self._samples, sample)

    def event(self, event: Mapping[str, Any]) -> None:
        self._append(self._events, event)
        if event["kind"] == "step":
            name, start_s = event["message"], event["t_s"]
            self._update_steps([{"name": name, "outcome": "running", "start_s": start_s}])

    def outcome(self, outcome: Mapping[str, Any]) -> None:
        self._update_steps([outcome["step"]] if outcome["step"] else [])
        self._update_checks(outcome["checks"])

    def end(self, result: Mapping[str, Any] | None) -> None:
        """A run that could not start has no result."""
        self.flush()
        if result is not None:
            # A cut-off record has no outcome for the step that it was in.
            cut = [
                s | {"outcome": "aborted"}
                for s in self._steps.values()
                if s["outcome"] == "running"
            ]
            is_whole = not cut or result.get("record_failure")
            self._update_steps(result["steps"] if is_whole else cut)
            self._update_checks(result["checks"])
        self.show("end", {"result": result})
        self.has_ended = True

    def show(self, part: str, value: object) -> None:
        self._parts[part] = self._entry(value)
        self._count += 1

    def since(self, cursor: str) -> dict[str, Any]:
        """What is new since the update that gave `cursor`, or all there is if this gave no such."""
        board, _, number = cursor.partition("-")
        is_known = board == self._id and re.fullmatch(r"[0-9]{1,18}", number)
        seen, count = int(number) if is_known else 0, self._count
        # `copy` is atomic, where iterating over what the writer is changing is not.
        return {
            "cursor": f"{self._id}-{count}",
            "is_fresh": not is_known,
            "parts": {name: text for name, (n, text) in self._parts.copy().items() if n > seen},
            "samples": [text for n, text in self._samples.copy() if seen < n <= count],
            "events": [text for n, text in self._events.copy() if seen < n <= count],
        }

    def _update_steps(self, steps: Iterable[dict[str, Any]]) -> None:
        self._steps |= {step["name"]: step for step in steps}
        self.show("steps", list(self._steps.values()))

    def _update_checks(self, checks: Iterable[Mapping[str, Any]], is_judged: bool = True) -> None:
        self._checks |= {
            (check["step"], check["name"]): _spelt(check, is_judged) for check in checks
        }
        self.show("checks", list(self._checks.values()))

    def _append(self, entries: deque[_Entry], value: object) -> None:
        entries.append(self._entry(value))
        self._count += 1

    def _entry(self, value: object) -> _Entry:
        # orjson's output keeps a buffer of several kilobytes, however short it is. A str does not.
        return self._count + 1, orjson.Fragment(orjson.dumps(value).decode())


def _spelt(check: Mapping[str, Any], is_judged: bool) -> dict[str, Any]:
    result = CheckResult(**check)
    return {
        "name": result.name,
        "step": result.step,
        "requirement": result.requirement,
        "limits": "" if result.min is None and result.max is None else result.spelt_limits,
        "value": result.spelt_value if is_judged else "",
        "passed": result.passed if is_judged else None,
    }


class _Sampler:
    """Thins ticks to the newest of each period, but for the worst margin, error and lateness."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = [column for column in columns if _SHOWN.fullmatch(column)]
        self._shown = [columns.index(column) for column in self.columns]
        self._signs = {
            index: 1.0 if column in _HIGH_IS_BAD else -1.0
            for index, column in zip(self._shown, self.columns, strict=True)
            if column in _HIGH_IS_BAD or column.startswith("margin_")
        }
        self._worst: dict[int, float] = {}
        self._row: Row | None = None
        self._period = -1

    def add(self, row: Row) -> bool:
        """Returns whether a sample is due."""
        self._row, worst = row, self._worst
        for index, sign in self._signs.items():
            value = float(row[index])
            if not isnan(value) and (index not in worst or sign * value > sign * worst[index]):
                worst[index] = value
        previous, self._period = self._period, floor(float(row[0]) * SAMPLE_RATE_HZ + 1e-6)
        return self._period != previous

    def take(self) -> Row | None:
        row, worst = self._row, self._worst
        self._row, self._worst = None, {}
        return None if row is None else [worst.get(index, row[index]) for index in self._shown]
