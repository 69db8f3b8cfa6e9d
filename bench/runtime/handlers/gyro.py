"""The gyro's handler. Its readings are in the axes of what carries it, less any known bias."""

from math import inf, radians

from bench.profile import GyroEntry, WheelStop
from bench.record import Channel, Row
from bench.record.channels import channels_named
from bench.runtime.components.component import Layout, put_vector
from bench.runtime.handlers.handler import Binding, DeviceHandler
from drivers import Device, Gyro, GyroReading
from drivers.quick import named
from drivers.rotation import ZERO, Quat, Vec3, add, add_scaled, norm, rotate, scale, sub, unrotate


def gyro_channels(name: str) -> list[Channel]:
    return channels_named(f"{name}_sample_", "xyz", "rad_s")


class GyroHandler(DeviceHandler[GyroReading]):
    def __init__(self, device: Gyro, entry: GyroEntry, hookup: Binding) -> None:
        super().__init__(entry, hookup)
        self.device = device
        self.entry = entry
        self._mounting: Quat = entry.mounting_xyzw
        self._bias = rotate(self._mounting, scale(entry.bias_deg_h, radians(1.0) / 3600.0))
        self._angle_offset = ZERO
        self._sample = ZERO
        """The newest believable rate as the gyro sent it: in its own axes, with its bias."""
        self._sample_at = 0

    def any_device(self) -> Device:
        return self.device

    def place_channels(self, layout: Layout) -> None:
        self._sample_at = layout.place(gyro_channels(self.name))
        self._keep_sample()

    def record(self, row: Row) -> None:
        put_vector(row, self._sample_at, self._sample)

    def safe_stop(self, wheel_stop: WheelStop) -> None:
        """A gyro moves nothing."""

    @property
    def bias_rad_s(self) -> Vec3:
        """What is taken out of each reading, in the gyro's own axes."""
        return unrotate(self._mounting, self._bias)

    def remove_bias(self, more: Vec3) -> None:
        """From the newest reading on, leaving the angle continuous."""
        self._bias = add(self._bias, more)
        self._angle_offset = add_scaled(self._angle_offset, more, self.reading.time_s)

    async def _read_device(self) -> GyroReading:
        time_s, rate, angle = await self.device.read()
        mounting = self._mounting
        angle = add_scaled(add(rotate(mounting, angle), self._angle_offset), self._bias, -time_s)
        return named(GyroReading, (time_s, sub(rotate(mounting, rate), self._bias), angle))

    async def _write(self) -> None:
        """A gyro takes no commands."""

    def _why_implausible(self, reading: GyroReading) -> str | None:
        is_finite = norm(reading.rate_rad_s) + norm(reading.angle_rad) < inf
        return None if is_finite else f"the rate is {reading.rate_rad_s}"

    def _supervise(self, previous: GyroReading) -> None:
        """A gyro can be judged only against its mount, which a watch does."""
        self._keep_sample()

    def _keep_sample(self) -> None:
        self._sample = unrotate(self._mounting, add(self.reading.rate_rad_s, self._bias))
