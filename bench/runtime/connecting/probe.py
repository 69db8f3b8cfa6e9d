"""Identifying, timing and reading a profile's devices, without changing any."""

import asyncio
import time
from contextlib import AsyncExitStack
from dataclasses import dataclass
from math import degrees
from typing import Literal

from bench.devices import Wiring
from bench.profile import AnyDeviceEntry, GimbalEntry, GyroEntry, Profile, WheelEntry
from bench.runtime.connecting.as_found import AsFound, NoReadingError
from bench.runtime.connecting.connection import connect_hardware
from bench.runtime.safety.gimbal_stop import spell_position
from bench.runtime.safety.speed_trend import SpeedTrend, spell_speed
from drivers import Device, DeviceAbsentError, DeviceAlarmError, DeviceError
from drivers.interfaces import Peeks

_EXCHANGES = 20
_READING_PERIOD_S = 0.05
# A wheel gaining speed at this much of full torque is warned of, if its tachometer can show it.
_GAINING_FRACTION = 0.02
_MAX_WATCH_S = 2.0


@dataclass(frozen=True)
class Probed:
    status: Literal["found", "absent", "error"]
    detail: str
    """What it is, or why it was not found."""
    times_s: tuple[float, ...] = ()
    """Of each identification; for a gyro, of each wait for a reading."""
    reading: str = ""
    """Its speed, position or rate in words, or why it gave none."""
    is_speeding_up: bool = False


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
    device, identity, times_s = connected.device, connected.choice.identity, list[float]()
    reading, is_speeding_up = "", False
    try:
        try:
            if isinstance(entry, WheelEntry):
                reading, is_speeding_up = await _watch_wheel(AsFound(device), entry)
            elif isinstance(entry, GimbalEntry):
                reading = await _read_gimbal(AsFound(device), entry)
            elif isinstance(entry, GyroEntry):
                reading = await _read_gyro(device, times_s)
        except DeviceAlarmError:
            raise
        except DeviceError as error:
            if isinstance(device, Peeks) and not isinstance(error, NoReadingError):
                raise
            reading = f"no reading: {error}"  # Without `peek`, it may just need to be enabled.
        for _ in range(0 if isinstance(entry, GyroEntry) else _EXCHANGES):
            start_s = time.perf_counter()
            await device.identify()
            times_s.append(time.perf_counter() - start_s)
    except DeviceError as error:
        detail = f"{identity}, but then: {error}"
        return Probed("error", detail, tuple(times_s), reading, is_speeding_up)
    return Probed("found", identity, tuple(times_s), reading, is_speeding_up)


async def _watch_wheel(wheel: AsFound, entry: WheelEntry) -> tuple[str, bool]:
    trend = SpeedTrend(entry)
    gaining = _GAINING_FRACTION * entry.max_torque_nm / entry.inertia_kg_m2
    watch_s = min(trend.time_to_resolve_s(gaining), _MAX_WATCH_S) + _READING_PERIOD_S
    trend.add(reading := await wheel.read())
    end_s = time.monotonic() + watch_s
    while time.monotonic() < end_s:
        await asyncio.sleep(_READING_PERIOD_S)
        trend.add(reading := await wheel.read())
    is_speeding_up = any(each.low > 0.5 * gaining for each in trend.ranges())
    speed = spell_speed(reading.speed_rad_s)
    return f"{speed}, speeding up" if is_speeding_up else speed, is_speeding_up


async def _read_gimbal(gimbal: AsFound, entry: GimbalEntry) -> str:
    """Some drivers tell motion from rest only by comparing readings over their response time."""
    end_s = time.monotonic() + entry.driver.response_s() + _READING_PERIOD_S
    reading = await gimbal.read()
    while time.monotonic() < end_s:
        await asyncio.sleep(_READING_PERIOD_S)
        reading = await gimbal.read()
    return spell_position(reading) + (", moving" if reading.moving else "")


async def _read_gyro(device: Device, times_s: list[float]) -> str:
    """The mean rate in its own axes. Adds each wait for a sample to `times_s`."""
    if not isinstance(device, Peeks):
        raise NoReadingError("its driver cannot read it without enabling it")
    gyro, rates = AsFound(device), []
    for _ in range(_EXCHANGES):
        start_s = time.perf_counter()
        rates.append((await gyro.read()).rate_rad_s)
        times_s.append(time.perf_counter() - start_s)
    means = (degrees(sum(axis) / len(axis)) for axis in zip(*rates, strict=True))
    return f"{', '.join(f'{mean:z.3f}' for mean in means)} deg/s"
