"""The driver. A task takes each message as it arrives, so that a slow reader misses no motion."""

import time

from drivers.errors import DeviceAbsentError, DeviceError, LinkLostError
from drivers.interfaces import GyroReading, TimeSource
from drivers.json_message import MessageError
from drivers.links import MqttLink
from drivers.mqtt_gyro.codec import VERSION, decode
from drivers.streaming import Inbox


class MqttGyro:
    """Owns `link`. `timeout_s` is wall-clock time, whatever `now` is."""

    def __init__(
        self, link: MqttLink, topic: str, *, timeout_s: float, now: TimeSource = time.monotonic
    ) -> None:
        if not topic or "+" in topic or "#" in topic:
            raise ValueError(f"a gyro needs one topic, without wildcards, not {topic!r}")
        self._link = link
        self._topic = topic
        self._now = now
        self._inbox = Inbox(f"on {topic!r} at {link.broker}", timeout_s=timeout_s, now=now)
        self.counters = self._inbox.counters
        self._is_flagged = False

    async def open(self) -> None:
        await self.close()
        await self._link.open()
        await self._link.subscribe(self._topic)
        self._inbox.listen(self._listen())

    async def identify(self) -> str:
        inbox = self._inbox
        if await inbox.wait_until(lambda: inbox.newest is not None):
            return f"MQTT gyro, format version {VERSION}"
        if inbox.refusal:
            raise DeviceError(f"{self._topic!r} does not carry gyro samples: {inbox.refusal}")
        retained = " (a retained message does not count)" if self._link.retained_dropped else ""
        raise DeviceAbsentError(inbox.silence() + retained)

    async def enable(self) -> None:
        """The gyro takes no commands. A connection lost before the first reading is made anew."""
        if not (self._link.is_open or self._inbox.reading_began):
            try:
                await self.open()
            except DeviceError as error:
                raise LinkLostError(f"cannot reconnect: {error}") from error

    async def stop(self) -> None:
        """The gyro moves nothing."""

    async def close(self) -> None:
        await self._inbox.stop_listening()
        await self._link.close()

    async def read(self) -> GyroReading:
        return await self._inbox.read()

    async def peek(self) -> GyroReading | None:
        """The newest sample, which stays unread. None if there is none, or it is flagged."""
        await self._inbox.wait_until(lambda: self._inbox.newest is not None)
        return None if self._is_flagged else self._inbox.newest

    async def _listen(self) -> None:
        while True:
            message = await self._link.receive()
            try:
                sample, before = decode(message.payload), self._inbox.newest
                self._inbox.take(sample, self._now())
                if self._inbox.newest is not before:
                    self._is_flagged = sample.status != "ok"
            except MessageError as error:
                self._inbox.refuse(str(error))
