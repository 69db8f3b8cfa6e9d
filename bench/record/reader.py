"""Reading `run.mcap` from its start, so that a record with no end still opens."""

import logging
import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import orjson
from mcap.exceptions import EndOfFile, McapError
from mcap.records import Attachment, Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader
from zstandard import ZstdError

from bench.errors import InputError
from bench.record.events import Event
from bench.record.folder import RECORD_NAME, RESULT_NAME
from bench.record.layouts import tick_layouts
from bench.record.result import FORMAT_VERSION, Scheduling, StepResult, as_json
from bench.record.topics import EVENT_TOPIC, HEADER_NAME, OUTCOME_TOPIC, TICK_TOPIC

_log = logging.getLogger(__name__)


class Record:
    """A run's record. Ticks and events are streamed, so its length costs no memory."""

    def __init__(self, run: Path | str, result: dict[str, Any] | None = None) -> None:
        """`result` stands in for a `result.json` that could not be written."""
        run = Path(run)
        self.path = run if run.is_file() else run / RECORD_NAME
        self.header: dict[str, Any] = {}
        self.attachments: dict[str, str] = {}
        for record in self._records(quiet=True):
            if isinstance(record, Metadata) and record.name == HEADER_NAME:
                self.header = {key: orjson.loads(text) for key, text in record.metadata.items()}
            elif isinstance(record, Attachment):
                self.attachments[record.name] = record.data.decode(errors="replace")
            elif isinstance(record, Message):
                break
        if "format" not in self.header:
            raise InputError(f"{self.path}: is not a slewbench record.")
        if self.header["format"] > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format {self.header['format']}, and this slewbench reads up to "
                f"{FORMAT_VERSION}. Upgrade it."
            )
        result = result or self._result_beside()
        # A record that failed ends early, or with a verdict that its own failure then changed.
        self._overruling = result if result.get("record_failure") else None

    def ticks(self) -> Iterator[dict[str, Any]]:
        """One dictionary a tick, by column. None is a value that did not exist at that tick."""
        return (message for _, message in self.messages(TICK_TOPIC))

    def events(self) -> Iterator[Event]:
        return (Event(**message) for _, message in self.messages(EVENT_TOPIC))

    def messages(self, *topics: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """With their topics, in the order recorded. Every tick has every column of the record."""
        blank = self._blank_tick() if TICK_TOPIC in topics else None
        for topic, data in self._raw(topics, quiet=False):
            message = orjson.loads(data)
            if blank and topic == TICK_TOPIC and len(message) < len(blank):
                message = blank | message
            if not (self._overruling and _is_verdict(topic, message)):
                yield topic, message

    def result(self) -> dict[str, Any]:
        """As `result.json`. For a record that was cut off it is rebuilt from what is there."""
        if self._overruling:
            return dict(self._overruling)
        header, ticks, last_tick = self.header, 0, b'{"t_s": 0}'
        steps = {name: as_json(StepResult(name, "not run")) for name in header["steps"]}
        checks: dict[str | None, list[Any]] = {}
        for check in header["checks"]:
            checks.setdefault(check["step"], []).append(check)
        for topic, data in self._raw((TICK_TOPIC, EVENT_TOPIC, OUTCOME_TOPIC), quiet=True):
            if topic == TICK_TOPIC:
                ticks, last_tick = ticks + 1, data
            elif topic == EVENT_TOPIC:
                if (event := Event(**orjson.loads(data))).kind == "step":
                    steps[event.message] = as_json(StepResult(event.message, "aborted", event.t_s))
            elif (outcome := orjson.loads(data))["result"]:
                return dict(outcome["result"])
            else:
                name = outcome["step"]["name"]
                steps[name], checks[name] = outcome["step"], outcome["checks"]
        time_s, rate_hz = orjson.loads(last_tick)["t_s"], header["rate_hz"]
        for step in steps.values():
            if step["outcome"] == "aborted" and step["end_s"] is None:
                step["end_s"] = max(step["start_s"], time_s)
        missed = max(round(time_s * rate_hz) + 1 - ticks, 0) if ticks else 0
        return header | {
            "verdict": "aborted",
            "cause": "the record is cut off",
            "simulated_s": time_s,
            "wall_s": None,
            "loop": {
                "rate_hz": rate_hz,
                "ticks": ticks,
                "missed": missed,
                "lateness_p99_us": None,
                "failed_exchanges": {},
                "lateness_us": None,
                "tick_cost_us": None,
                "devices": {},
                "scheduling": as_json(Scheduling()),
            },
            "steps": list(steps.values()),
            "checks": [check for group in checks.values() for check in group],
            "not_confirmed_safe": {
                name: "no stop is recorded" for name in header["devices"] if name != "gyro"
            },
            "confirmed_safe": {},
            "final_state": None,
            "record_failure": None,
        }

    def _result_beside(self) -> dict[str, Any]:
        """This run's `result.json`, or nothing."""
        try:
            result = orjson.loads(self.path.with_name(RESULT_NAME).read_bytes())
        except (OSError, ValueError):
            return {}
        started = self.header.get("started_utc")
        return result if isinstance(result, dict) and result.get("started_utc") == started else {}

    def _blank_tick(self) -> dict[str, None] | None:
        """None unless the run gained channels on the way."""
        with self._opened() as file:
            layouts = tick_layouts(file)
        return dict.fromkeys(layouts[-1]) if len(layouts) > 1 else None

    def _raw(self, topics: Collection[str], quiet: bool) -> Iterator[tuple[str, bytes]]:
        wanted = {}
        for record in self._records(quiet):
            if isinstance(record, Channel) and record.topic in topics:
                wanted[record.id] = record.topic
            elif isinstance(record, Message) and record.channel_id in wanted:
                yield wanted[record.channel_id], record.data

    def _records(self, quiet: bool) -> Iterator[McapRecord]:
        try:
            with self._opened() as file:
                yield from StreamReader(file, validate_crcs=True).records
        except (EndOfFile, McapError, ZstdError, struct.error, ValueError):
            if not quiet:
                _log.warning("%s is cut off or damaged. It was read up to that point.", self.path)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}.") from None


def _is_verdict(topic: str, message: dict[str, Any]) -> bool:
    if topic == EVENT_TOPIC:
        return bool(message["kind"] == "verdict")
    return topic == OUTCOME_TOPIC and bool(message["result"])
