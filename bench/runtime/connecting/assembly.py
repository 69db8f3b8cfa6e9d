"""Choosing each device's backend and connecting it, before anything moves."""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from typing import Any

from bench.devices import Wiring
from bench.errors import BenchUnavailableError
from bench.profile import AnyDeviceEntry, Backend, Profile
from bench.record import DeviceChoice, Wiretap
from bench.runtime.connecting.backends import broker_for, wanted_backends, wired_devices
from bench.runtime.connecting.connection import Connected, connect, connect_hardware
from bench.runtime.connecting.emulation import Addresses, keep_streaming
from bench.runtime.connecting.emulator_process import emulate_in_subprocess, separable
from bench.runtime.connecting.kinds import kind_of
from bench.runtime.connecting.plant import build_plant
from bench.runtime.connecting.simulated import SimulatedDevices
from bench.runtime.connecting.simulation import Simulation
from bench.runtime.handlers.handler import Binding
from bench.runtime.rig import Rig
from bench.runtime.scheduling.clock import Clock, ClockName, RealClock, VirtualClock
from drivers import DeviceAbsentError, DeviceError
from drivers.links import Tap

_log = logging.getLogger(__name__)


@asynccontextmanager
async def assemble(
    profile: Profile,
    backend: Backend = "auto",
    clock: ClockName | None = None,
    seed: int = 0,
    *,
    purpose: str = "a run",
    faulty: Collection[str] = (),
    wiretap: Wiretap | None = None,
    apart: Collection[str] = (),
) -> AsyncIterator[Rig]:
    """Connect every device, or raise BenchUnavailableError naming all that cannot be.

    Hardware is locked in the name of `purpose`. The `faulty` devices can have faults injected.
    On the real clock, the emulators of those `apart` are served by a second process.
    """
    wanted, wired = wanted_backends(profile, backend), wired_devices(profile, backend)
    broker = broker_for(profile, wired)
    taps = {name: wiretap.for_device(name) for name in wanted} if wiretap else {}
    async with AsyncExitStack() as cleanup:
        # Decide the backends, and with them the clock.
        real_clock = RealClock()
        wiring = Wiring(real_clock.now, cleanup, broker=broker)
        hardware, reasons = await _find_hardware(profile, wanted, wiring, purpose, taps)
        if hardware and clock == "virtual":
            _log.warning("Hardware is connected, so the run uses the real clock.")
        chosen: Clock = real_clock if hardware or clock == "real" else VirtualClock()
        wiring = replace(wiring, now=chosen.now, lockstep=chosen.name == "virtual")

        # Build the plant.
        plant = build_plant(profile, profile.gyro is not None and "gyro" not in hardware)
        simulated = SimulatedDevices(Simulation(profile, seed, plant), wiring, faulty, taps)

        # Connect the devices that are not hardware.
        emulated = [name for name in wired if name in apart and name not in hardware]
        elsewhere = {}
        if chosen.name == "real" and (names := separable(profile, emulated, hardware)):
            addresses = await emulate_in_subprocess(profile, names, seed, cleanup)
            elsewhere = await _connect_subprocess(profile, addresses, reasons, wiring, taps)
        yield await _complete_rig(profile, wanted, hardware | elsewhere, reasons, simulated, chosen)


async def _find_hardware(
    profile: Profile, wanted: dict[str, Backend], wiring: Wiring, purpose: str, taps: dict[str, Tap]
) -> tuple[dict[str, Connected], dict[str, str]]:
    """Return the hardware that answered, and for the rest why it is absent."""
    found: dict[str, Connected] = {}
    absent: dict[str, str] = {}
    problems: dict[str, str] = {}

    async def probe(name: str, entry: AnyDeviceEntry) -> None:
        try:
            found[name] = await connect_hardware(
                entry, replace(wiring, tap=taps.get(name)), purpose
            )
        except DeviceError as error:
            may_simulate = isinstance(error, DeviceAbsentError) and wanted[name] == "auto"
            (absent if may_simulate else problems)[name] = str(error)

    async with asyncio.TaskGroup() as probes:
        for name, entry in profile.devices.items():
            if wanted[name] in ("auto", "hardware"):
                probes.create_task(probe(name, entry))
    if problems:
        raise BenchUnavailableError(*(f"{n}: {problems[n]}" for n in wanted if n in problems))
    return found, absent


async def _connect_subprocess(
    profile: Profile,
    addresses: Addresses,
    reasons: dict[str, str],
    wiring: Wiring,
    taps: dict[str, Tap],
) -> dict[str, Connected]:
    found, broker = {}, addresses.embedded_broker or wiring.broker
    for name, settings in addresses.settings.items():
        own_wiring = replace(wiring, broker=broker, tap=taps.get(name))
        try:
            connected = await connect(profile.devices[name], settings, own_wiring)
        except DeviceError as error:
            raise BenchUnavailableError(f"{name}: {error}") from error
        reason = f"{reasons.get(name, 'asked for')}; in a second process"
        found[name] = _as_emulator(connected, reason)
    return found


def _as_emulator(connected: Connected, reason: str) -> Connected:
    return replace(connected, choice=replace(connected.choice, backend="emulator", reason=reason))


async def _simulate(
    name: str, entry: AnyDeviceEntry, wanted: Backend, reason: str, simulated: SimulatedDevices
) -> Connected:
    if wanted == "model":
        device = simulated.direct(name)
        identity = await device.identify()
        return Connected(device, DeviceChoice("model", "model", "none", None, identity, reason))
    emulated = await simulated.emulate(name)
    connected = await connect(entry, emulated.settings, simulated.wiring_for(name), emulated.pump)
    return _as_emulator(connected, reason)


async def _complete_rig(
    profile: Profile,
    wanted: dict[str, Backend],
    found: dict[str, Connected],
    reasons: dict[str, str],
    simulated: SimulatedDevices,
    clock: Clock,
) -> Rig:
    """`found` are outside this process. The rest are simulated in it."""
    handlers: dict[str, Any] = {}
    choices: dict[str, DeviceChoice] = {}
    for name, entry in profile.devices.items():
        kind = kind_of(entry)
        try:
            connected = found.get(name) or await _simulate(
                name, entry, wanted[name], reasons.get(name, "asked for"), simulated
            )
            pump, choices[name] = connected.pump, connected.choice
            if pump and clock.name == "real":
                streaming = keep_streaming(name, pump, clock, entry, simulated.wiring.cleanup)
                streaming.add_done_callback(_log_failure)
                pump = None
            binding = Binding(name, clock.now, pump, connected.choice.backend != "model")
            handlers[name] = kind.handler(connected.device, entry, binding)
            if name in found:
                await kind.join_real(handlers[name], simulated.simulation)
        except DeviceError as error:
            raise BenchUnavailableError(f"{name}: {error}") from error
    hardware = {name for name, choice in choices.items() if choice.backend == "hardware"}
    has_table = profile.gimbal is not None and profile.gimbal.role == "table"
    # A simulated table cannot turn a real gyro.
    rides = has_table and "gyro" in handlers and ("gimbal" in hardware or "gyro" not in hardware)
    return Rig(
        clock,
        list(handlers.values())[: len(profile.wheel)],
        handlers.get("gimbal"),
        handlers.get("gyro"),
        rides,
        choices,
        simulated,
        {name: handlers[name] for name in profile.actuator},
    )


def _log_failure(streaming: "asyncio.Task[None]") -> None:
    """The run will stop on the device's silence, which does not say why."""
    if not streaming.cancelled():
        _log.error("An emulator has failed: %s", streaming.exception())
