"""The handler of an actuator whose kind another package has added."""

from collections.abc import Sequence
from math import isfinite
from typing import Any, Protocol

from bench.profile import WheelStop
from bench.profile.actuators import ActuatorEntry
from bench.record import Channel, Row
from bench.runtime.components.component import Layout
from bench.runtime.components.measurements import counted
from bench.runtime.handlers.handler import Binding, DeviceHandler
from bench.runtime.safety.actuator_stop import ActuatorSafeStop
from drivers import Device, TimeSource
from sim_fallback.plant.body import Plant


class ActuatorKind(Protocol):
    """What the entry point names. Its device has a `read`, whose tuple begins with the time."""

    entry: type[ActuatorEntry]
    channels: Sequence[Channel]
    """One for each field of a reading after the time. The device's name is put before each."""

    def model(self, entry: Any, plant: Plant | None) -> Any:
        """The physics. It may add to the plant's `torques`."""

    def model_device(self, model: Any, now: TimeSource) -> Device:
        """The model behind the device's interface."""

    async def send(self, device: Any, entry: Any, command: Any) -> None:
        """Hold a step's command within the entry's limits, and give it to the device."""

    def why_unsafe(self, reading: Any) -> str | None:
        """Why a reading taken after the device's `stop` does not show it safe, if it does not."""


def actuator_channels(name: str, kind: ActuatorKind) -> list[Channel]:
    return [channel._replace(name=f"{name}_{channel.name}") for channel in kind.channels]


class ActuatorHandler(DeviceHandler[tuple[Any, ...]]):
    def __init__(
        self, device: Any, entry: ActuatorEntry, binding: Binding, kind: ActuatorKind
    ) -> None:
        super().__init__(entry, binding)
        self.device = device
        self.entry = entry
        self._kind = kind
        self._nominal = entry.driver_parameters()
        self._command: object = None
        self._places: list[int] = []

    def command(self, command: object) -> None:
        """It is sent in every period from now on. Until the first, nothing is."""
        self._command = command

    def any_device(self) -> Device:
        device: Device = self.device
        return device

    def place_channels(self, layout: Layout) -> None:
        self._places = [layout.place([c]) for c in actuator_channels(self.name, self._kind)]

    def record(self, row: Row) -> None:
        for index, value in enumerate(self._values(self.reading)):
            row[self._places[index]] = value

    def safe_stop(self, wheel_stop: WheelStop) -> ActuatorSafeStop:
        return ActuatorSafeStop(self.name, self.device, self._kind.why_unsafe, self.entry.driver)

    def _values(self, reading: tuple[Any, ...]) -> list[float]:
        return counted(reading[1:], len(self._kind.channels), self.name)

    async def _read_device(self) -> tuple[Any, ...]:
        reading: tuple[Any, ...] = await self.device.read()
        return reading

    async def _write(self) -> None:
        if self._command is not None:
            self._note_sending()
            await self._kind.send(self.device, self._nominal, self._command)

    def _why_implausible(self, reading: tuple[Any, ...]) -> str | None:
        return None if isfinite(sum(self._values(reading))) else f"it reads {reading[1:]}"

    def _supervise(self, previous: tuple[Any, ...]) -> None:
        """Only its own kind knows how it should respond."""
