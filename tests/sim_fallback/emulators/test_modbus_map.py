from contextlib import AsyncExitStack
from math import degrees, radians, tau
from random import Random
from types import SimpleNamespace

import pytest

from bench.devices import Wiring
from drivers import DeviceAlarmError, GimbalMove
from sim_fallback.models import GimbalModel, GyroModel, WheelModel
from tests.modbus_examples import AXES, GYRO, LIMITS, WHEEL, example, table
from tests.modbus_peer import mbpoll_for

MODELS = {
    "wheel": lambda: WheelModel(WHEEL, Random(0)),
    "gimbal": lambda: GimbalModel(*AXES),
    "gyro": lambda: GyroModel(GYRO, Random(0), lambda time_s: (radians(10) * time_s, 0.0)),
}
BARE_AXIS = {f"both.{key}": None for key in ("rate", "acceleration", "start", "stop", "enable")}
HELD_STOP = {"both.start": None, "both.stop.release": 0}
RISING_EDGE = {"both.start.release": 0}
ONE_CONTROLLER = {"elevation": {"id": 1}, "both.stop.address": 0x210} | {
    f"elevation.{key}": register | {"address": register["address"] + 0x20}
    for key, register in table("gimbal")["both"].items()
    if key not in ("stop", "enable", "alarm")
}


@pytest.fixture
async def rig():
    async def start(name, changes=None):
        rig.model = MODELS[name]()
        emulated = await example(name, changes).emulate(rig.model, LIMITS[name], wiring)
        rig.emulator, device = emulated.emulator, emulated.settings.build(LIMITS[name], wiring)
        cleanup.push_async_callback(device.close)
        await device.open()
        await device.identify()
        await device.enable()
        return device

    rig = SimpleNamespace(time_s=0.0, start=start)
    async with AsyncExitStack() as cleanup:
        wiring = Wiring(lambda: rig.time_s, cleanup, lockstep=True)
        yield rig


async def poll_until(rig, device, end_s):
    while rig.time_s < end_s:
        rig.time_s += 0.25
        reading = await device.read()
    return reading


@pytest.mark.parametrize("mode", ["tcp", "rtu"])
async def test_mbpoll_spins_and_reads_a_wheel(rig, program, mode):
    await rig.start("wheel")
    mbpoll = await mbpoll_for(program("mbpoll"), rig.emulator, mode, 3)
    await mbpoll("-B -t 4:float -r 0x22", -tau)
    await mbpoll("-t 4 -r 0x24", 3, 1)
    rig.time_s = 0.5
    assert await mbpoll("-t 3:int -r 0x10") == [-6000]
    assert await mbpoll("-t 4 -r 0 -c 2") == [0x5257, 0]


async def test_mbpoll_moves_and_reads_a_gimbal(rig, program):
    await rig.start("gimbal")
    mbpoll = await mbpoll_for(program("mbpoll"), rig.emulator, "tcp", 2)
    await mbpoll("-t 4 -r 0x200", 1, 0, 600, 600, 1)
    rig.time_s = 1.05
    assert await mbpoll("-t 4 -r 0x100 -c 4") == [0, 51000, 600, 4]
    assert degrees(rig.model.pose_at(9.0)[1]) == pytest.approx(45 - 65.536)


async def test_mbpoll_reads_a_gyro(rig, program):
    await rig.start("gyro")
    mbpoll = await mbpoll_for(program("mbpoll"), rig.emulator, "rtu", 80)
    rig.time_s = 1.0
    assert await mbpoll("-t 4 -r 0x37 -c 3") == [0, 0, 65536 - 800]


@pytest.mark.parametrize("changes", [{}, {"watchdog.heartbeat_address": 0x31}])
async def test_a_wheel_obeys_until_the_host_falls_silent(rig, changes):
    wheel = await rig.start("wheel", changes)
    await wheel.set_torque(0.01)
    assert (await poll_until(rig, wheel, 2.0)).speed_rad_s == pytest.approx(20.0, abs=0.001)
    rig.time_s = 50.0
    with pytest.raises(DeviceAlarmError, match="watchdog"):
        await wheel.read()
    assert rig.model.speed_rad_s == pytest.approx(26.0)
    await wheel.set_speed(-5.0)
    assert (await poll_until(rig, wheel, 53.0)).speed_rad_s == pytest.approx(-5.0, abs=0.001)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"enable": None},
        {"torque_command": None, "mode": None},
        {"torque_command": None, "mode": None, "enable": None, "stop": {"address": 9, "value": 5}},
        {"stop": {"address": 9, "value": 0, "release": 1}},
    ],
)
async def test_a_stopped_wheel_coasts_and_can_be_driven_again(rig, changes):
    wheel = await rig.start("wheel", changes)
    for leg in (1, 2):
        await wheel.set_speed(500.0)
        await poll_until(rig, wheel, 2 * leg - 1)
        await wheel.stop()
        reading = await poll_until(rig, wheel, 2 * leg)
        assert reading.speed_rad_s == pytest.approx(20.0 * leg, abs=0.001)


@pytest.mark.parametrize(
    ("fault", "changes", "text"),
    [("reboot", {}, "0x0025"), ("reboot", {"enable": None}, "0x0030"), ("raise_alarm", {}, "0x1")],
)
async def test_a_fault_in_a_wheel_cuts_the_motor_and_is_noticed(rig, fault, changes, text):
    wheel = await rig.start("wheel", changes)
    await wheel.set_torque(0.01)
    rig.time_s = 0.25
    getattr(rig.emulator, fault)()
    rig.time_s = 0.5
    with pytest.raises(DeviceAlarmError, match=text):
        await wheel.read()
    assert rig.model.speed_rad_s == pytest.approx(2.5)


@pytest.mark.parametrize("changes", [{}, BARE_AXIS, HELD_STOP, RISING_EDGE, ONE_CONTROLLER])
async def test_a_gimbal_moves_stops_and_moves_again(rig, changes):
    gimbal = await rig.start("gimbal", changes)
    assert not (await poll_until(rig, gimbal, 0.5)).moving
    move = GimbalMove(radians(40), radians(-40), radians(15), radians(15))
    await gimbal.move(move)
    cruising = [*map(radians, (13.125, -13.125, 15, -15)), True]
    assert (await poll_until(rig, gimbal, 1.5))[1:] == pytest.approx(cruising, abs=1e-4)
    await gimbal.stop()
    stopped = await poll_until(rig, gimbal, 3.0)
    assert not stopped.moving
    assert 13.1 < degrees(stopped.azimuth_rad) < 15.1
    await gimbal.move(move)
    assert (await poll_until(rig, gimbal, 6.0))[1:] == pytest.approx((*move[:2], 0, 0, False))


@pytest.mark.parametrize("fault", ["reboot", "raise_alarm"])
async def test_a_fault_in_a_gimbal_stays_an_alarm(rig, fault):
    gimbal = await rig.start("gimbal")
    getattr(rig.emulator, fault)()
    for _ in range(2):
        with pytest.raises(DeviceAlarmError, match="azimuth"):
            await gimbal.read()
        await gimbal.move(GimbalMove(1.0, 0.0, 0.5, 0.5))
    assert rig.model.pose_at(9.0) == pytest.approx((0.0, 0.0))


@pytest.mark.parametrize("changes", [{}, {"x.address": 0x50, "y.bank": "input"}])
async def test_a_gyros_angle_is_the_tables_turn(rig, changes):
    gyro = await rig.start("gyro", changes)
    await gyro.read()
    reading = await poll_until(rig, gyro, 2.0)
    assert reading.angle_rad == pytest.approx((0.0, 0.0, radians(20)))
    assert await gyro.read() == reading


async def test_a_rising_edge_start_must_be_cleared_and_the_driver_clears_it(rig):
    gimbal = await rig.start("gimbal", RISING_EDGE)
    for target_rad in (0.1, 0.2):
        await gimbal.move(GimbalMove(target_rad, 0.0, 0.5, 0.5))
        rig.time_s += 2.0
        assert rig.model.pose_at(rig.time_s)[0] == pytest.approx(target_rad, abs=1e-4)
    await gimbal.link.write(1, 0x200, [0, 0])
    await gimbal.link.write(1, 0x204, [1])
    assert rig.model.pose_at(9.0)[0] == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"enable": None},
        {"watchdog.heartbeat_address": 0x31},
        {"torque_command": None, "mode": None},
        {"torque_command": None, "mode": None, "enable": None, "stop": {"address": 9, "value": 5}},
    ],
)
async def test_an_idle_wheel_coasts_and_stays_ready(rig, changes):
    wheel = await rig.start("wheel", changes)
    await wheel.set_speed(500.0)
    await poll_until(rig, wheel, 1.0)
    while rig.time_s < 3.0:
        await wheel.idle()
        assert (await poll_until(rig, wheel, rig.time_s + 0.25))[1] == pytest.approx(20, abs=0.001)
    await wheel.set_speed(500.0)
    assert (await poll_until(rig, wheel, 4.0)).speed_rad_s == pytest.approx(40.0, abs=0.001)


async def test_a_restart_while_idle_is_noticed(rig):
    wheel = await rig.start("wheel")
    await wheel.idle()
    rig.emulator.reboot()
    await wheel.idle()
    with pytest.raises(DeviceAlarmError, match="lost its setting"):
        await wheel.read()
