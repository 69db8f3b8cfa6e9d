from contextlib import asynccontextmanager
from dataclasses import replace
from math import inf, nan, radians, tau

import pytest

from drivers import DeviceAlarmError, DeviceError, ExchangeError, GimbalMove
from drivers.icl import IclAxis, IclGimbal
from tests import icl_frames as frames
from tests.modbus_peer import Memory, for_id, refusal, scripted

pytestmark = pytest.mark.usefixtures("virtual_time")

# Geared 60 to 1, so that 1 rpm is 0.1 deg/s, and 100 ms for 1000 rpm is 1000 deg/s2.
PULSE = tau / 600000
AZIMUTH = IclAxis(1, 600000, radians(20), radians(1000), interrupt_bit=False)
ELEVATION = replace(AZIMUTH, device_id=2, reversed=True, feedback_per_motor_turn=65536)
MOVE = GimbalMove(-2500 * PULSE, 2500 * PULSE, radians(6), radians(6))


@asynccontextmanager
async def rig(**change):
    drives = Memory({(i, at): word for i in (1, 2) for at, word in [(1, 10000), (0x1003, 0x72)]})
    async with scripted(drives) as (link, peer):
        axes = replace(AZIMUTH, **change), replace(ELEVATION, **change)
        yield IclGimbal(link, *axes, now=lambda: 0.0), drives.words, peer


def to_both(*requests):
    return [for_id(device_id, request) for request in requests for device_id in (1, 2)]


async def test_enable_writes_nothing_and_a_move_and_a_stop_send_the_known_frames():
    async with rig() as (gimbal, _, peer):
        await gimbal.identify()
        await gimbal.enable()
        await gimbal.move(MOVE)
        await gimbal.stop()
    sent = [request for request in peer.requests if request[1] != 3]
    assert sent == to_both(frames.MOVE_MINUS_2500, frames.QUICK_STOP)
    assert {frames.READ_POSITION, frames.READ_STATUS} <= set(peer.requests)


async def test_feedback_has_its_own_scale_and_the_speeds_high_word_is_ignored():
    async with rig() as (gimbal, words, _):
        words |= {(1, 0x602C): 0xFFFF, (1, 0x602D): 0xF63C, (1, 0x1046): 0xFFFF}
        words |= {(2, 0x602C): 1, (2, 0x1047): 0xFFF6}
        expected = (0.0, radians(-1.5), radians(-6), 0.0, radians(1), True)
        assert await gimbal.read() == pytest.approx(expected)


async def test_done_bits_alone_are_not_arrival():
    async with rig() as (gimbal, words, _):
        await gimbal.move(MOVE._replace(elevation_rad=0.0))
        assert (await gimbal.read()).moving
        words |= {(1, 0x602C): 0xFFFF, (1, 0x602D): 0xF640}
        assert not (await gimbal.read()).moving
        await gimbal.move(MOVE)
        await gimbal.stop()
        assert not (await gimbal.read()).moving


@pytest.mark.parametrize(
    ("deg_s", "rpm"), [(0, 1), (0.11, 2), (0.3, 3), (20.05, 200), (1e300, 200)]
)
def test_speeds_round_up_to_whole_rpm_within_the_limit(deg_s, rpm):
    axis = replace(AZIMUTH, max_rate_rad_s=radians(20.09), interrupt_bit=True)
    assert axis.path(0.0, radians(deg_s))[:3] == (0x11, 0, rpm)


@pytest.mark.parametrize("target_rad", [nan, inf, 5000.0])
async def test_a_target_that_feedback_could_not_report_sends_nothing(target_rad):
    async with rig() as (gimbal, _, peer):
        with pytest.raises(DeviceError, match="elevation drive"):
            await gimbal.move(MOVE._replace(elevation_rad=target_rad))
        assert not peer.requests


async def test_another_pulse_setting_is_refused():
    async with rig() as (gimbal, words, _):
        words[2, 1] = 4000
        with pytest.raises(DeviceError, match=r"elevation.*4000 pulses.*10000"):
            await gimbal.identify()


@pytest.mark.parametrize(
    ("status", "text"), [(0x41, "overcurrent, shaft lock failed"), (0x32, "needs homing")]
)
async def test_an_alarm_or_a_missing_home_is_named_and_nothing_is_written(status, text):
    async with rig() as (gimbal, words, peer):
        words |= {(1, 0x1003): status, (1, 0x2203): 0x81}
        assert text in await gimbal.identify()
        for call in (gimbal.enable, gimbal.read):
            with pytest.raises(DeviceAlarmError, match=text):
                await call()
        assert {request[1] for request in peer.requests} == {3}


async def test_a_motor_released_in_a_run_is_an_alarm():
    async with rig() as (gimbal, words, _):
        await gimbal.enable()
        words[2, 0x1003] = 0x70
        with pytest.raises(DeviceAlarmError, match=r"elevation.*released"):
            await gimbal.read()


async def test_the_drives_complaint_of_a_bad_crc_may_be_ridden_through():
    async with rig() as (gimbal, _, peer):
        peer.answer = lambda _: frames.BAD_CRC_REPLY
        with pytest.raises(ExchangeError, match="CRC"):
            await gimbal.read()


async def test_a_forced_enable_is_not_cleared_if_that_might_drop_the_load():
    async with rig() as (gimbal, words, peer):
        words |= {(1, 0x000F): 1, (1, 0x0145): 0x08}
        assert "forced enable" in await gimbal.identify()
        with pytest.raises(DeviceError, match=r"azimuth.*overrides a stop switch.*0x08"):
            await gimbal.enable()
        assert {request[1] for request in peer.requests} == {3}


@pytest.mark.parametrize("found", [0, 250, 30000, 30001])
async def test_the_mark_that_shows_a_restart_is_new_and_is_put_back(found):
    async with rig(homed=False) as (gimbal, words, _):
        words[1, 0x627E] = found
        await gimbal.open()
        await gimbal.enable()
        assert words[1, 0x627E] > found
        await gimbal.read()
        await gimbal.close()
        assert (words[1, 0x627E], words[2, 0x627E]) == (found, 0)


async def test_a_peek_gives_no_position_for_a_drive_that_is_not_homed():
    async with rig() as (gimbal, words, peer):
        words |= {(1, 0x602D): 2500, (2, 0x1003): 0x47}
        assert await gimbal.peek() == pytest.approx((0.0, radians(1.5), 0, 0, 0, True))
        words[2, 0x1003] = 0x32
        assert await gimbal.peek() is None
        assert {request[1] for request in peer.requests} == {3}


async def test_the_bus_voltage_is_one_read_in_tenths_of_a_volt():
    async with rig() as (gimbal, words, peer):
        words[2, 0x0177] = 358
        assert await gimbal.read_housekeeping("elevation_bus_voltage") == 35.8
        assert len(peer.requests) == 1


async def test_a_restart_is_still_noticed_after_a_failing_link_is_opened_again():
    async with rig(homed=False) as (gimbal, words, peer):
        await gimbal.open()
        await gimbal.enable()
        answer, peer.answer = peer.answer, lambda request: refusal(request, 11)
        with pytest.raises(ExchangeError):
            await gimbal.stop()
        await gimbal.close()
        peer.answer, words[1, 0x627E] = answer, 0
        await gimbal.open()
        with pytest.raises(DeviceAlarmError, match="restart"):
            await gimbal.read()
        await gimbal.close()
