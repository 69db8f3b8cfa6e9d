"""What the models of one bench share."""

from collections.abc import Callable
from dataclasses import dataclass

from bench.profile import Profile, WheelEntry
from sim_fallback.plant.body import Plant
from sim_fallback.plant.rotor import Rotor
from sim_fallback.sensors.mount import Mount


@dataclass
class Simulation:
    profile: Profile
    seed: int
    plant: Plant | None
    has_loop: bool = True
    """False where devices are only served, for another process to fly."""
    table_pose: Callable[[float], tuple[float, float]] | None = None
    """Of the rate table, real or simulated, at a time."""
    gyro_mount: Mount | None = None
    """None unless the gyro is simulated in this process."""

    def add_rotor(self, name: str, entry: WheelEntry, rotor: Rotor) -> None:
        if self.plant is not None:
            inertia = entry.model.inertia_kg_m2 or entry.inertia_kg_m2
            self.plant.add_wheel(name, entry.model.axis or entry.axis, inertia, rotor)
