"""Making a profile's real actuators safe outside a run, whoever left them moving."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from typing import Literal

from bench.devices import Wiring
from bench.profile import AnyDeviceEntry, GyroEntry, Profile
from bench.runtime.connecting.as_found import AsFound
from bench.runtime.connecting.backends import broker_for
from bench.runtime.connecting.connection import Connected, connect_hardware
from bench.runtime.connecting.kinds import kind_of
from bench.runtime.handlers.handler import Binding
from bench.runtime.safety.safe_stop import stop_safely
from bench.runtime.scheduling.clock import RealClock
from drivers import DeviceAbsentError, DeviceError, ExchangeError


@dataclass(frozen=True)
class Stopped:
    status: Literal["confirmed", "unconfirmed", "absent", "no address"]
    detail: str = ""


async def stop_actuators(profile: Profile, tell: Callable[[str, Stopped], None]) -> None:
    """Each is connected and stopped in a task of its own, and told of as soon as it is done."""
    async with AsyncExitStack() as cleanup, asyncio.TaskGroup() as tasks:
        clock = RealClock()
        wiring = Wiring(clock.now, cleanup)

        async def stop_and_tell(name: str) -> None:
            try:
                stopped = await _stop_one(profile, name, wiring, clock)
            except DeviceAbsentError as error:
                stopped = Stopped("absent", str(error))
            except DeviceError as error:
                stopped = Stopped("unconfirmed", str(error))
            except Exception as error:  # One driver's bug must not cut short the others' stop.
                stopped = Stopped("unconfirmed", repr(error))
            tell(name, stopped)

        for name, entry in profile.devices.items():
            if not isinstance(entry, GyroEntry):
                tasks.create_task(stop_and_tell(name))


async def _stop_one(profile: Profile, name: str, wiring: Wiring, clock: RealClock) -> Stopped:
    entry = profile.devices[name]
    if entry.driver.location() is None:
        return Stopped("no address")
    if entry.driver.transport == "mqtt" and profile.mqtt:
        for key, message in profile.mqtt.host_problems():
            return Stopped("unconfirmed", f"{'.'.join(map(str, key))}: {message}")
    connected = await _connect(entry, replace(wiring, broker=broker_for(profile, [name])))
    binding = Binding(name, clock.now, None, True)
    # Always to coast, since holding or spinning down would need the motor enabled.
    stop = kind_of(entry).handler(AsFound(connected.device), entry, binding).safe_stop("coast")
    assert stop
    await stop_safely([stop], clock)
    if stop.unconfirmed:
        told = "it acknowledged the stop, but: " if stop.is_acknowledged else ""
        return Stopped("unconfirmed", told + stop.unconfirmed)
    return Stopped("confirmed", stop.state)


async def _connect(entry: AnyDeviceEntry, wiring: Wiring) -> Connected:
    try:
        return await connect_hardware(entry, wiring, "stop")
    except (DeviceAbsentError, ExchangeError):
        # A run that was killed in mid-frame can spoil the first exchange after it.
        return await connect_hardware(entry, wiring, "stop")
