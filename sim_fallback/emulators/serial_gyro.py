"""A gyro model behind a serial line, sending samples on a clock of its own.

A table cannot be asked where it was, so the model is sampled only when the emulator is pumped.
Its turn is spread evenly over the samples that have fallen due since, and none of it is lost.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from drivers import TimeSource
from drivers.rotation import ZERO, Vec3, add_scaled, scale
from drivers.streaming import SAME_INSTANT_S
from sim_fallback.emulators.ports import SerialPort
from sim_fallback.models import GyroModel, GyroSample


class Due(NamedTuple):
    number: int
    rate_rad_s: Vec3
    """The mean since the sample before."""
    saturated: bool


class Schedule:
    """The samples of one output. The first is due at `start_s`."""

    def __init__(self, start_s: float, period_s: float) -> None:
        self.start_s = start_s
        self.period_s = period_s
        self._number = 0
        self._summed_to_s = start_s
        self._turn_rad = ZERO
        self._saturated = False

    @property
    def next_s(self) -> float:
        return self.start_s + self._number * self.period_s

    def advance(self, time_s: float, sensed: GyroSample) -> Iterator[Due]:
        """`sensed` has held since the last call."""
        while (due_s := self.next_s) <= time_s + SAME_INSTANT_S:
            self._sum_to(due_s, sensed)
            mean = scale(self._turn_rad, 1.0 / self.period_s) if self._number else sensed.rate_rad_s
            yield Due(self._number, mean, self._saturated)
            self._number, self._turn_rad, self._saturated = self._number + 1, ZERO, False
        self._sum_to(time_s, sensed)

    def _sum_to(self, time_s: float, sensed: GyroSample) -> None:
        interval_s, self._summed_to_s = time_s - self._summed_to_s, time_s
        self._turn_rad = add_scaled(self._turn_rad, sensed.rate_rad_s, interval_s)
        self._saturated |= sensed.saturated and interval_s > SAME_INSTANT_S


class SerialGyroEmulator(ABC):
    """Outside `lockstep`, `now` keeps pace with the wall clock.

    The first `lost_requests` requests never arrive, as happens just after an adapter is opened.
    """

    def __init__(
        self, model: GyroModel, *, now: TimeSource, lockstep: bool, lost_requests: int
    ) -> None:
        self._model = model
        self._lost_requests = lost_requests
        self._now = now
        self._lockstep = lockstep
        self._sensed = GyroSample(ZERO, False)
        self._port = SerialPort(lambda data: self._port.write(self.receive(data)))

    async def serve_serial(self) -> str:
        """Start answering, and return the port for a driver to open."""
        return self._port.open()

    async def close(self) -> None:
        self._port.close()

    async def pump(self, time_s: float) -> None:
        """Send what is due by `time_s`. In real time, wait for a sample if none is."""
        frames = self.stream(time_s)
        if self._lockstep:
            await self._port.write_all(b"".join(frames))
            return
        if not frames and (due_s := self._next_due_s()) is not None:
            await asyncio.sleep(due_s - time_s)
            frames = self.stream(max(due_s, self._now()))
        self._port.write(b"".join(frames))

    def stream(self, time_s: float) -> list[bytes]:
        """The frames that have fallen due by `time_s`."""
        if time_s > self._model.sampled_at_s:
            self._sensed = self._model.sample(time_s)
        return self._frames(self._model.sampled_at_s)

    def _loses_request(self) -> bool:
        is_lost = self._lost_requests > 0
        self._lost_requests -= is_lost
        return is_lost

    @abstractmethod
    def receive(self, data: bytes) -> bytes:
        """Take bytes from the line, and return those sent back."""

    @abstractmethod
    def _frames(self, time_s: float) -> list[bytes]: ...

    @abstractmethod
    def _next_due_s(self) -> float | None: ...
