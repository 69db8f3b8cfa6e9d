"""The driver. It asks the unit how it is set up, changes nothing, and then only listens."""

import logging
import time
from math import nan
from typing import Final

from drivers.errors import DeviceError, ExchangeError
from drivers.interfaces import GyroReading, TimeSource
from drivers.links import SerialLink
from drivers.stim300.codec import COUNTER_HZ, Datagram, Measurement, Report, ReportKind, scanner
from drivers.stim300.configuration import Configuration
from drivers.stim300.counter import SampleClock
from drivers.stim300.status import StatusBit, describe_status
from drivers.streaming import SEQUENCE_MODULUS, Sample, SerialGyro, Status

_log = logging.getLogger(__name__)

# Twice the longest start-up in the data sheet.
_START_UP_S: Final = 2.0
_COUNTS_PER_DEGC: Final = 2**8
_ONLY_OVERLOAD: Final = int(StatusBit.OVERLOAD | StatusBit.X | StatusBit.Y | StatusBit.Z)


class Stim300Gyro(SerialGyro[Datagram]):
    """In `lockstep` the unit runs on `now` too."""

    def __init__(
        self,
        link: SerialLink,
        *,
        timeout_s: float,
        now: TimeSource = time.monotonic,
        lockstep: bool = False,
    ) -> None:
        super().__init__(link, scanner(), timeout_s=timeout_s, now=now, lockstep=lockstep)
        self._reports: dict[ReportKind, Report] = {}
        self._lacks_temperature = self._has_warned = False
        self._forget()

    async def identify(self) -> str:
        try:
            report = await self._ask(ReportKind.CONFIGURATION)
        except ExchangeError as error:
            raise self._unanswered("STIM300") from error
        found = Configuration.decode(report.data)
        if problem := _unusable(found):
            raise DeviceError(f"the STIM300 on {self.link.port} {problem}")
        serial_number = (await self._ask(ReportKind.SERIAL_NUMBER)).serial_number
        self._identity = (
            f"STIM300 {serial_number}, revision {found.revision}, datagram "
            f"{found.identifier:#04x} at {found.sample_rate_hz} Hz, {found.gyro_output} output"
        )
        return self._identity

    async def enable(self) -> None:
        """Accept a reboot, and give a unit that was just switched on the time to start."""
        await self._reopen_if_lost(self.identify)
        if self._inbox.fault:
            self._forget()
            await self.identify()
        await self._inbox.wait_until(lambda: not self._starting_up, _START_UP_S)

    async def read(self) -> GyroReading:
        if self._configuration is None and not self._inbox.fault:
            await self.identify()
        return await self._inbox.read(self._ticks_per_sample / COUNTER_HZ)

    async def peek(self) -> GyroReading | None:
        """None if the unit does not finish starting up in its time."""
        if not await self._inbox.wait_until(lambda: not self._starting_up, _START_UP_S):
            return None
        return await self._inbox.peek(self._ticks_per_sample / COUNTER_HZ)

    async def read_housekeeping(self, name: str) -> float:
        """The mean of the three gyros' temperatures. NaN if they are flagged or not sent."""
        temperature_c = await super().read_housekeeping(name)
        if self._lacks_temperature and not self._has_warned:
            self._has_warned = True
            _log.warning(
                "The STIM300 on %s sends no temperature. Set `datagram` to the one that it sends.",
                self.link.port,
            )
        return temperature_c

    async def _ask(self, kind: ReportKind) -> Report:
        """A unit that was just switched on is silent at first, and may not listen yet."""
        async with self.link.turn():
            self._reports.pop(kind, None)
            for _ in self._attempts(_START_UP_S):
                self.link.write(kind.command + b"\r")
                if await self._inbox.wait_until(lambda: kind in self._reports):
                    return self._reports[kind]
        raise ExchangeError(
            f"no reply to {kind.command.decode()} on {self.link.port}, though asked repeatedly"
        )

    def _forget(self) -> None:
        self._inbox.begin_again()
        self._configuration: Configuration | None = None
        self._clock: SampleClock | None = None
        self._ticks_per_sample = 0
        self._count_rad_s = 0.0
        self._unscaled: tuple[Measurement, float] | None = None
        self._starting_up = False
        self._temperature_c = nan

    def _take(self, frame: Datagram, arrived_s: float) -> None:
        if isinstance(frame, Measurement):
            self._take_measurement(frame, arrived_s)
            return
        self._reports[frame.kind] = frame
        if frame.kind is ReportKind.PART_NUMBER:  # Never asked for, so the unit has just started.
            if self._inbox.reading_began:
                self._inbox.fail("the gyro has rebooted: it sent its start-up datagrams")
            else:
                self._forget()
                self._starting_up = True
        elif frame.kind is ReportKind.CONFIGURATION:
            self._configure(Configuration.decode(frame.data))

    def _configure(self, found: Configuration) -> None:
        if self._configuration not in (None, found):
            self._inbox.fail("the gyro's configuration has changed")
        elif self._configuration is None and not _unusable(found):
            assert found.sample_rate_hz
            assert found.rate_count_rad_s
            self._configuration, self._count_rad_s = found, found.rate_count_rad_s
            self._ticks_per_sample = COUNTER_HZ // found.sample_rate_hz
            self._clock = SampleClock(self._ticks_per_sample, self._inbox.stream.age_s)
            if self._unscaled is not None:
                self._take_measurement(*self._unscaled)

    def _take_measurement(self, measurement: Measurement, arrived_s: float) -> None:
        (x, y, z), flags = measurement.blocks["gyro"]
        self._starting_up = bool(flags & StatusBit.STARTING_UP.value)
        block = measurement.blocks.get("gyro_temperature")
        self._lacks_temperature, self._temperature_c = block is None, nan
        if block is not None and not block.status:
            self._temperature_c = sum(block.counts) / (3 * _COUNTS_PER_DEGC)
        if self._clock is None:
            self._unscaled = (measurement, arrived_s)
            return
        if self._starting_up and self._inbox.newest and self._inbox.reading_began:
            self._inbox.fail("the gyro has rebooted: it is starting up")
        ticks, count = self._clock.ticks(measurement.counter, arrived_s), self._count_rad_s
        status: Status = "invalid" if flags & ~_ONLY_OVERLOAD else "saturated" if flags else "ok"
        sequence = ticks // self._ticks_per_sample % SEQUENCE_MODULUS
        sample = Sample(sequence, ticks / COUNTER_HZ, (x * count, y * count, z * count), status)
        self._inbox.take(sample, arrived_s, f"{status} ({describe_status(flags)})" if flags else "")


def _unusable(configuration: Configuration) -> str:
    if configuration.sample_rate_hz is None:
        return "waits for an external trigger. Set it to a sample rate"
    if configuration.rate_count_rad_s is None:
        output = configuration.gyro_output or "an unknown"
        return f"has {output} gyro output. Set it to rate, average rate or incremental angle"
    if not configuration.all_gyros_active:
        return "has a gyro axis switched off. All three are needed"
    return ""
