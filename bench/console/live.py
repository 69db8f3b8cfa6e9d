"""The console of a run in progress: its state goes to the board, and commands to its loop."""

import asyncio
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from bench.console.board import Board
from bench.console.server import Server
from bench.procedure import RunObserver
from bench.record import Event, RunHeader, RunResult, as_json
from bench.runtime import Bench

_STATUS_PERIOD_S = 0.1
_COMMAND_TIMEOUT_S = 2.0
_STOP_CAUSE = "emergency stop (console)"


class Console(RunObserver):
    """Serves one run's page at `url` for the length of a `with` block. Port 0 is any free one."""

    url: str
    """Exists once the block is entered. It holds the run's token."""

    def __init__(self, port: int = 0) -> None:
        self.board = Board()
        self._port = port
        self._run: tuple[asyncio.AbstractEventLoop, Bench] | None = None
        self._status: dict[str, Any] = {}
        self._status_at = time.monotonic()
        self._is_stopping = False

    def __enter__(self) -> Self:
        self._server = Server(self, self._port)
        self.url = self._server.url
        return self

    def __exit__(self, *exception: object) -> None:
        if not self.board.has_ended:
            self.board.end(None)
        self._server.close()

    def assembled(self, header: RunHeader, bench: Bench) -> None:
        self.board.begin(as_json(header))
        self.board.set_columns(bench.loop.columns)
        bench.loop.row_listeners.append(self.board.add_row)
        bench.desk.attend()
        self._status_at = time.monotonic()
        self._run = asyncio.get_running_loop(), bench
        if self._is_stopping:
            bench.emergency_stop(_STOP_CAUSE)
        self._take_status(bench)

    def event(self, event: Event) -> None:
        self.board.event(event._asdict())

    def sky(self, message: dict[str, Any]) -> None:
        self.board.show("sky", message)

    def outcome(self, message: dict[str, Any]) -> None:
        self.board.outcome(message)

    def finished(self, result: RunResult, folder: Path) -> None:
        self.board.end(as_json(result))

    def status(self) -> Mapping[str, Any]:
        silent_s = time.monotonic() - self._status_at if self._run else 0.0
        return self._status | {"silent_s": silent_s, "is_stopping": self._is_stopping}

    async def command(self, name: str, arguments: Mapping[str, Any]) -> None:
        match name, arguments:
            case "stop", _:
                # Set first, so that either this thread sees the bench or `assembled` sees this.
                self._is_stopping = True
                if self._run:
                    await self._on_loop(lambda bench: bench.emergency_stop(_STOP_CAUSE))
            case "pause", _:
                await self._on_loop(lambda bench: bench.desk.pause())
            case "resume", _:
                await self._on_loop(lambda bench: bench.desk.resume())
            case "answer", {"id": int(prompt), "text": str(text)}:
                await self._on_loop(lambda bench: bench.desk.answer(prompt, text))
            case _:
                raise ValueError("A run takes stop, pause, resume, or answer with an id and text.")

    async def _on_loop(self, action: Callable[[Bench], object]) -> None:
        if self._run is None:
            raise ValueError("The run has not started yet.")
        loop, bench = self._run
        if self.board.has_ended or loop.is_closed():
            raise ValueError("The run has ended.")

        async def act() -> None:
            action(bench)

        done = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(act(), loop))
        # A late stop is better than none, so a command that times out is left in the queue.
        await asyncio.wait([done], timeout=_COMMAND_TIMEOUT_S)
        if not done.done():
            raise ValueError("The run is not responding. It will take the command if it recovers.")
        done.result()

    def _take_status(self, bench: Bench) -> None:
        """On a timer, since a prompt can come before the first tick and a stop after the last."""
        if self.board.has_ended:
            return
        rig, prompt = bench.rig, bench.desk.prompt
        now_s = rig.clock.now()
        retired = {wheel.name for wheel in rig.wheels if wheel.is_retired}
        self._status = {
            "prompt": prompt._asdict() if prompt else None,
            "is_paused": bench.desk.is_paused,
            "failure": bench.loop.failure,
            "missed": bench.loop.missed,
            "health": {
                handler.name: {
                    "age_s": now_s - handler.reading[0] if handler.has_reading else None,
                    "rate_hz": handler.rate_hz,
                    "failed_exchanges": handler.failed_exchanges,
                    "is_retired": handler.name in retired,
                }
                for handler in rig.handlers
            },
        }
        self._status_at = time.monotonic()
        asyncio.get_running_loop().call_later(_STATUS_PERIOD_S, self._take_status, bench)
