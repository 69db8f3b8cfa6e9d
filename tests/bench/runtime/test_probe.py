"""What `probe` reads of fakes that have no `enable` to call."""

import time
from importlib import import_module
from math import radians
from types import SimpleNamespace

import pytest

from bench.profile import load_profile
from drivers import GyroReading, WheelReading

probing = import_module("bench.runtime.connecting.probe")
PROFILE = load_profile("smallsat")


@pytest.fixture
def probed(monkeypatch):
    async def probe(entry, peek=None):
        class Device:
            async def identify(self):
                return "a fake"

            open = stop = close = identify

        async def look(_):
            return peek()

        async def connect(*_):
            return SimpleNamespace(device=Device(), choice=SimpleNamespace(identity="a fake"))

        if peek:
            Device.peek = look
        monkeypatch.setattr(probing, "connect_hardware", connect)
        return await probing._probe_one(entry, None)

    return probe


@pytest.mark.parametrize(
    ("peek", "reading"),
    [
        (lambda: GyroReading(0, (radians(1), 0, 0), (0, 0, 0)), "1.000, 0.000, 0.000 deg/s"),
        (lambda: None, "no reading: it cannot be read until a run enables it"),
        (None, "no reading: its driver cannot read it without enabling it"),
    ],
)
async def test_a_gyro_is_read_only_as_it_was_found(probed, peek, reading):
    found = await probed(PROFILE.gyro, peek)
    assert (found.status, found.reading) == ("found", reading)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("accel", [1.0, -0.1])
async def test_only_a_wheel_that_gains_speed_is_speeding_up(probed, sign, accel):
    start_s = time.monotonic()

    def peek():
        time_s = time.monotonic() - start_s
        return WheelReading(time_s, sign * (100 + accel * time_s))

    assert (await probed(PROFILE.wheel[0], peek)).is_speeding_up == (accel > 0)
