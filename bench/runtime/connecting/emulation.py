"""Serving a profile's devices in real time, for another process to use as hardware."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from bench.devices import DriverSettings, Pump, Wiring
from bench.errors import BenchAbortedError, BenchUnavailableError
from bench.profile import AnyDeviceEntry, Profile
from bench.runtime.connecting.backends import broker_for
from bench.runtime.connecting.plant import build_plant
from bench.runtime.connecting.simulated import SimulatedDevices
from bench.runtime.connecting.simulation import Simulation
from bench.runtime.scheduling.clock import Clock, Pacer, RealClock
from drivers import DeviceError, ExchangeError
from drivers.links import Broker

# A faster gyro's samples are sent a few at a time, as a USB adapter would pass them on.
_MAX_STREAM_HZ = 200.0


@dataclass(frozen=True)
class EmulatedBench:
    profile: Profile
    """The profile that was asked for, with the emulators' addresses."""
    _pumps: list["asyncio.Task[None]"]

    async def serve_forever(self) -> None:
        """Return only by cancellation, or by an emulator's failure."""
        await asyncio.gather(asyncio.Future[None](), *self._pumps)


@dataclass(frozen=True)
class Addresses:
    settings: dict[str, DriverSettings]
    embedded_broker: Broker | None


@asynccontextmanager
async def emulate(profile: Profile, seed: int = 0) -> AsyncIterator[EmulatedBench]:
    async with serving(profile, list(profile.devices), seed) as (addresses, pumps):
        data = profile.model_dump(mode="json", exclude_unset=True)
        tables = [*data.get("wheel", []), *(data[key] for key in ("gimbal", "gyro") if key in data)]
        tables += data.get("actuator", {}).values()
        for settings, table in zip(addresses.settings.values(), tables, strict=True):
            table.update(driver=settings.model_dump(exclude_none=True), backend="hardware")
        if embedded := addresses.embedded_broker:
            data["mqtt"] = {"host": embedded.host, "port": embedded.port}
        data["safety"] = data.get("safety", {}) | {"confirm_hardware": False}
        yield EmulatedBench(Profile.model_validate(data), pumps)


@asynccontextmanager
async def serving(
    profile: Profile, names: Sequence[str], seed: int
) -> AsyncIterator[tuple[Addresses, list["asyncio.Task[None]"]]]:
    """The tasks pace the streaming devices, and end only by failing."""
    clock, devices = RealClock(), profile.devices
    broker = broker_for(profile, names)
    async with AsyncExitStack() as cleanup:
        # Only a gyro on a real body feels the plant. Otherwise the run has its own.
        is_felt = profile.spacecraft.body == "real" and "gyro" in names
        plant = build_plant(profile, gyro_is_simulated=True) if is_felt else None
        simulation = Simulation(profile, seed, plant, has_loop=False)
        simulated = SimulatedDevices(simulation, Wiring(clock.now, cleanup, broker=broker))
        settings, pumps = {}, []
        for name in names:
            try:
                emulated = await simulated.emulate(name)
            except DeviceError as error:
                raise BenchUnavailableError(f"{name}: {error}") from error
            settings[name] = emulated.settings
            if emulated.pump is not None:
                pumps.append(keep_streaming(name, emulated.pump, clock, devices[name], cleanup))
        embedded = simulated.wiring.broker if simulated.embedded_broker else None
        yield Addresses(settings, embedded), pumps


def keep_streaming(
    name: str, pump: Pump, clock: Clock, entry: AnyDeviceEntry, cleanup: AsyncExitStack
) -> "asyncio.Task[None]":
    """In real time a device streams at its own pace, whether or not its last sample was read."""
    interval_s = entry.driver.sample_interval_s()
    rate_hz = max(entry.rate_hz, min(1.0 / interval_s, _MAX_STREAM_HZ) if interval_s else 0.0)
    task = asyncio.create_task(_pace(name, pump, clock, rate_hz))
    cleanup.push_async_callback(_end, task)
    return task


async def _pace(name: str, pump: Pump, clock: Clock, rate_hz: float) -> None:
    pacer = Pacer(clock, rate_hz)
    try:
        while True:
            await pacer.wait()
            with suppress(ExchangeError):  # The sample is lost, as on a wire.
                await pump(clock.now())
    except DeviceError as error:
        raise BenchAbortedError(f"{name}: {error}") from error


async def _end(task: "asyncio.Task[None]") -> None:
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
