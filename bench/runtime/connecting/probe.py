"""Identifying a profile's devices and timing them, without enabling or moving any."""

import time
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Literal, cast

from bench.devices import Wiring
from bench.profile import AnyDeviceEntry, GyroEntry, Profile
from bench.runtime.connecting.connection import connect_hardware
from drivers import DeviceAbsentError, DeviceError, Gyro

_EXCHANGES = 20


@dataclass(frozen=True)
class Probed:
    status: Literal["found", "absent", "error"]
    detail: str
    """What it is, or why it was not found."""
    times_s: tuple[float, ...] = ()
    """Of each identification; for a gyro, of each wait for a reading."""


async def probe(profile: Profile) -> dict[str, Probed]:
    """One device at a time, so that none is slowed by another on its bus."""
    async with AsyncExitStack() as cleanup:
        broker = profile.mqtt.build() if profile.mqtt else None
        wiring = Wiring(time.monotonic, cleanup, broker=broker)
        return {name: await _probe_one(entry, wiring) for name, entry in profile.devices.items()}


async def _probe_one(entry: AnyDeviceEntry, wiring: Wiring) -> Probed:
    try:
        connected = await connect_hardware(entry, wiring, "probe")
    except DeviceError as error:
        return Probed("absent" if isinstance(error, DeviceAbsentError) else "error", str(error))
    device, identity, times_s = connected.device, connected.choice.identity, []
    try:
        if isinstance(entry, GyroEntry):
            await device.enable()  # Some stream only when asked to, and a gyro moves nothing.
        for _ in range(_EXCHANGES):
            start_s = time.perf_counter()
            await (cast(Gyro, device).read() if isinstance(entry, GyroEntry) else device.identify())
            times_s.append(time.perf_counter() - start_s)
    except DeviceError as error:
        return Probed("error", f"{identity}, but then: {error}", tuple(times_s))
    return Probed("found", identity, tuple(times_s))
