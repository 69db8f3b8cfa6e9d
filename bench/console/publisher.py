"""A run's ticks, events and result as JSON over MQTT, from a thread of its own."""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from math import floor, inf
from pathlib import Path
from typing import Self

import orjson

from bench.errors import InputError
from bench.procedure import RunObserver
from bench.record import Event, Row, RunHeader, RunResult
from bench.runtime import Bench
from drivers import DeviceError
from drivers.links import Broker, MqttLink

_log = logging.getLogger(__name__)

_BACKLOG = 2000
_SEND_PERIOD_S = 0.02
_TIMEOUT_S = 2.0
_RETRY_S = 1.0


class TelemetryPublisher(RunObserver):
    """Publishes to `topic`/tick, /event and /result. `rate_hz` is in the run's own time."""

    def __init__(self, broker: Broker, topic: str, rate_hz: float) -> None:
        if not topic or set(topic) & set("+#\0"):
            raise InputError(f"The telemetry topic must be a name without + or #, not {topic!r}.")
        if not 0 < rate_hz < inf:
            raise InputError(f"The telemetry rate must be above 0 Hz, not {rate_hz:g}.")
        self._broker = broker
        self._topic = topic.removesuffix("/")
        self._rate_hz = rate_hz
        self._columns: Sequence[str] = ()
        self._period = -1
        # Apart, so that a flood of ticks cannot push out an event.
        self._rows: deque[Row] = deque(maxlen=_BACKLOG)
        self._events: deque[Event] = deque(maxlen=_BACKLOG)
        self._result: RunResult | None = None
        self._has_overflowed = False
        self._has_warned = False

    def __enter__(self) -> Self:
        self._closing = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="telemetry", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def assembled(self, header: RunHeader, bench: Bench) -> None:
        self._columns = bench.loop.columns
        bench.loop.row_listeners.append(self._add_row)

    def event(self, event: Event) -> None:
        self._has_overflowed |= len(self._events) == _BACKLOG
        self._events.append(event)

    def finished(self, result: RunResult, folder: Path) -> None:
        self._result = result

    def _add_row(self, row: Row) -> None:
        previous, self._period = self._period, floor(float(row[0]) * self._rate_hz + 1e-6)
        if self._period != previous:
            self._has_overflowed |= len(self._rows) == _BACKLOG
            self._rows.append(row)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._publish_until_closed())

    async def _publish_until_closed(self) -> None:
        link = MqttLink(self._broker, timeout_s=_TIMEOUT_S)
        sending = asyncio.create_task(self._keep_sending(link))
        await self._closing.wait()
        try:
            await asyncio.wait_for(sending, 2 * _TIMEOUT_S)
        except TimeoutError:
            self._warn(f"{self._broker} did not take the last messages in time")
        finally:
            await link.close()

    async def _keep_sending(self, link: MqttLink) -> None:
        is_connected = is_last = False
        while not is_last:
            is_last = self._closing.is_set()
            try:
                if not is_connected:
                    await link.open()
                    is_connected = True
                await self._send_backlog(link)
            except DeviceError as error:
                self._warn(str(error))
                self._rows.clear()
                is_connected = False
            with suppress(TimeoutError):
                async with asyncio.timeout(_SEND_PERIOD_S if is_connected else _RETRY_S):
                    await self._closing.wait()

    async def _send_backlog(self, link: MqttLink) -> None:
        result = self._result  # Read first, so that everything before it is in the backlog.
        while self._events or self._rows:
            if self._events:
                await self._send(link, "event", self._events.popleft()._asdict())
            else:
                # The run may have gained columns since this row was queued.
                tick = dict(zip(self._columns, self._rows.popleft(), strict=False))
                await self._send(link, "tick", tick)
            if self._has_overflowed:
                self._warn(f"the run is outpacing {self._broker}")
        if result is not None:
            await self._send(link, "result", result)
            self._result = None

    async def _send(self, link: MqttLink, name: str, message: object) -> None:
        await link.publish(f"{self._topic}/{name}", orjson.dumps(message, option=orjson.OPT_UTC_Z))

    def _warn(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            _log.warning("Telemetry is being lost: %s. The run is not affected.", cause)
