"""Handing a run's ticks and events, in blocks, to the process that writes `run.mcap`."""

import fcntl
import os
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import orjson

from bench.errors import BenchAbortedError, InputError
from bench.record.channels import Channel, Row
from bench.record.events import Event
from bench.record.result import RunHeader, as_json
from bench.record.topics import EVENT_TOPIC, HEADER_NAME, schemas, tick_schema
from bench.scribe import END, Layout, Opening

_BLOCK_PERIOD_S = 0.25
_BLOCK_BYTES = 2**17
_PIPE_BYTES = 2**20
# Reached only by a disk that has stalled: minutes of ticks at a real bench's rate.
_MAX_BACKLOG_BYTES = 2**26
_NICENESS = 10
_LINE = orjson.OPT_APPEND_NEWLINE


class Recorder:
    def __init__(
        self,
        file: BinaryIO,
        header: RunHeader,
        channels: Sequence[Channel],
        attachments: Mapping[str, str],
    ) -> None:
        """Takes over `file`."""
        self.begun = threading.Event()
        """Set once the scribe is ready, or has failed."""
        self._is_real = header.clock == "real"
        self._channels = list(channels)  # A copy, since the caller's own list may grow.
        self._backlog = bytearray(
            orjson.dumps(_opening(header, channels, attachments), None, _LINE)
        )
        self._sending = threading.Lock()
        self._closing = threading.Event()
        self._failure: str | None = None
        with file:
            self._scribe = _start_scribe(file)
        assert self._scribe.stdin
        self._pipe = self._scribe.stdin
        self._send()
        self._thread = threading.Thread(target=self._send_until_closed, name="recorder")
        self._thread.start()

    def add_row(self, row: Row) -> None:
        """Raises BenchAbortedError once the run can no longer be recorded."""
        if self._failure:
            raise BenchAbortedError(self._failure)
        if len(self._backlog) > _MAX_BACKLOG_BYTES:
            raise BenchAbortedError("the record cannot be written: the disk has stalled")
        self._add(orjson.dumps(row, None, _LINE))

    def add_channels(self, channels: Sequence[Channel]) -> None:
        """Every later row ends with a number for each of these.

        Raises InputError, and changes nothing, if one of them cannot be recorded.
        """
        if not channels:
            return
        columns = [channel.column for channel in self._channels]
        for channel in channels:
            if channel.column in columns:
                raise InputError(f"{channel.column!r} is already recorded. Rename the channel.")
            if channel.is_text:
                raise InputError(f"{channel.name!r} is text. An added channel must be a number.")
            columns.append(channel.column)
        widened = [*self._channels, *channels]
        self._add(orjson.dumps(Layout(schema=tick_schema(widened), columns=columns), None, _LINE))
        self._channels = widened

    def add_event(self, event: Event) -> None:
        self.add_message(EVENT_TOPIC, event._asdict())

    def add_message(self, topic: str, message: dict[str, Any]) -> None:
        self._add(b"%b %b\n" % (topic.encode(), orjson.dumps(message)))

    def close(self) -> str | None:
        """Finish the file. Returns what went wrong with it, if anything did."""
        self._closing.set()
        self._thread.join()
        self._backlog += END + b"\n"
        self._send()
        if self._scribe.returncode is None:
            self._end_scribe()
        return self._failure

    def _add(self, line: bytes) -> None:
        """Virtual time can wait for the scribe to take a block. Real time cannot."""
        if self._is_real:
            self._backlog += line
            return
        try:
            self._pipe.write(line)
        except (BrokenPipeError, ValueError):  # The scribe has gone, or the pipe is closed.
            self._send()

    def _await_scribe(self) -> None:
        assert self._scribe.stdout
        with self._sending:
            if self._failure:
                return
            if not (said := self._scribe.stdout.readline()).isspace():
                self._end_scribe(said)
            elif self._is_real:
                os.setpriority(os.PRIO_PROCESS, self._scribe.pid, _NICENESS)

    def _send_until_closed(self) -> None:
        try:
            self._await_scribe()
        finally:
            self.begun.set()
        while not self._closing.wait(_BLOCK_PERIOD_S):
            self._send()

    def _send(self) -> None:
        with self._sending:
            block = self._backlog[:]
            del self._backlog[: len(block)]  # The loop may have added more since.
            try:
                if not self._pipe.closed:
                    self._pipe.write(block)
                    self._pipe.flush()
            except BrokenPipeError:
                self._end_scribe()

    def _end_scribe(self, said: bytes = b"") -> None:
        assert self._scribe.stdout
        with suppress(BrokenPipeError):
            self._pipe.close()
        with self._scribe.stdout as output:
            lines = (said + output.read()).decode(errors="replace").strip().splitlines()
        if status := self._scribe.wait():
            cause = lines[-1] if lines else f"its process ended with status {status}"
            self._failure = f"the record cannot be written: {cause}"


def _start_scribe(file: BinaryIO) -> "subprocess.Popen[bytes]":
    # In a process group of its own it outlives a Ctrl-C, which must still be recorded.
    scribe = subprocess.Popen(
        [sys.executable, "-P", "-m", "bench.scribe", str(file.fileno())],
        bufsize=_BLOCK_BYTES,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=[file.fileno()],
        process_group=0,
    )
    if sys.platform == "linux" and scribe.stdin:
        with suppress(PermissionError):  # A pipe that takes a whole block only saves time.
            fcntl.fcntl(scribe.stdin, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return scribe


def _opening(
    header: RunHeader, channels: Sequence[Channel], attachments: Mapping[str, str]
) -> Opening:
    fields = {key: orjson.dumps(value).decode() for key, value in as_json(header).items()}
    return Opening(
        library=f"slewbench {header.versions['slewbench']}",
        start_ns=round(header.started_utc.timestamp() * 1e6) * 1000,
        metadata={HEADER_NAME: fields},
        attachments=dict(attachments),
        schemas=schemas(channels),
        columns=[channel.column for channel in channels],
    )
