"""Each kind of device: its channels, its model, and its handler."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from bench.profile import AnyDeviceEntry, GimbalEntry, GyroEntry, WheelEntry
from bench.profile.actuators import ActuatorEntry, load_kind
from bench.record import Channel
from bench.runtime.connecting.plant import build_follower, history_s
from bench.runtime.connecting.simulation import Simulation
from bench.runtime.handlers.actuator import ActuatorHandler, ActuatorKind, actuator_channels
from bench.runtime.handlers.gimbal import GimbalHandler, gimbal_channels
from bench.runtime.handlers.gyro import GyroHandler, gyro_channels
from bench.runtime.handlers.handler import Binding, DeviceHandler
from bench.runtime.handlers.wheel import WheelHandler, wheel_channels
from drivers import Device, TimeSource
from sim_fallback import random_stream
from sim_fallback.direct import ModelGimbal, ModelGyro, ModelWheel
from sim_fallback.models import GimbalModel, GyroModel, WheelModel
from sim_fallback.sensors.mount import BodyMount, Mount, TableMount, turn_between_angles


class DeviceKind(ABC):
    @abstractmethod
    def channels(self, name: str) -> list[Channel]: ...

    @abstractmethod
    def model(self, name: str, entry: Any, simulation: Simulation) -> Any:
        """The physics, joined to the rest of the simulation."""

    @abstractmethod
    def model_device(self, model: Any, now: TimeSource) -> Device: ...

    @abstractmethod
    def handler(self, device: Any, entry: Any, binding: Binding) -> DeviceHandler[Any]: ...

    async def join_real(self, handler: Any, simulation: Simulation) -> None:  # noqa: B027
        """Let the simulation follow a device that has no model in this process."""


class _Wheel(DeviceKind):
    def channels(self, name: str) -> list[Channel]:
        return wheel_channels(name)

    def model(self, name: str, entry: WheelEntry, simulation: Simulation) -> WheelModel:
        period_s = 1.0 / min(entry.rate_hz, simulation.profile.loop.rate_hz)
        parameters = replace(entry.parameters(), setpoint_ramp_s=period_s)
        wheel = WheelModel(parameters, random_stream(simulation.seed, name))
        simulation.add_rotor(name, entry, wheel)
        return wheel

    def model_device(self, model: WheelModel, now: TimeSource) -> Device:
        return ModelWheel(model, now)

    def handler(self, device: Any, entry: WheelEntry, binding: Binding) -> WheelHandler:
        return WheelHandler(device, entry, binding)

    async def join_real(self, handler: WheelHandler, simulation: Simulation) -> None:
        if simulation.plant is not None:
            handler.follower = build_follower(handler.entry)
            simulation.add_rotor(handler.name, handler.entry, handler.follower)


class _Gimbal(DeviceKind):
    def channels(self, name: str) -> list[Channel]:
        return gimbal_channels(name)

    def model(self, name: str, entry: GimbalEntry, simulation: Simulation) -> GimbalModel:
        gimbal = GimbalModel(*entry.model_parameters())
        if entry.role == "table":
            simulation.table_pose = gimbal.pose_at
        return gimbal

    def model_device(self, model: GimbalModel, now: TimeSource) -> Device:
        return ModelGimbal(model, now)

    def handler(self, device: Any, entry: GimbalEntry, binding: Binding) -> GimbalHandler:
        return GimbalHandler(device, entry, binding)

    async def join_real(self, handler: GimbalHandler, simulation: Simulation) -> None:
        await handler.read_first()  # A simulated gyro asks for its pose as soon as it is made.
        if handler.entry.role == "table":
            simulation.table_pose = handler.pose_at


class _Gyro(DeviceKind):
    def channels(self, name: str) -> list[Channel]:
        return gyro_channels(name)

    def model(self, name: str, entry: GyroEntry, simulation: Simulation) -> GyroModel:
        latency_s, kept_s = entry.model.latency_s, history_s(simulation.profile)
        mount: Mount
        if simulation.profile.spacecraft.body == "real" and simulation.plant:
            mount = BodyMount(latency_s, kept_s, simulation.plant, not simulation.has_loop)
        elif simulation.table_pose:
            mount = TableMount(latency_s, kept_s, simulation.table_pose)
        else:
            mount = Mount(latency_s, kept_s)
        simulation.gyro_mount, random = mount, random_stream(simulation.seed, name)
        return GyroModel(entry.parameters(), random, mount.feel, turn_between_angles)

    def model_device(self, model: GyroModel, now: TimeSource) -> Device:
        return ModelGyro(model, now)

    def handler(self, device: Any, entry: GyroEntry, binding: Binding) -> GyroHandler:
        return GyroHandler(device, entry, binding)


class _Added(DeviceKind):
    def __init__(self, kind: ActuatorKind) -> None:
        self._kind = kind

    def channels(self, name: str) -> list[Channel]:
        return actuator_channels(name, self._kind)

    def model(self, name: str, entry: ActuatorEntry, simulation: Simulation) -> Any:
        return self._kind.model(entry, simulation.plant)

    def model_device(self, model: Any, now: TimeSource) -> Device:
        return self._kind.model_device(model, now)

    def handler(self, device: Any, entry: ActuatorEntry, binding: Binding) -> ActuatorHandler:
        return ActuatorHandler(device, entry, binding, self._kind)


_OURS: dict[type, DeviceKind] = {WheelEntry: _Wheel(), GimbalEntry: _Gimbal(), GyroEntry: _Gyro()}


def kind_of(entry: AnyDeviceEntry) -> DeviceKind:
    if isinstance(entry, ActuatorEntry):
        return _Added(load_kind(entry.kind))
    return next(kind for table, kind in _OURS.items() if isinstance(entry, table))
