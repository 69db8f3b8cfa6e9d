"""All that the attitude sensors tell the flight software."""

from math import inf

from drivers.rotation import ZERO, Quat


class Samples:
    def __init__(self) -> None:
        self.gyro_rad_s = ZERO
        """The mean over `gyro_interval_s`, up to `gyro_time_s`."""
        self.gyro_time_s = -inf
        """In the run's time, by the gyro's own time tag, which knows nothing of its latency."""
        self.gyro_interval_s = 0.0
        self.star_fix: Quat | None = None
        """None when there is no new one."""
