"""All that a page needs of a record, gathered in one pass and bounded memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench.record import Record
from bench.report.columns import BLOCK_TICKS, Rows, as_rows, numeric_columns, quaternion_columns
from bench.report.thinning import Envelope, EventLog, Message, ModeSpans, Skies, Track


class Approach(NamedTuple):
    """The tick at which the body came closest to a cone, or went deepest into it."""

    margin_rad: float
    pose: Rows
    """Time and quaternion."""


class Summary:
    """Complete once `read` has been called, or `blocks` has been run to its end."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.result: Message = {}
        self.is_cut_off = True
        self.columns = ["t_s"]
        self.envelope = Envelope(1)
        self.body, self.guidance = Track(), Track()
        self.closest: dict[str, Approach] = {}
        self.modes = ModeSpans()
        self.skies = Skies()
        self.events = EventLog()

    def read(self) -> None:
        for _ in self.blocks():
            pass

    def blocks(self) -> Iterator[Rows]:
        """Read the record, passing its ticks on in the order of `columns`."""
        ticks: list[Message] = []
        for topic, message in self.record.messages("/tick", "/event", "/sky", "/outcome"):
            if topic == "/tick":
                self.modes.add(message["t_s"], message["mode"])
                ticks.append(message)
                if len(ticks) == BLOCK_TICKS:
                    yield self._add_ticks(ticks)
                    ticks = []
            elif topic == "/event":
                self.events.add(message)
            elif topic == "/sky":
                self.skies.add(message)
            elif message["result"]:
                self.result, self.is_cut_off = message["result"], False
        if ticks:
            yield self._add_ticks(ticks)
        if self.is_cut_off:
            self.result = self.record.result()

    @property
    def is_stop_unknown(self) -> bool:
        """A run that outlived its record has still left its result."""
        return self.is_cut_off and not self.result.get("record_failure")

    def values(self, column: str) -> Rows:
        return self.envelope.rows[:, self.columns.index(column)]

    @property
    def end_s(self) -> float:
        return float(self.envelope.rows[-1, 0]) if len(self.envelope.rows) else 0.0

    def _add_ticks(self, ticks: list[Message]) -> Rows:
        if not len(self.envelope.rows):
            self.columns = numeric_columns(ticks[0])
            self.envelope = Envelope(len(self.columns))
        block = as_rows(ticks, self.columns)
        poses = self._poses(block, "")
        self.envelope.add(block)
        self.body.add(poses)
        self.guidance.add(self._poses(block, "guidance_"))
        for column, margins in zip(self.columns, block.T, strict=True):
            if column.startswith("margin_") and not np.isnan(margins).all():
                name = column.removeprefix("margin_").removesuffix("_rad")
                at = np.nanargmin(margins)
                if name not in self.closest or margins[at] < self.closest[name].margin_rad:
                    self.closest[name] = Approach(float(margins[at]), poses[at].copy())
        return block

    def _poses(self, block: Rows, prefix: str) -> Rows:
        return block[:, [0, *map(self.columns.index, quaternion_columns(prefix))]]
