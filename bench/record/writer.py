"""Handing a run's ticks and events, in blocks, to the process that writes `run.mcap`.

Nothing here blocks on that process, since it stalls whenever the disk does.
"""

import fcntl
import os
import subprocess
import sys
import threading
import time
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
_MAX_VIRTUAL_BACKLOG_BYTES = 2**21
STALL_S = 10.0
"""A disk that takes nothing for so long, while the run waits for it, has stalled."""
_POLL_S = 0.01
_STALLED = "the disk has stalled"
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
        self._said = b""
        self._has_ended = False
        self._send_at = _BLOCK_BYTES
        self._progress_s = time.monotonic()
        with file:
            self._scribe = _start_scribe(file)
        assert self._scribe.stdin
        assert self._scribe.stdout
        self._pipe, self._output = self._scribe.stdin, self._scribe.stdout
        for end in (self._pipe, self._output):
            os.set_blocking(end.fileno(), False)
        self._thread = threading.Thread(target=self._send_until_closed, name="recorder")
        self._thread.start()

    @property
    def failure(self) -> str | None:
        """Why the run can no longer be recorded, if it cannot."""
        return self._failure

    def is_behind(self) -> bool:
        """Whether virtual time should wait. If it has waited too long, the record fails."""
        if len(self._backlog) < _MAX_VIRTUAL_BACKLOG_BYTES or self._failure:
            return False
        self._exchange()
        self._give_up_after(STALL_S)
        return True

    def add_row(self, row: Row) -> None:
        """Raises BenchAbortedError once the run can no longer be recorded."""
        if len(self._backlog) > _MAX_BACKLOG_BYTES:
            self._fail(_STALLED)
        if self._failure:
            raise BenchAbortedError(self._failure)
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
        while not self.try_closing(STALL_S):
            time.sleep(_POLL_S)
        return self._failure

    def try_closing(self, patience_s: float) -> bool:
        """As `close`, without waiting. Call it until it returns True, and then see `failure`."""
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            self._backlog += END + b"\n"
            self._progress_s = time.monotonic()
        self._exchange()
        if not self._backlog:
            self._pipe.close()
        if not self._has_ended:
            self._give_up_after(patience_s)
        if self._failure and not self._has_ended:
            # Left alive, it could wake and record a verdict that the run no longer has.
            self._scribe.kill()
            with suppress(subprocess.TimeoutExpired):
                self._scribe.wait(1.0)
            self._has_ended = True
        if self._has_ended:
            self._pipe.close()
            self._output.close()
        return self._has_ended

    def _add(self, line: bytes) -> None:
        if self._closing.is_set():
            return
        self._backlog += line
        # Virtual time fills blocks faster than the thread comes for them.
        if not self._is_real and len(self._backlog) >= self._send_at:
            self._exchange()

    def _send_until_closed(self) -> None:
        try:
            while not (self._said or self._failure or self._closing.wait(_POLL_S)):
                self._exchange()
                # A busy host is slow to start a process, which is no fault of the disk.
                self._give_up_after(3.0 * STALL_S)
            if self._is_real and not self._has_ended:
                with suppress(ProcessLookupError):
                    os.setpriority(os.PRIO_PROCESS, self._scribe.pid, _NICENESS)
        finally:
            self.begun.set()
        while not self._closing.wait(_BLOCK_PERIOD_S):
            self._exchange()

    def _exchange(self) -> None:
        """Send what the pipe has room for, and hear what the scribe has to say."""
        with self._sending:
            if self._has_ended:
                return
            with suppress(BlockingIOError, BrokenPipeError):  # Its output says why it has gone.
                while block := self._backlog[:_BLOCK_BYTES]:
                    del self._backlog[: os.write(self._pipe.fileno(), block)]
                    self._progress_s = time.monotonic()
                    if len(block) < _BLOCK_BYTES:
                        break  # The loop may be adding more all the while.
            self._send_at = len(self._backlog) + _BLOCK_BYTES
            self._listen()

    def _listen(self) -> None:
        try:
            while said := os.read(self._output.fileno(), _BLOCK_BYTES):
                self._said += said
        except BlockingIOError:
            return
        if (status := self._scribe.poll()) is None:
            return
        if status or not self._pipe.closed:
            lines = self._said.decode(errors="replace").strip().splitlines()
            self._fail(lines[-1] if lines else f"its process ended with status {status}")
        self._has_ended = True

    def _give_up_after(self, patience_s: float) -> None:
        if time.monotonic() - self._progress_s > patience_s:
            self._fail(_STALLED)

    def _fail(self, cause: str) -> None:
        self._failure = self._failure or f"the record cannot be written: {cause}"


def _start_scribe(file: BinaryIO) -> "subprocess.Popen[bytes]":
    # In a process group of its own it outlives a Ctrl-C, which must still be recorded.
    scribe = subprocess.Popen(
        [sys.executable, "-P", "-m", "bench.scribe", str(file.fileno())],
        bufsize=0,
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
