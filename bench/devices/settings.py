"""What every `driver` table can do."""

import os
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Hashable, Iterator
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, TypeVar, cast

from pydantic import AfterValidator

from bench.files import Name, Positive, Problem, Table
from drivers import Device, TimeSource
from drivers.links import Broker, MqttLink, SerialLink, Tap
from sim_fallback.faults import FaultyMqttLink, WireFaults
from sim_fallback.models import AxisParameters

# In lockstep a slow reply means only a busy host, which must not change the numbers.
_LOCKSTEP_TIMEOUT_S = 30.0

Transport = Literal["serial", "modbus", "mqtt", "tcp", "none"]
Pump = Callable[[float], Awaitable[None]]
"""Makes the emulator of a streaming device send its sample for a time."""
Axes = tuple[AxisParameters, AxisParameters]
"""A gimbal's `parameters`: azimuth, then elevation."""

_Shared = TypeVar("_Shared")


def _one_topic(topic: str) -> str:
    if set(topic) & {"+", "#"}:
        raise ValueError("a wildcard could mix two senders. Name one topic")
    return topic


Topic = Annotated[Name, AfterValidator(_one_topic)]


def _server_name(address: str) -> str:
    return address.lower().replace("localhost:", "127.0.0.1:")


def _port_name(port: str) -> str:
    """The same however the port is spelt. `Path.resolve` would raise for a loop of links."""
    return _server_name(port) if "://" in port else os.path.realpath(port)


@dataclass(frozen=True)
class Wiring:
    """What drivers and emulators share in one bench."""

    now: TimeSource
    cleanup: AsyncExitStack
    lockstep: bool = False
    broker: Broker | None = None
    faults: WireFaults | None = None
    """Set for a device that is to have faults injected."""
    tap: Tap | None = None
    """Set for a device whose bytes are to be recorded."""
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, key: Hashable, make: Callable[[], _Shared]) -> _Shared:
        """Devices on one bus get one link, which lets them speak in turn."""
        if key not in self._shared:
            self._shared[key] = make()
        return cast(_Shared, self._shared[key])

    def serial_link(
        self, port: str, baud: int, parity: str = "N", stop_bits: int = 1
    ) -> SerialLink:
        form = baud, parity, stop_bits
        return self.shared(("serial", _port_name(port), form), lambda: SerialLink(port, *form))

    def device_side_link(self, timeout_s: float) -> MqttLink:
        """An emulator's connection to the broker."""
        assert self.broker
        if self.faults:
            return FaultyMqttLink(self.broker, self.faults, timeout_s=timeout_s)
        return MqttLink(self.broker, timeout_s=timeout_s)


class DriverSettings(Table, ABC):
    transport: ClassVar[Transport]

    type: str
    timeout_s: Positive = 0.25

    @abstractmethod
    def location(self) -> str | None:
        """Where the device is, in words, or None if the profile gives no address."""

    @abstractmethod
    def build(self, parameters: Any, wiring: Wiring) -> Device:
        """The driver, not yet opened. `parameters` hold the device's limits, and no `model` key."""

    @abstractmethod
    async def emulate(self, model: Any, parameters: Any, wiring: Wiring) -> "Emulated":
        """Serve `model` until `wiring.cleanup` closes."""

    def problems(self, parameters: Any) -> Iterator[Problem]:
        """Where these keys do not suit the device that `parameters` describe."""
        return iter(())

    @property
    def takes_torque(self) -> bool:
        return True

    @property
    def takes_speed(self) -> bool:
        """Whether a wheel has a speed loop of its own."""
        return True

    @property
    def has_watchdog(self) -> bool:
        """Whether a wheel stops driving by itself when the host falls silent."""
        return False

    def line(self) -> str | None:
        """The port or server that it may share with other devices, under one name."""
        if port := getattr(self, "serial_port", None):
            return _port_name(port)
        if host := getattr(self, "host", None):
            return _server_name(f"{host}:{getattr(self, 'tcp_port', '')}")
        return None

    def cycle_s(self) -> float:
        """How long one read and one command occupy a serial bus."""
        return 0.0

    def stream_load(self) -> float:
        """The share of its serial line that a streaming device fills."""
        return 0.0

    def sample_interval_s(self) -> float | None:
        """How long one of a gyro's samples lasts. None if it lasts since the reading before."""
        return None

    def response_s(self) -> float:
        """How long a slow device takes to carry out one command and then show it in a reading.

        The bench's deadlines are lengthened by it. It is 0 for one that answers at once.
        """
        return 0.0

    def housekeeping(self) -> dict[str, str]:
        """The names that the driver's `read_housekeeping` takes, each with its channel's unit."""
        return {}

    def timeout_for(self, wiring: Wiring) -> float:
        return _LOCKSTEP_TIMEOUT_S if wiring.lockstep and not wiring.faults else self.timeout_s


@dataclass(frozen=True)
class Emulated:
    settings: DriverSettings
    """The same settings, with the emulator's address."""
    pump: Pump | None = None
    emulator: object = None
    """For fault injection: it may have `reboot()` and `raise_alarm()`."""
