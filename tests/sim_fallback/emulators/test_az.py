import asyncio
from dataclasses import replace
from math import sin, tau
from types import SimpleNamespace

import pytest

from drivers import DeviceAlarmError, GimbalMove, LinkLostError
from drivers.az import AzAxis, AzGimbal
from drivers.links.modbus import ModbusLink, NoReplyError, RefusedError
from sim_fallback.direct import ModelGimbal
from sim_fallback.emulators.az import AzEmulator
from sim_fallback.models import AxisParameters, GimbalModel
from tests import modbus_peer as wire

HOST = "127.0.0.1"
STEP = tau / 36000
LIMITS = AxisParameters(-2.0, 2.0, 1.0, 2.0, 36000)
AZIMUTH = AzAxis(1, 36000, 2.0)
ELEVATION = replace(AZIMUTH, device_id=2, zero_steps=70000, reversed=True)
INPUTS_REPLY = wire.acknowledgement(wire.STOP)


@pytest.fixture
async def rig(caplog):
    rig = SimpleNamespace(time_s=0.0, model=GimbalModel(LIMITS, LIMITS))
    rig.now = lambda: rig.time_s
    rig.emulator = AzEmulator(rig.model, AZIMUTH, ELEVATION, now=rig.now)
    yield rig
    await rig.emulator.close()
    assert asyncio.all_tasks() == {asyncio.current_task()}
    assert not [r for r in caplog.get_records("call") if r.name == "asyncio"]


@pytest.fixture(params=["tcp", "rtu"])
async def link(request, rig):
    if request.param == "tcp":
        link = ModbusLink.tcp(HOST, await rig.emulator.serve_tcp(), timeout_s=20)
    else:
        link = wire.rtu_link(await rig.emulator.serve_rtu())
    await link.open()
    yield link
    await link.close()


@pytest.fixture
async def expect(rig):
    async with wire.raw_port(await rig.emulator.serve_rtu()) as exchange:
        yield exchange


async def test_known_frames_move_the_model(rig, expect):
    await expect(wire.ABSOLUTE_MINUS_2500, wire.MOVE_REPLY)
    rig.time_s = 1.0
    await expect(wire.READ_POSITION, wire.values_reply(1, -750))
    await expect(wire.READ_OUTPUTS, wire.framed(wire.hexes("01 03 02 2000")))
    rig.time_s = 10.0
    await expect(wire.READ_POSITION, wire.POSITION_MINUS_2500)
    await expect(wire.READ_OUTPUTS, wire.framed(wire.hexes("01 03 02 4020")))
    await expect(wire.RELATIVE_8500, wire.MOVE_REPLY)
    assert rig.model.pose_at(20.0) == pytest.approx((6000 * STEP, 0.0))


async def test_a_held_stop_blocks_moves_and_a_run_ends_in_overload(rig, expect):
    await expect(wire.STOP, INPUTS_REPLY)
    await expect(wire.RUN_AT_MINUS_500, wire.MOVE_REPLY)
    rig.time_s = 100.0
    await expect(wire.RELEASE, INPUTS_REPLY)
    await expect(wire.READ_POSITION, wire.values_reply(1, 0))
    await expect(wire.RUN_AT_MINUS_500, wire.MOVE_REPLY)
    rig.time_s = 200.0
    await expect(wire.READ_ALARM, wire.ALARM_OVERLOAD)
    assert rig.model.azimuth.position_rad == -2.0


@pytest.mark.parametrize("mode", ["tcp", "rtu"])
async def test_mbpoll_commands_and_reads_a_move(rig, program, mode):
    mbpoll = await wire.mbpoll_for(program("mbpoll"), rig.emulator, mode, 2)
    await mbpoll("-B -t 4:int -r 88", 0, 1, 61000, 2000, 1000, 1000, 1000, 1)
    rig.time_s = 3.0
    assert await mbpoll("-B -t 4:int -r 204 -c 3") == [66000, -120, -2000]
    await mbpoll("-t 4 -r 125", 0x20)  # Function 6.
    assert rig.model.pose_at(9.0) == pytest.approx((0.0, 4000 * STEP + (2000 * STEP) ** 2 / 4))


async def test_the_driver_follows_a_stream_as_the_direct_model_does(rig, link):
    wired = AzGimbal(link, AZIMUTH, ELEVATION, now=rig.now)
    direct = ModelGimbal(GimbalModel(LIMITS, LIMITS), rig.now)
    assert "elevation drive (id 2)" in await wired.identify()
    await wired.enable()
    for tick in range(100):
        rig.time_s = tick / 20
        assert (await wired.read())[:3] == pytest.approx((await direct.read())[:3], abs=3 * STEP)
        for gimbal in (wired, direct):
            await gimbal.move(GimbalMove(sin(rig.time_s), -0.1 * rig.time_s, 0.8, 0.1))
    await wired.stop()
    assert (await wired.read()).moving
    rig.time_s += 1.0
    reading = await wired.read()
    assert not reading.moving
    assert reading.elevation_rad == pytest.approx(-0.49, abs=0.01)


async def test_an_alarm_lasts_until_it_is_reset(rig, link):
    gimbal = AzGimbal(link, AZIMUTH, ELEVATION, now=rig.now)
    await gimbal.move(GimbalMove(0.0, 3.0, 0.0, 1.0))
    rig.time_s = 10.0
    await gimbal.stop()
    with pytest.raises(DeviceAlarmError, match=r"elevation.*overload"):
        await gimbal.read()
    await link.write(2, 0x180, [0, 1])
    assert (await gimbal.read()).elevation_rad == pytest.approx(2.0, abs=STEP)


async def test_bad_requests_are_refused(rig, link):
    for call, text in [
        (link.read(1, 0x90, 2), "address"),
        (link.read(1, 0x6000, 2), "address"),
        (link.write(1, 0xCC, [0, 0]), "address"),
        (link.write(1, 0x58, [0, 0, 0, 1, 0, 9, 0, 0, 0, 9, 0, 9, 0, 9, 0, 1]), "value"),
    ]:
        with pytest.raises(RefusedError, match=text):
            await call
    assert not rig.model.azimuth.moving


@pytest.mark.usefixtures("virtual_time")
async def test_other_ids_are_silent(rig):
    for link in (
        ModbusLink.tcp(HOST, await rig.emulator.serve_tcp(), timeout_s=0.2),
        wire.rtu_link(await rig.emulator.serve_rtu(), timeout_s=0.2),
    ):
        await link.open()
        with pytest.raises(NoReplyError, match="no reply"):
            await link.read(3, 0xCC, 2)
        await link.close()


async def test_closing_hangs_up_on_the_client(rig, link):
    await rig.emulator.close()
    with pytest.raises(LinkLostError):
        await link.read(1, 0xCC, 2)


async def test_an_injected_alarm_brakes_and_a_reboot_clears_it_but_keeps_the_position(rig, link):
    gimbal = AzGimbal(link, AZIMUTH, ELEVATION, now=rig.now)
    await gimbal.move(GimbalMove(1.5, 1.5, 1.0, 1.0))
    rig.time_s = 0.5
    rig.emulator.raise_alarm()
    rig.time_s = 1.0
    with pytest.raises(DeviceAlarmError, match="azimuth"):
        await gimbal.read()
    rig.emulator.reboot()
    rig.time_s = 9.0
    assert (await gimbal.read())[1:] == pytest.approx((0.5, 1.0, 0, 0, False), abs=2 * STEP)


@pytest.mark.parametrize("junk", ["00", "01 10 0058 0010 F0", "01 03 00CC 0002 FFFF"])
async def test_the_serial_emulator_finds_the_request_behind_junk(expect, junk):
    await expect(wire.hexes(junk) + wire.READ_POSITION, wire.values_reply(1, 0))


@pytest.mark.usefixtures("virtual_time")
async def test_the_tcp_emulator_forgets_a_request_that_is_never_finished(rig):
    reader, writer = await asyncio.open_connection(HOST, await rig.emulator.serve_tcp())
    writer.write(wire.hexes("0001 0000 0027 01 10 0058"))
    await asyncio.sleep(0.06)
    writer.write(wire.hexes("0002 0000 0006 01 03 00CC 0002"))
    assert await reader.readexactly(13) == wire.hexes("0002 0000 0007 01 03 04 00000000")
    writer.close()
    await writer.wait_closed()


async def test_nothing_that_the_driver_writes_overrides_a_wired_stop(rig, link):
    gimbal = AzGimbal(link, AZIMUTH, ELEVATION, now=rig.now)
    await gimbal.enable()
    rig.emulator.set_stop_switch(True)
    await gimbal.stop()
    await gimbal.move(GimbalMove(1.0, 1.0, 1.0, 1.0))
    assert rig.model.pose_at(9.0) == (0.0, 0.0)
