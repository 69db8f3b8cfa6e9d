"""All that the sensors tell the flight software."""

from math import inf

from drivers.rotation import ZERO, Quat


class Samples:
    def __init__(self) -> None:
        self.gyro_rad_s = ZERO
        self.gyro_time_s = -inf
        """The middle of the sample's interval, in the run's time, by the gyro's own time tag."""
        self.star_fix: Quat | None = None
        """None when there is no new one."""
