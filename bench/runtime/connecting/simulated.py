"""Models and emulators for a profile's devices, sharing one plant, their buses and one broker."""

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bench.devices import DriverSettings, Emulated, Wiring
from bench.profile import AnyDeviceEntry
from bench.runtime.connecting.kinds import kind_of
from bench.runtime.connecting.simulation import Simulation
from drivers import Device, DeviceAbsentError
from drivers.links import Tap
from sim_fallback import random_stream
from sim_fallback.emulators import EmbeddedBroker
from sim_fallback.faults import SerialRelay, TcpRelay, WireFaults
from sim_fallback.plant.body import Plant
from sim_fallback.sensors.mount import Mount

_log = logging.getLogger(__name__)


@dataclass
class SimulatedDevice:
    """The parts of a simulated device that a fault can be put into."""

    model: Any
    emulator: object = None
    wire: WireFaults | None = None
    unplug: Callable[[], None] | None = None


class SimulatedDevices:
    """Ask for them in the profile's order: the gyro rides on what comes before it."""

    def __init__(
        self,
        simulation: Simulation,
        wiring: Wiring,
        faulty: Collection[str] = (),
        taps: Mapping[str, Tap] | None = None,
    ) -> None:
        """Only the `faulty` devices get a line that faults can be put on."""
        self.wiring = wiring
        self.made: dict[str, SimulatedDevice] = {}
        self.embedded_broker: EmbeddedBroker | None = None
        self.simulation = simulation
        self._profile = simulation.profile
        self._faulty = faulty
        self._taps = taps or {}

    @property
    def plant(self) -> Plant | None:
        return self.simulation.plant

    @property
    def gyro_mount(self) -> Mount | None:
        return self.simulation.gyro_mount

    def direct(self, name: str) -> Device:
        kind = kind_of(self._profile.devices[name])
        return kind.model_device(self._make(name).model, self.wiring.now)

    async def emulate(self, name: str) -> Emulated:
        entry, simulated = self._profile.devices[name], self._make(name)
        if entry.driver.transport == "mqtt" and self.wiring.broker is None:
            await self._embed_broker()
        try:
            return await self._serve(name, entry, simulated)
        except DeviceAbsentError as error:
            if entry.driver.transport != "mqtt" or self.embedded_broker:
                raise
            _log.warning("The profile's broker is absent (%s). Using an embedded one.", error)
        await self._embed_broker()
        return await self._serve(name, entry, simulated)

    def wiring_for(self, name: str) -> Wiring:
        return replace(self.wiring, faults=self.made[name].wire, tap=self._taps.get(name))

    async def _serve(
        self, name: str, entry: AnyDeviceEntry, simulated: SimulatedDevice
    ) -> Emulated:
        wire = WireFaults(random_stream(self.simulation.seed, f"{name}/wire"), self.wiring.now)
        simulated.wire = wire if name in self._faulty else None
        emulated = await entry.driver.emulate(
            simulated.model, entry.parameters(), self.wiring_for(name)
        )
        simulated.emulator, settings = emulated.emulator, emulated.settings
        if (port := getattr(settings, "serial_port", None)) and (
            simulated.wire or not self.wiring.lockstep
        ):
            line = self._serial_relay(name, entry.driver)
            simulated.unplug, update = line.unplug, {"serial_port": line.attach(port, wire)}
            return replace(emulated, settings=settings.model_copy(update=update))
        if getattr(settings, "host", None) and simulated.wire:
            relay = TcpRelay(getattr(settings, "tcp_port"), wire)  # noqa: B009
            self.wiring.cleanup.push_async_callback(relay.close)
            simulated.unplug = relay.unplug
            return replace(
                emulated, settings=settings.model_copy(update={"tcp_port": await relay.start()})
            )
        return emulated

    def _serial_relay(self, name: str, settings: DriverSettings) -> SerialRelay:
        """Devices that the profile puts on one port share an emulated line too."""
        bits = 9 + (getattr(settings, "parity", "N") != "N") + getattr(settings, "stop_bits", 1)
        byte_s = 0.0 if self.wiring.lockstep else bits / getattr(settings, "baud", float("inf"))
        relay = self.wiring.shared(("relay", settings.line() or name), lambda: SerialRelay(byte_s))
        self.wiring.cleanup.callback(relay.unplug)
        return relay

    async def _embed_broker(self) -> None:
        self.embedded_broker = EmbeddedBroker()
        self.wiring.cleanup.push_async_callback(self.embedded_broker.close)
        self.wiring = replace(self.wiring, broker=await self.embedded_broker.start())

    def _make(self, name: str) -> SimulatedDevice:
        entry = self._profile.devices[name]
        self.made[name] = SimulatedDevice(kind_of(entry).model(name, entry, self.simulation))
        return self.made[name]
