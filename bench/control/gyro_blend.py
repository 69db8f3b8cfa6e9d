"""A gyro's rate beside that of the table that carries it.

The gyro and the encoders are read at different instants, so `measured` and `table` are both means
over the last interval between two encoder readings. Subtracting unaligned samples would turn every
acceleration of the table into a false error of the gyro.
"""

from collections import deque
from typing import Final

from drivers.interfaces import GimbalReading, GyroReading
from drivers.rotation import ZERO, Vec3, add, add_scaled, mount_turn, scale, sub

# A shorter interval would magnify encoder counts and timing jitter into large rates.
_SHORTEST_INTERVAL_S: Final = 0.035
_KEPT_SAMPLES: Final = 1024


class GyroBlend:
    def __init__(self) -> None:
        self.measured = ZERO
        self.table = ZERO
        self.disagreement = ZERO
        """The gyro's angle less its mount's, summed since the start or since it was last set."""
        self._samples: deque[GyroReading] = deque(maxlen=_KEPT_SAMPLES)
        self._previous: GyroReading | None = None
        self._waiting: GimbalReading | None = None
        self._last: tuple[GimbalReading, Vec3] | None = None

    def update(self, gyro: GyroReading, table: GimbalReading | None) -> None:
        """Take the newest readings. `table` is None for a gyro that stands still."""
        if table is None:
            if (previous := self._previous) is not None and previous is not gyro:
                self.disagreement = add(self.disagreement, sub(gyro.angle_rad, previous.angle_rad))
            self.measured, self._previous = gyro.rate_rad_s, gyro
            return
        samples = self._samples
        if not samples or gyro.time_s > samples[-1].time_s:
            samples.append(gyro)
        earliest_s = (
            self._last[0].time_s + _SHORTEST_INTERVAL_S if self._last else samples[0].time_s
        )
        if self._waiting is None and table.time_s >= earliest_s:
            self._waiting = table
        if self._waiting is not None and self._waiting.time_s <= samples[-1].time_s:
            self._close_interval(self._waiting)
            self._waiting = None

    def _close_interval(self, end: GimbalReading) -> None:
        angle = self._gyro_angle_at(end.time_s)
        if self._last is not None:
            start, start_angle = self._last
            sensed = sub(angle, start_angle)
            made = mount_turn(
                (start.azimuth_rad, start.elevation_rad), (end.azimuth_rad, end.elevation_rad)
            )
            per_second = 1.0 / (end.time_s - start.time_s)
            self.measured, self.table = scale(sensed, per_second), scale(made, per_second)
            self.disagreement = add(self.disagreement, sub(sensed, made))
        self._last = (end, angle)

    def _gyro_angle_at(self, time_s: float) -> Vec3:
        samples = self._samples
        while len(samples) > 1 and samples[1].time_s <= time_s:
            samples.popleft()
        if len(samples) == 1:
            return samples[0].angle_rad
        before, after = samples[0], samples[1]
        fraction = (time_s - before.time_s) / (after.time_s - before.time_s)
        return add_scaled(before.angle_rad, sub(after.angle_rad, before.angle_rad), fraction)
