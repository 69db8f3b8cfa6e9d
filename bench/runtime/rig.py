"""The devices of one bench, connected and ready."""

from dataclasses import dataclass, field
from typing import Any

from bench.record import DeviceChoice
from bench.runtime.connecting.simulated import SimulatedDevices
from bench.runtime.handlers.actuator import ActuatorHandler
from bench.runtime.handlers.gimbal import GimbalHandler
from bench.runtime.handlers.gyro import GyroHandler
from bench.runtime.handlers.handler import DeviceHandler
from bench.runtime.handlers.wheel import WheelHandler
from bench.runtime.scheduling.clock import Clock


@dataclass(frozen=True)
class Rig:
    clock: Clock
    wheels: list[WheelHandler]
    gimbal: GimbalHandler | None
    gyro: GyroHandler | None
    gyro_rides_table: bool
    choices: dict[str, DeviceChoice]
    stand_ins: SimulatedDevices
    """The released name of `simulated`."""
    actuators: dict[str, ActuatorHandler] = field(default_factory=dict)
    """Those of kinds that other packages have added, by name."""

    @property
    def simulated(self) -> SimulatedDevices:
        return self.stand_ins

    @property
    def handlers(self) -> list[DeviceHandler[Any]]:
        single = [handler for handler in (self.gimbal, self.gyro) if handler]
        return [*self.wheels, *single, *self.actuators.values()]

    @property
    def stations(self) -> list[DeviceHandler[Any]]:
        """The released name of `handlers`."""
        return self.handlers
