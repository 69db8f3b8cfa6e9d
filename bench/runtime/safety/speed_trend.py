"""How fast a wheel's speed is changing, given a tachometer that is noisy and reads in steps."""

from collections import deque
from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

from bench.profile import WheelEntry
from drivers import WheelReading

# A driven wheel is looked at many times, so noise must be very unlikely to hide it even once.
_SIGMAS = 5.0
# Rounding to a step tilts a fitted line by at most this many steps over its length.
_STEPS = 1.5
_MIN_WATCH_S = 0.3
_MAX_WATCH_S = 30.0
_SLOWEST_READINGS_HZ = 10.0
_READINGS_KEPT = 1000


class AccelerationRange(NamedTuple):
    """In rad/s^2, positive away from rest."""

    low: float
    high: float


class SpeedTrend:
    def __init__(self, entry: WheelEntry) -> None:
        self._noise = entry.model.tachometer_noise_rad_s
        self._step = entry.model.tachometer_step_rad_s
        self.error_rad_s = self._step + 3.0 * self._noise
        """How far one reading may be from the truth."""
        self._readings = deque[WheelReading](maxlen=_READINGS_KEPT)

    def add(self, reading: WheelReading) -> None:
        self._readings.append(reading)

    def clear(self) -> None:
        self._readings.clear()

    def time_to_resolve_s(self, accel_rad_s2: float) -> float:
        """How long a watch takes to tell this acceleration from none."""
        noise_s = (12.0 * (_SIGMAS * self._noise / accel_rad_s2) ** 2 / _SLOWEST_READINGS_HZ) ** (
            1.0 / 3.0
        )
        return min(max(noise_s + _STEPS * self._step / accel_rad_s2, _MIN_WATCH_S), _MAX_WATCH_S)

    def ranges(self) -> Iterator[AccelerationRange]:
        """From lines fitted to ever more of the newest readings, the shortest watch first."""
        if not self._readings:
            return
        newest = self._readings[-1]
        sign = -1.0 if newest.speed_rad_s < 0.0 else 1.0
        sum_t = sum_v = sum_tt = sum_tv = sum_vv = 0.0
        for count, reading in enumerate(reversed(self._readings), 1):
            t, v = reading.time_s - newest.time_s, sign * (reading.speed_rad_s - newest.speed_rad_s)
            sum_t, sum_v = sum_t + t, sum_v + v
            sum_tt, sum_tv, sum_vv = sum_tt + t * t, sum_tv + t * v, sum_vv + v * v
            if -t < _MIN_WATCH_S:
                continue
            spread, shared = sum_tt - sum_t * sum_t / count, sum_tv - sum_t * sum_v / count
            slope = shared / spread
            # The scatter about the line stands in for noise that the profile does not give.
            scatter = max(sum_vv - sum_v * sum_v / count - slope * shared, 0.0) / max(count - 2, 1)
            noise = max(self._noise, sqrt(scatter))
            error = _SIGMAS * noise / sqrt(spread) + _STEPS * self._step / -t
            yield AccelerationRange(slope - error, slope + error)


def spell_speed(speed_rad_s: float) -> str:
    return f"{speed_rad_s:{'.0f' if abs(speed_rad_s) >= 100.0 else '.3g'}} rad/s"
