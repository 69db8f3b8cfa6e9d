"""What all device handlers share: riding through a glitch, and noticing when it is more."""

from abc import ABC, abstractmethod
from math import floor, inf
from time import perf_counter
from typing import Any, Final, Generic, NamedTuple, TypeVar

from bench.devices import Pump
from bench.errors import BenchAbortedError
from bench.profile import AnyDeviceEntry, WheelStop
from bench.record import Event
from bench.runtime.components.component import Component, Layout, TickTime
from bench.runtime.handlers.housekeeping import Housekeeping
from bench.runtime.safety.safe_stop import SafeStop
from bench.runtime.scheduling.histogram import Microseconds
from drivers import Device, DeviceError, ExchangeError, TimeSource

# A slow device may lose one reading, and still be in time with the next.
_STALE_RESPONSES: Final = 3.0

_Reading = TypeVar("_Reading", bound=tuple[Any, ...])
"""Its first field is its time."""


class Binding(NamedTuple):
    """How a handler is joined to its device."""

    name: str
    now: TimeSource
    pump: Pump | None
    is_wired: bool
    """False for a model, which has no link to time or to wait for."""


class DeviceHandler(Component, ABC, Generic[_Reading]):
    reading: _Reading

    def __init__(self, entry: AnyDeviceEntry, hookup: Binding) -> None:
        self.name = hookup.name
        self.rate_hz = entry.rate_hz
        self.has_reading = False
        self.is_wired = hookup.is_wired
        self.is_due = True
        """Whether a command given now may be sent. On a link in real time any may."""
        self.failed_exchanges = 0
        self.round_trip = Microseconds()
        self.age = Microseconds()
        self.sample_to_command = Microseconds()
        self.sampled_s = 0.0
        """The time of the oldest sample that the last tick used for this device."""
        self.notices: list[tuple[str, str]] = []
        """The kind and message of events, until the tick takes them."""
        self._now = hookup.now
        self._pump = hookup.pump
        self.response_s = entry.driver.response_s()
        self._stale_after_s = entry.stale_after_s
        if "stale_after_s" not in entry.model_fields_set:
            self._stale_after_s = max(entry.stale_after_s, _STALE_RESPONSES * self.response_s)
        self.housekeeping: Housekeeping | None = None
        self._refusing_since_s = inf
        self._last_failure = ""
        self._last_failure_s = -inf
        self._last_slot = -1

    @abstractmethod
    def any_device(self) -> Device:
        """The device, as what every kind can do."""

    @abstractmethod
    def place_channels(self, layout: Layout) -> None:
        """Find where `record` is to write."""

    @abstractmethod
    def safe_stop(self, wheel_stop: WheelStop) -> SafeStop | None:
        """None for a device that moves nothing."""

    def describe(self) -> str | None:
        """Where an actuator is, or how it is moving, by its newest reading."""
        return None

    def update(self, now: TickTime, events: list[Event]) -> None:
        self.require_fresh(now.clock_s)
        while self.notices:
            kind, message = self.notices.pop(0)
            events.append(Event(now.time_s, "bench", kind, message))

    async def read_first(self) -> None:
        """Take a reading on trust, raising whatever the driver does."""
        if self._pump is not None:
            await self._pump(self._now())
        self.reading, self.has_reading = await self._read_device(), True

    async def poll(self) -> None:
        """Take a reading. One that fails or cannot be true is counted and left out."""
        try:
            reading = await self._read_link() if self.is_wired else await self._read_device()
            if reason := self._why_implausible(reading):
                raise ExchangeError(f"implausible reading: {reason}")
        except DeviceError as error:
            self._ride_through(error)
        else:
            previous, self.reading = self.reading, reading
            self._supervise(previous)

    async def flush(self) -> None:
        """Send the newest command."""
        try:
            await self._write()
            self._refusing_since_s = inf
        except DeviceError as error:
            self._refusing_since_s = min(self._refusing_since_s, self._now())
            self._ride_through(error)
            return
        # Just after a command, the link has the longest until it is needed again.
        if (housekeeping := self.housekeeping) is not None and housekeeping.is_due(self._now()):
            await housekeeping.read_next(self.any_device(), self._now())

    def take_turn(self, time_s: float) -> bool:
        """Whether the device's own period has come round again at a tick."""
        slot = floor(time_s * self.rate_hz + 1e-6)
        self.is_due = slot != self._last_slot
        self._last_slot = slot
        return self.is_due

    def require_fresh(self, now_s: float) -> None:
        read_s: float = self.reading[0]
        self.sampled_s = read_s
        self.age.add(now_s - read_s)
        since_s = min(read_s, self._refusing_since_s)
        if now_s - since_s > self._stale_after_s:
            what = "no reading" if since_s == read_s else "no command acknowledged"
            self.fail(
                f"{what} for {now_s - since_s:.2f} s "
                f"(stale_after_s is {self._stale_after_s:g}).{self._last_failure}"
            )

    def fail(self, cause: str) -> None:
        raise BenchAbortedError(f"{self.name}: {cause}")

    @abstractmethod
    async def _read_device(self) -> _Reading: ...

    @abstractmethod
    async def _write(self) -> None: ...

    @abstractmethod
    def _why_implausible(self, reading: _Reading) -> str | None:
        """Why this cannot follow the last reading, if it cannot."""

    @abstractmethod
    def _supervise(self, previous: _Reading) -> None:
        """Call `fail` if the new reading shows that the device is not doing as it is told."""

    def _note_sending(self) -> float:
        """Call as a command goes to the driver. Returns the time."""
        now_s = self._now()
        self.sample_to_command.add(now_s - self.sampled_s)
        return now_s

    async def _read_link(self) -> _Reading:
        if self._pump is not None:
            await self._pump(self._now())
        asked_s = perf_counter()
        reading = await self._read_device()
        self.round_trip.add(perf_counter() - asked_s)
        return reading

    def _ride_through(self, error: DeviceError) -> None:
        if not isinstance(error, ExchangeError):
            self.fail(str(error))
            return
        if self._now() - self._last_failure_s > self._stale_after_s:
            self.notices.append(("glitch", f"{self.name}: {error}"))
        self.failed_exchanges += 1
        self._last_failure, self._last_failure_s = f" Last failure: {error}", self._now()
