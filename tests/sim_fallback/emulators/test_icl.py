from dataclasses import replace
from math import radians, sin, tau
from types import SimpleNamespace

import pytest

from drivers import DeviceAlarmError, DeviceError, GimbalMove
from drivers.icl import IclAxis, IclGimbal
from sim_fallback.emulators.icl import IclEmulator
from sim_fallback.models import AxisParameters, GimbalModel
from tests import icl_frames as frames
from tests import modbus_peer as wire

LIMITS = AxisParameters(-3.0, 3.0, radians(60), radians(2000), 600000)
AZIMUTH = IclAxis(1, 600000, radians(60), radians(2000), homed=False)
ELEVATION = replace(AZIMUTH, device_id=7, reversed=True, feedback_per_motor_turn=65536)


@pytest.fixture
async def rig(request):
    homed = getattr(request, "param", False)
    rig = SimpleNamespace(time_s=0.0, model=GimbalModel(LIMITS, LIMITS))
    rig.now = lambda: rig.time_s
    rig.axes = replace(AZIMUTH, homed=homed), replace(ELEVATION, homed=homed)
    rig.emulator = IclEmulator(rig.model, *rig.axes, now=rig.now)
    yield rig
    await rig.emulator.close()


@pytest.fixture
async def expect(rig):
    async with wire.raw_port(await rig.emulator.serve_rtu()) as exchange:
        yield exchange


@pytest.fixture
async def gimbal(rig):
    gimbal = IclGimbal(wire.rtu_link(await rig.emulator.serve_rtu()), *rig.axes, now=rig.now)
    await gimbal.open()
    await gimbal.identify()
    await gimbal.enable()
    yield gimbal
    await gimbal.close()


async def test_the_manuals_frames_move_the_model(rig, expect):
    await expect(frames.READ_STATUS, frames.ENABLED_AND_DONE)
    for frame in [*frames.MOVE_200000_IN_STEPS, frames.RUN_PATH]:
        await expect(frame, frame)
    rig.time_s = 1.0  # 600 rpm is 100000 pulses a second, and the ramp to it takes 30 ms.
    await expect(frames.READ_POSITION, wire.values_reply(1, 98500))
    await expect(frames.MOVE_MINUS_2500, frames.MOVE_REPLY)  # Without the interrupt bit.
    await expect(frames.MOVE_AT_SPEED_0, frames.MOVE_AT_SPEED_0_REPLY)
    assert rig.model.pose_at(9.0) == pytest.approx((tau / 3, 0.0))


async def test_velocity_mode_runs_until_a_stop_or_a_collision(rig, expect):
    for frame in [*frames.RUN_AT_300_IN_STEPS, frames.RUN_PATH]:
        await expect(frame, frame)
    rig.time_s = 2.0
    await expect(frames.QUICK_STOP, frames.QUICK_STOP)
    rig.time_s = 50.0
    await expect(frames.READ_POSITION, wire.values_reply(1, 100000))
    await expect(frames.RUN_PATH, frames.RUN_PATH)
    rig.time_s = 100.0
    await expect(frames.READ_ALARM, wire.framed(wire.hexes("01 03 02 0080")))
    await expect(frames.CLEAR_ALARM, frames.CLEAR_ALARM)
    await expect(frames.READ_STATUS, frames.ENABLED_AND_DONE)


async def test_a_bad_crc_is_answered(expect):
    await expect(frames.READ_STATUS[:-1] + b"\0", frames.BAD_CRC_REPLY)
    await expect(frames.READ_STATUS, frames.ENABLED_AND_DONE)


@pytest.mark.parametrize("mode", ["tcp", "rtu"])
async def test_mbpoll_commands_and_reads_a_move(rig, program, mode):
    mbpoll = await wire.mbpoll_for(program("mbpoll"), rig.emulator, mode, 1)
    await mbpoll("-t 4 -r 0x6200", 1, 0xFFFF, 0xD8F0, 60, 100, 100, 0, 0x10)
    rig.time_s = 0.503
    assert await mbpoll("-B -t 4:int -r 0x602C") == [-5000]
    assert await mbpoll("-B -t 4:int -r 0x1014") == [-32768]
    assert await mbpoll("-B -t 4:int -r 0x1046") == [-60]
    assert rig.model.pose_at(9.0)[0] == pytest.approx(radians(-6))


async def test_the_driver_tracks_a_moving_target(rig, gimbal):
    def target(time_s):
        return 0.2 * sin(time_s), -0.001 * time_s  # Elevation needs only 0.6 rpm.

    for tick in range(40):
        rig.time_s = tick / 10
        reading = await gimbal.read()
        assert reading[1:3] == pytest.approx(rig.model.pose_at(rig.time_s), abs=2e-5)
        assert reading[1:3] == pytest.approx(target(rig.time_s), abs=1e-4)
        await gimbal.move(GimbalMove(*target(rig.time_s + 0.1), 0.22, 0.001))


@pytest.mark.parametrize(("rig", "text"), [(True, "homing"), (False, "restart")], indirect=["rig"])
async def test_a_reboot_loses_the_zero_and_the_driver_says_so(rig, gimbal, text):
    await gimbal.move(GimbalMove(0.5, 0.5, 1.0, 1.0))
    rig.time_s = 5.0
    assert not (await gimbal.read()).moving
    rig.emulator.reboot()
    await gimbal.stop()
    for _ in range(2):
        with pytest.raises(DeviceAlarmError, match=text):
            await gimbal.read()


async def test_an_alarm_stops_the_motor_and_is_latched(rig, gimbal):
    await gimbal.move(GimbalMove(2.0, 0.0, 1.0, 1.0))
    rig.time_s = 0.5
    rig.emulator.raise_alarm()
    await gimbal.move(GimbalMove(2.0, 0.0, 1.0, 1.0))
    rig.time_s = 9.0
    with pytest.raises(DeviceAlarmError, match="shaft lock"):
        await gimbal.read()
    assert rig.model.azimuth.position_rad == pytest.approx(0.5, abs=0.01)


async def test_a_forced_enable_overrides_the_stop_switch(rig, expect):
    rig.emulator.set_stop_switch(True)
    await expect(frames.MOVE_MINUS_2500, frames.MOVE_REPLY)
    rig.time_s = 5.0
    await expect(frames.READ_POSITION, wire.values_reply(1, 0))
    await expect(frames.ENABLE, frames.ENABLE)
    await expect(frames.MOVE_MINUS_2500, frames.MOVE_REPLY)
    assert rig.model.pose_at(9.0)[0] == pytest.approx(radians(-1.5))


@pytest.mark.parametrize("was_forced", [False, True])
async def test_the_stop_switch_stops_a_move(rig, gimbal, caplog, was_forced):
    if was_forced:
        await gimbal.link.write(1, 0x000F, [1], single=True)
        await gimbal.enable()
    assert ("forced on" in caplog.text) == was_forced
    await gimbal.move(GimbalMove(2.0, 2.0, 1.0, 1.0))
    rig.time_s = 0.5
    rig.emulator.set_stop_switch(True)
    await gimbal.move(GimbalMove(2.0, 2.0, 1.0, 1.0))
    with pytest.raises(DeviceAlarmError, match="stop switch"):
        await gimbal.read()
    assert rig.model.pose_at(9.0) == pytest.approx((0.5, 0.5), abs=0.01)


@pytest.mark.usefixtures("virtual_time")
async def test_a_pressed_stop_switch_is_named_at_the_start(rig):
    rig.emulator.set_stop_switch(True)
    gimbal = IclGimbal(wire.rtu_link(await rig.emulator.serve_rtu()), *rig.axes, now=rig.now)
    await gimbal.open()
    with pytest.raises(DeviceError, match=r"azimuth.*enable input"):
        await gimbal.enable()
    await gimbal.close()
