"""Enabling the devices and taking their first readings."""

from collections.abc import Awaitable, Callable
from math import ceil
from typing import Any

from bench.errors import BenchAbortedError
from bench.runtime.handlers.handler import DeviceHandler
from bench.runtime.rig import Rig
from bench.runtime.scheduling.gather import gather
from drivers import DeviceError

# A real wheel's starting speed stays in the total momentum, so it is a mean of so many readings.
_STARTING_READINGS = 8
# The other devices are started this long before the first tick, unless the gyro is faster.
_STARTING_S = 0.25
# A streaming gyro's samples are to land this much of a period before the ticks, or at least so
# long. Their time tags make up for being early, but a late one waits for the next tick.
_MARGIN_OF_PERIOD, _MIN_MARGIN_S = 0.15, 0.003


async def start_devices(rig: Rig) -> float | None:
    """On the real clock, returns a time at which a sample came from a gyro on a link."""
    gyro, others, arrived_s = rig.gyro, rig.handlers, None
    if gyro and gyro.is_wired and rig.clock.name == "real":
        others.remove(gyro)
        await _or_abort(gyro, gyro.device.enable)
        await _or_abort(gyro, gyro.read_first)  # It may have kept one from before.
        await _or_abort(gyro, gyro.read_first)
        arrived_s = rig.clock.now()
        await rig.clock.sleep_until(arrived_s + 1.0 / gyro.rate_hz - _STARTING_S)
    # In separate passes, so that no reading ages while another device starts up.
    await gather([_or_abort(handler, handler.any_device().enable) for handler in others])
    await gather([_or_abort(handler, handler.read_first) for handler in others])
    for _ in range(_STARTING_READINGS):
        await gather([wheel.poll() for wheel in rig.wheels if wheel.follower])
    return arrived_s


def first_tick_s(rig: Rig, arrived_s: float | None) -> float:
    """A stream cannot be asked for a sample, so the ticks are set to follow its samples."""
    soon_s = rig.clock.now() + _MIN_MARGIN_S
    if rig.gyro is None or arrived_s is None:
        return soon_s
    period_s = 1.0 / rig.gyro.rate_hz
    aligned_s = arrived_s + min(max(_MARGIN_OF_PERIOD * period_s, _MIN_MARGIN_S), 0.5 * period_s)
    return aligned_s + ceil((soon_s - aligned_s) / period_s) * period_s


async def _or_abort(handler: DeviceHandler[Any], work: Callable[[], Awaitable[None]]) -> None:
    try:
        await work()
    except DeviceError as error:
        raise BenchAbortedError(f"{handler.name}: {error}") from error
