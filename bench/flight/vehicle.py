"""What the flight software is told about its spacecraft."""

from dataclasses import dataclass

from bench.flight.allocation import WheelLimits
from drivers.rotation import Mat3, Vec3


@dataclass(frozen=True)
class Vehicle:
    """Nominal values only."""

    inertia_kg_m2: Mat3
    wheel_axes: tuple[Vec3, ...]
    wheel_limits: tuple[WheelLimits, ...]
