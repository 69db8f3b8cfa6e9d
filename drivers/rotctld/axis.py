"""One axis of a rotator: how it is mounted, and the angles that it can be sent to."""

from dataclasses import dataclass
from math import ceil, degrees, floor, radians
from typing import Final

ROUNDING_DEG: Final = 1e-4
"""Hamlib keeps angles in single precision."""
# Over a half, so that a target which hovers between two steps does not work the relays.
_KEEP_WITHIN_STEPS: Final = 0.6


@dataclass(frozen=True)
class RotatorAxis:
    travel_rad: tuple[float, float]
    """In the bench's angles."""
    zero_rad: float = 0.0
    """What the rotator reads at the bench's zero."""
    reversed: bool = False
    count_rad: float = 0.0
    """The controller's resolution, or 0 if it is not known."""
    daemon_offset_rad: float | None = None
    """What the daemon adds to each target (its -o or -O), if that is known."""

    def to_rotator_deg(self, angle_rad: float) -> float:
        return degrees(self.zero_rad + (-angle_rad if self.reversed else angle_rad))

    def to_bench_rad(self, rotator_deg: float) -> float:
        angle_rad = radians(rotator_deg) - self.zero_rad
        return -angle_rad if self.reversed else angle_rad


def travel_deg(axis: RotatorAxis) -> tuple[float, float]:
    """In the rotator's angles, the lower end first."""
    low, high = sorted(map(axis.to_rotator_deg, axis.travel_rad))
    return low, high


def on_a_step(
    axis: RotatorAxis, wanted_deg: float, step_deg: float, last_deg: float | None
) -> float:
    """The nearest of the controller's steps within the travel, or the last if it is nearly so."""
    if step_deg == 0.0:
        return wanted_deg
    if last_deg is not None and abs(wanted_deg - last_deg) <= _KEEP_WITHIN_STEPS * step_deg:
        return last_deg
    offset_deg, (low, high) = degrees(axis.daemon_offset_rad or 0.0), travel_deg(axis)
    first = ceil((low + offset_deg - ROUNDING_DEG) / step_deg)
    final = floor((high + offset_deg + ROUNDING_DEG) / step_deg)
    if first > final:
        return wanted_deg
    return (
        min(max(round((wanted_deg + offset_deg) / step_deg), first), final) * step_deg - offset_deg
    )
