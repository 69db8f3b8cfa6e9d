"""How one drive's steps relate to its gimbal axis."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, tau

from drivers.az import registers


@dataclass(frozen=True)
class AzAxis:
    device_id: int
    steps_per_turn: int
    """For one turn of the gimbal axis, gearing included."""
    accel_rad_s2: float
    zero_steps: int = 0
    """What the drive reads when the axis is at zero."""
    reversed: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.device_id <= 255:
            raise ValueError(f"a drive's id must be from 0 to 255, not {self.device_id}")
        if self.steps_per_turn < 1:
            raise ValueError(f"steps_per_turn must be positive, not {self.steps_per_turn}")
        if not 0.0 < self.accel_rad_s2 < inf:
            raise ValueError(f"accel_rad_s2 must be positive and finite, not {self.accel_rad_s2}")
        if abs(self.zero_steps) > registers.MAX_STEPS:
            raise ValueError(f"zero_steps must fit in 32 bits, and {self.zero_steps} does not")

    @cached_property
    def step_rad(self) -> float:
        """Negative if the axis is reversed."""
        return (-tau if self.reversed else tau) / self.steps_per_turn

    def to_rad(self, steps: int) -> float:
        return (steps - self.zero_steps) * self.step_rad

    def to_steps(self, position_rad: float) -> int:
        return self.zero_steps + round(position_rad / self.step_rad)

    def motion(self, target_rad: float, speed_rad_s: float) -> registers.Motion:
        """An absolute move. Speed and ramps are held to the drive's range, which excludes 0."""
        if not abs(self.zero_steps + target_rad / self.step_rad) <= registers.MAX_STEPS:
            raise ValueError(f"a target of {target_rad} rad is outside the drive's range")
        ramp = self._magnitude(self.accel_rad_s2, registers.MAX_ACCEL)
        return registers.Motion(
            data_number=0,
            kind=registers.ABSOLUTE,
            target=self.to_steps(target_rad),
            speed=self._magnitude(speed_rad_s, registers.MAX_SPEED),
            accel=ramp,
            decel=ramp,
            current=registers.FULL_CURRENT,
            trigger=registers.START,
        )

    def _magnitude(self, radians: float, limit: int) -> int:
        return max(1, round(min(radians / abs(self.step_rad), limit)))
