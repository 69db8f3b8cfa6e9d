"""Every Modbus device, met as another program left it."""

from contextlib import AsyncExitStack
from random import Random
from types import SimpleNamespace

import pytest

from bench.devices import Wiring
from drivers import GimbalMove
from drivers.links import tapping
from sim_fallback.models import GimbalModel, GyroModel, WheelModel
from tests.modbus_examples import AXES, GYRO, LIMITS, WHEEL, example

GIMBALS = ("az", "icl", "gimbal")
VOLTAGE = {"address": 0x60, "data_type": "uint16", "bank": "input", "scale_v": 0.1}


@pytest.fixture
async def rig():
    async def serve(name, changes=None):
        if name == "wheel":
            rig.model = WheelModel(WHEEL, Random(0))
        elif name == "gyro":
            rig.model = GyroModel(GYRO, Random(0), lambda time_s: (0.1 * time_s, 0.0))
        else:
            rig.model = GimbalModel(*AXES)
        settings = example(name, {"link": "tcp"} | (changes or {}))
        wiring = Wiring(lambda: rig.time_s, cleanup)
        rig.name, rig.settings = (
            name,
            (await settings.emulate(rig.model, LIMITS[name], wiring)).settings,
        )

    async def connect():
        wiring, rig.functions = Wiring(lambda: rig.time_s, cleanup, lockstep=True), (seen := set())
        with tapping(lambda direction, data: direction == "sent" and seen.add(data[7])):
            device = rig.settings.build(LIMITS[rig.name], wiring)
        cleanup.push_async_callback(device.close)
        await device.open()
        await device.identify()
        return device

    rig = SimpleNamespace(time_s=0.0, serve=serve, connect=connect)
    async with AsyncExitStack() as cleanup:
        yield rig


@pytest.mark.parametrize("name", GIMBALS)
async def test_a_gimbal_left_moving_is_seen_stopped_and_not_restarted_by_enable(rig, name):
    await rig.serve(name)
    other = await rig.connect()
    await other.enable()
    await other.move(GimbalMove(1.5, -1.5, 0.2, 0.2))
    rig.time_s = 1.0
    gimbal = await rig.connect()
    found = await gimbal.peek()
    assert found[1:] == pytest.approx((*rig.model.pose_at(1.0), 0.2, -0.2, True), abs=0.003)
    assert rig.functions <= {3, 4}
    await gimbal.stop()
    rig.time_s = 2.0
    await gimbal.enable()
    assert rig.model.pose_at(30.0) == pytest.approx((0.2, -0.2), abs=0.005)


async def test_a_wheel_left_speeding_up_is_seen_stopped_and_not_restarted_by_enable(rig):
    await rig.serve("wheel", {"watchdog": None})
    await (await rig.connect()).set_torque(0.01)
    rig.time_s = 1.0
    wheel = await rig.connect()
    assert (await wheel.peek()).speed_rad_s == pytest.approx(10.0, abs=0.001)
    assert rig.functions <= {3, 4}
    await wheel.stop()
    rig.time_s = 2.0
    await wheel.enable()
    assert rig.model.speed_at(9.0) == pytest.approx(10.0)


async def test_a_gyro_is_peeked_at_without_a_write(rig):
    await rig.serve("gyro")
    gyro = await rig.connect()
    rig.time_s = 1.0
    assert (await gyro.peek()).rate_rad_s == pytest.approx((0.0, 0.0, 0.1), abs=0.001)
    assert rig.functions == {3}


@pytest.mark.parametrize(
    ("name", "changes", "unit", "values"),
    [
        ("az", {}, "degc", [35.0, 30.0, 35.0, 30.0]),
        ("icl", {}, "v", [24.0, 24.0]),
        ("gimbal", {"elevation.bus_voltage": VOLTAGE}, "v", [24.0]),
        ("wheel", {"bus_voltage": VOLTAGE}, "v", [24.0]),
        ("gyro", {"bus_voltage": VOLTAGE}, "v", [24.0]),
    ],
)
async def test_every_listed_housekeeping_value_can_be_read(rig, name, changes, unit, values):
    await rig.serve(name, changes)
    device, listed = await rig.connect(), rig.settings.housekeeping()
    assert set(listed.values()) == {unit}
    assert [await device.read_housekeeping(each) for each in listed] == pytest.approx(values)


@pytest.mark.parametrize("device_id", [0, 255])
@pytest.mark.parametrize(("name", "key"), [("wheel", "id"), ("az", "azimuth.id")])
async def test_over_tcp_an_id_may_be_0_or_255(rig, name, key, device_id):
    await rig.serve(name, {key: device_id})
    device = await rig.connect()
    await device.enable()
    assert (await device.read())[1] == 0.0
