"""Devices that enforce nothing: each notes what it is told, and reads whatever a test says."""

from contextlib import nullcontext
from math import radians
from types import SimpleNamespace

import pytest

from bench.devices import DriverSettings
from bench.errors import BenchAbortedError
from bench.profile import AxisTable, GimbalEntry, WheelEntry
from bench.profile.actuators import ActuatorEntry
from bench.record import Channel
from bench.runtime.components.component import TickTime
from bench.runtime.handlers.actuator import ActuatorHandler
from bench.runtime.handlers.gimbal import GimbalHandler
from bench.runtime.handlers.handler import Binding
from bench.runtime.handlers.wheel import WheelHandler
from bench.runtime.scheduling.clock import VirtualClock
from drivers import GimbalMove, GimbalReading, WheelReading

EITHER_WAY = pytest.mark.parametrize("sign", [1, -1])
EITHER_AXIS = pytest.mark.parametrize("axis", ["azimuth", "elevation"])
# As fractions of a limit.
EITHER_SIDE = pytest.mark.parametrize(("share", "is_over"), [(0.99, False), (1.01, True)])
NOT_FINITE = pytest.mark.parametrize("bad", [float("nan"), float("inf"), float("-inf")])

# Exact in binary, so that a test can stand on a limit.
INERTIA, TORQUE, ACCEL, SPEED = 1 / 32, 0.25, 8.0, 100.0
# No two limits are alike, so that one cannot pass for another.
AXES = {
    "azimuth": AxisTable(
        min_deg=-170, max_deg=200, max_rate_deg_s=30, max_accel_deg_s2=60, counts_per_turn=3600
    ),
    "elevation": AxisTable(
        min_deg=-60, max_deg=80, max_rate_deg_s=20, max_accel_deg_s2=10, counts_per_turn=1800
    ),
}
_METHODS = {"open", "identify", "enable", "stop", "close", "move", "set_speed", "set_torque"}


class Driver(DriverSettings):
    type: str = "fake"
    slow_s: float = 0.0
    watchdog: bool = False
    speed_only: bool = False

    def location(self, *_):
        return None

    build = emulate = location

    def response_s(self):
        return self.slow_s

    @property
    def has_watchdog(self):
        return self.watchdog

    @property
    def takes_torque(self):
        return not self.speed_only


class Fake:
    def __init__(self, reading, clock=None):
        self.reading = reading
        """A function of the time."""
        self.clock = clock or VirtualClock()
        self.told = []
        self.errors = {}
        """By the name of a method: an error for every call, or a list with one for each call."""

    async def _obey(self, name, *values):
        self.told.append((name, *values))
        error = self.errors.get(name)
        if isinstance(error, list):
            error = error.pop(0) if error else None
        if error:
            raise error

    def __getattr__(self, name):
        if name not in _METHODS:
            raise AttributeError(name)
        return lambda *values: self._obey(name, *values)

    async def read(self):
        await self._obey("read")
        return self.reading(self.clock.now())

    @property
    def commands(self):
        return [told for told in self.told if told != ("read",)]


class IdlingFake(Fake):
    async def idle(self):
        await self._obey("idle")


def aborts(cause, is_expected=True):
    return pytest.raises(BenchAbortedError, match=cause) if is_expected else nullcontext()


def wheel_entry(**keys):
    limits = {"inertia_kg_m2": INERTIA, "max_torque_nm": TORQUE, "max_speed_rad_s": SPEED}
    return WheelEntry.model_construct(**{"axis": (1, 0, 0), "driver": Driver()} | limits | keys)


def gimbal_entry(**keys):
    return GimbalEntry.model_construct(**{"driver": Driver()} | AXES | keys)


def fake_wheel(speed, clock=None, kind=Fake):
    """`speed` is a number, or a function of the time."""
    return kind(lambda t: WheelReading(t, speed(t) if callable(speed) else speed), clock)


def pose(t, azimuth=0.0, elevation=0.0, azimuth_rate=0.0, elevation_rate=0.0, moving=False):
    """A reading, from degrees."""
    angles = azimuth, elevation, azimuth_rate, elevation_rate
    return GimbalReading(t, *map(radians, angles), moving)


def move(azimuth=0.0, elevation=0.0, azimuth_speed=10.0, elevation_speed=10.0):
    """A move, from degrees."""
    return GimbalMove(*map(radians, (azimuth, elevation, azimuth_speed, elevation_speed)))


def binding(name, device):
    return Binding(name, device.clock.now, None, True)


async def started(handler):
    await handler.read_first()
    return handler


async def wheel_at(speed, kind=Fake, **keys):
    device = fake_wheel(speed, kind=kind)
    return await started(WheelHandler(device, wheel_entry(**keys), binding("wheel1", device)))


async def gimbal_at(reading=pose, **keys):
    device = Fake(reading)
    return await started(GimbalHandler(device, gimbal_entry(**keys), binding("gimbal", device)))


async def magnet_at(current, **keys):
    """An actuator of a kind that another package has added."""
    device = Fake(lambda t: (t, current(t)))
    kind = SimpleNamespace(
        channels=[Channel("current")],
        send=lambda device, entry, command: device.move(command),
        why_unsafe=lambda reading: "still on" if reading[1] else None,
    )
    entry = ActuatorEntry.model_construct(**{"kind": "magnet", "driver": Driver()} | keys)
    return await started(ActuatorHandler(device, entry, binding("magnet", device), kind))


async def poll_at(handler, time_s):
    handler.device.clock.jump_to(time_s)
    await handler.poll()


async def send(handler, command):
    """Returns what the device was last told."""
    handler.command(command)
    await handler.flush()
    return handler.device.commands[-1]


def tick(handler, time_s):
    """Returns the kinds and messages of its events."""
    now, events = TickTime(), []
    now.clock_s = handler.device.clock.jump_to(time_s)
    handler.update(now, events)
    return [(event.kind, event.message) for event in events]
