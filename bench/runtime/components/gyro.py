"""From the readings of the gyro on the bench to the samples that it would give in flight."""

from math import degrees, inf
from typing import Final

from bench.control import GyroBlend
from bench.errors import BenchAbortedError
from bench.flight.samples import Samples
from bench.record import Channel, Event, Row
from bench.record.channels import channels_named
from bench.runtime.components.component import Component, Layout, TickTime, put_vector
from bench.runtime.handlers.gimbal import GimbalHandler
from bench.runtime.handlers.gyro import GyroHandler
from drivers import GyroReading
from drivers.rotation import ZERO, Vec3, add, norm, scale, sub
from sim_fallback.sensors.gyro import FlightGyro
from sim_fallback.sensors.mount import Mount

_MEASURED: Final = channels_named("gyro_", "xyz", "rad_s")
_ADDED: Final = channels_named("gyro_added_", "xyz", "rad_s")
_DISAGREEMENT: Final = [Channel("gyro_disagreement", "rad")]
GYRO_CHANNELS: Final = [*_MEASURED, *_ADDED, *_DISAGREEMENT]


class GyroSensor(Component):
    """A gyro on a real body, which feels all the motion itself. `table` is what else turns it."""

    def __init__(
        self,
        layout: Layout,
        samples: Samples,
        gyro: GyroHandler,
        table: GimbalHandler | None,
        loop_hz: float,
    ) -> None:
        self.blend = GyroBlend()
        self._samples = samples
        self._gyro = gyro
        self._table = table
        # One that is not read at every tick gives its mean since the last reading instead of its
        # newest sample, so that no motion is missed.
        own_interval_s = gyro.entry.driver.sample_interval_s() if gyro.rate_hz >= loop_hz else None
        self._own_interval_s = own_interval_s or 0.0
        self._read_s = -inf
        self._angle = ZERO
        self._measured_at = layout.place(_MEASURED)
        self._added_at = layout.place(_ADDED)
        self._disagreement_at = layout.place(_DISAGREEMENT)

    def update(self, now: TickTime, events: list[Event]) -> None:
        reading, table = self._gyro.reading, self._table
        self.blend.update(reading, None if table is None else table.reading)
        if (read_s := reading.time_s) <= self._read_s:
            return
        if self._read_s == -inf:
            span_s, mean = 1.0 / self._gyro.rate_hz, reading.rate_rad_s
        else:
            span_s = read_s - self._read_s
            mean = scale(sub(reading.angle_rad, self._angle), 1.0 / span_s)
        interval_s, end_s = self._own_interval_s or span_s, min(read_s, now.deadline_s)
        self._samples.gyro_rad_s = self._sample(reading, mean, span_s, end_s, interval_s)
        self._samples.gyro_time_s = now.time_s + (end_s - now.deadline_s)
        self._samples.gyro_interval_s = interval_s
        self._read_s, self._angle = read_s, reading.angle_rad

    def record(self, row: Row) -> None:
        measured = self._measured()
        put_vector(row, self._measured_at, measured)
        put_vector(row, self._added_at, sub(self._samples.gyro_rad_s, measured))
        if self._table is not None:
            row[self._disagreement_at] = norm(self.blend.disagreement)

    def _sample(
        self, reading: GyroReading, mean: Vec3, span_s: float, end_s: float, interval_s: float
    ) -> Vec3:
        """`mean` is over the `span_s` since the last reading, and the sample over `interval_s`."""
        return reading.rate_rad_s if self._own_interval_s else mean

    def _measured(self) -> Vec3:
        return self._samples.gyro_rad_s


class CompletedGyro(GyroSensor):
    """A gyro whose samples are completed with the plant's motion."""

    def __init__(
        self,
        layout: Layout,
        samples: Samples,
        gyro: GyroHandler,
        table: GimbalHandler | None,
        loop_hz: float,
        in_flight: FlightGyro,
    ) -> None:
        super().__init__(layout, samples, gyro, table, loop_hz)
        self._in_flight = in_flight

    def check(self, now: TickTime) -> None:
        rate = self._samples.gyro_rad_s
        if (axis := self._in_flight.saturated_axis(rate)) is not None:
            raise BenchAbortedError(
                f"{self._gyro.name}: the gyro is saturated about {axis}: "
                f"the body turns at {degrees(norm(rate)):.3g} deg/s"
            )

    def _sample(
        self, reading: GyroReading, mean: Vec3, span_s: float, end_s: float, interval_s: float
    ) -> Vec3:
        return self._in_flight.sample(end_s, interval_s, self._own_error(reading, mean, span_s))

    def _measured(self) -> Vec3:
        return self.blend.measured

    def _own_error(self, reading: GyroReading, mean: Vec3, span_s: float) -> Vec3:
        raise NotImplementedError


class SimulatedGyro(CompletedGyro):
    """Its mount knows exactly what it felt, so no encoder's error is taken for the gyro's."""

    def __init__(
        self,
        layout: Layout,
        samples: Samples,
        gyro: GyroHandler,
        table: GimbalHandler | None,
        loop_hz: float,
        in_flight: FlightGyro,
        mount: Mount,
        rides_body: bool,
    ) -> None:
        super().__init__(layout, samples, gyro, table, loop_hz, in_flight)
        self._mount = mount
        self._rides_body = rides_body
        self._felt = mount.felt(gyro.reading.time_s)

    def _measured(self) -> Vec3:
        return self._samples.gyro_rad_s if self._rides_body else self.blend.measured

    def _own_error(self, reading: GyroReading, mean: Vec3, span_s: float) -> Vec3:
        before, self._felt = self._felt, self._mount.felt(reading.time_s)
        return self._in_flight.own_error(mean, scale(sub(self._felt, before), 1.0 / span_s))


class RealGyro(CompletedGyro):
    """It stands still, or rides a table whose motion only the encoders can tell."""

    def __init__(
        self,
        layout: Layout,
        samples: Samples,
        gyro: GyroHandler,
        table: GimbalHandler | None,
        loop_hz: float,
        in_flight: FlightGyro,
    ) -> None:
        super().__init__(layout, samples, gyro, table, loop_hz, in_flight)
        self.turned_rad = ZERO
        """How far the body has turned about each axis, both ways counted."""
        self.felt_rad = ZERO
        """How much of that the table gave the gyro."""
        # Aligned by the twins' latencies, on which the watch's own blend must not depend.
        self._aligned = GyroBlend()
        self._table_latency_s = 0.0 if table is None else table.entry.model.latency_s

    def update(self, now: TickTime, events: list[Event]) -> None:
        if (table := self._table) is not None:
            gyro, encoders = self._gyro.reading, table.reading
            self._aligned.update(
                gyro._replace(time_s=gyro.time_s - self._in_flight.latency_s),
                encoders._replace(time_s=encoders.time_s - self._table_latency_s),
            )
        super().update(now, events)
        body, made = scale(self._in_flight.motion, now.dt), scale(self._aligned.table, now.dt)
        self.turned_rad = add(self.turned_rad, (abs(body[0]), abs(body[1]), abs(body[2])))
        shared = _shared(body[0], made[0]), _shared(body[1], made[1]), _shared(body[2], made[2])
        self.felt_rad = add(self.felt_rad, shared)

    def _own_error(self, reading: GyroReading, mean: Vec3, span_s: float) -> Vec3:
        if self._table is None:
            return mean
        return self._in_flight.own_error(self._aligned.measured, self._aligned.table)


def _shared(one: float, other: float) -> float:
    return min(abs(one), abs(other)) if one * other > 0.0 else 0.0
