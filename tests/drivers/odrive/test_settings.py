"""What the profile's table hands to the driver and tells the bench."""

from contextlib import AsyncExitStack
from dataclasses import replace

import pytest

from bench.devices.odrive import OdriveSettings
from bench.devices.settings import Wiring
from drivers import DeviceError
from sim_fallback.models import WheelParameters
from tests.drivers.odrive.rig import Rig

pytestmark = pytest.mark.usefixtures("virtual_time")

PARAMETERS = WheelParameters(0.01, 0.1, 300)
SETTINGS = OdriveSettings(type="odrive", firmware="0.5", serial_port="memory")


def built(rig, settings=SETTINGS, parameters=PARAMETERS):
    wiring = Wiring(lambda: rig.time_s, AsyncExitStack())
    wiring.shared(("serial", settings.line(), (settings.baud, "N", 1)), lambda: rig.line)
    return settings.build(parameters, wiring)


async def test_the_stated_times_cover_a_first_command_and_an_idle_period():
    rig, replies = Rig(speed=-250.0), []
    wheel = built(rig)
    await wheel.enable()
    rig.line.inward = lambda data: replies.append(data) or [data]

    async def line_time_s(*calls):
        rig.line.sent.clear()
        replies.clear()
        for call in calls:
            await call()
        return len(b"".join(rig.line.sent + replies)) * 10 / SETTINGS.baud + 0.001 * len(replies)

    await wheel.read()
    for _ in range(7):
        assert await line_time_s(wheel.idle, wheel.read) <= SETTINGS.cycle_s()
    rig.time_s = 60.0
    used_s = await line_time_s(lambda: wheel.set_speed(-240.0), wheel.read)
    assert used_s <= SETTINGS.response_s() <= 1.25 * used_s


async def test_every_housekeeping_name_can_be_read():
    wheel = built(Rig())
    await wheel.enable()
    values = [await wheel.read_housekeeping(name) for name in SETTINGS.housekeeping()]
    assert values == [24.087744, 0.0, 31.5]


async def test_the_version_check_can_be_turned_off():
    rig = Rig(saved={"fw_version_minor": 4})
    await built(rig, SETTINGS.model_copy(update={"check_version": False})).identify()


async def test_a_wheel_that_is_commanded_by_speed_needs_good_gains_from_the_start():
    rig = Rig(saved={"axis0.controller.config.vel_gain": 1 / 6})
    with pytest.raises(DeviceError, match="cannot follow a speed"):
        await built(rig, parameters=replace(PARAMETERS, setpoint_ramp_s=0.02)).enable()
