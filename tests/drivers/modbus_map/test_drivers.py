"""The drivers against plain memory, with every expected word worked out from the map."""

import asyncio
from contextlib import asynccontextmanager
from math import isnan, nan, pi, radians

import pytest

from drivers import DeviceAlarmError, DeviceError, ExchangeError, GimbalMove
from drivers.modbus_map import GyroMap, MappedGimbal, MappedGyro, MappedWheel
from tests.modbus_examples import AXES, example
from tests.modbus_peer import Memory, scripted

pytestmark = pytest.mark.usefixtures("virtual_time")

COAST = [(0x25, 0), (0x20, 0), (0x24, 4)]
ARM = (0x30, 600)


@asynccontextmanager
async def rig(name, changes=None, **link_settings):
    settings, memory = example(name, changes), Memory({(3, 0): 0x5257})
    async with scripted(memory, **link_settings) as (link, peer):
        if name == "wheel":
            device = MappedWheel(link, settings.layout())
        elif name == "gimbal":
            axes = settings.azimuth.build(AXES[0]), settings.elevation.build(AXES[1])
            device = MappedGimbal(link, *axes, now=lambda: 0.0)
        else:
            rates = tuple(table.register() for table in (settings.x, settings.y, settings.z))
            device = MappedGyro(link, GyroMap(settings.supervision(), rates, radians(400)))
        yield device, memory, peer


async def test_a_wheel_is_enabled_only_after_its_watchdog_setpoint_and_mode():
    async with rig("wheel") as (wheel, memory, _):
        assert "identity 0x5257" in await wheel.identify()
        assert not memory.writes
        await wheel.enable()
        await wheel.set_torque(-0.01)
        await wheel.set_torque(0.002)
        await wheel.set_speed(100.0)
        await wheel.stop()
    torques = [(0x20, 0xFC18), (0x24, 4), (0x25, 1), (0x20, 200)]
    assert memory.writes == [*COAST, ARM, *torques, (0x22, 0x42C8, 0), (0x24, 3), *COAST]


async def test_a_wheel_is_read_from_its_bank_and_written_by_its_function():
    async with rig("wheel", {"write_function": 6}) as (wheel, memory, peer):
        memory.words |= {(3, 0x10): 0x6C20, (3, 0x11): 0xFFFB}  # -300000
        assert (await wheel.read()).speed_rad_s == pytest.approx(-100 * pi)
        await wheel.set_speed(1.0)
        assert [request[1] for request in peer.requests] == [3, 4, 6, 16, 6, 6]


async def test_another_identity_is_an_error_and_not_absence():
    async with rig("wheel", {"identity.value": 7}) as (wheel, _, _):
        with pytest.raises(DeviceError, match="0x5257, not 0x7") as caught:
            await wheel.identify()
        assert type(caught.value) is DeviceError


@pytest.mark.parametrize("torque_nm", [nan, 0.4])
async def test_a_command_that_does_not_fit_sends_nothing(torque_nm):
    async with rig("wheel") as (wheel, _, peer):
        with pytest.raises(DeviceError, match="cannot hold"):
            await wheel.set_torque(torque_nm)
        assert not peer.requests


async def test_a_float_that_is_no_number_is_no_reading():
    async with rig("wheel", {"speed.data_type": "float32"}) as (wheel, memory, _):
        memory.words[3, 0x11] = 0x7FC0
        with pytest.raises(ExchangeError, match="nan"):
            await wheel.read()


@pytest.mark.parametrize("sent", [1, 2, 3])
async def test_a_stop_overtakes_a_wheel_command_at_any_stage(sent):
    async with rig("wheel", gap_s=0.003) as (wheel, memory, peer):
        command = asyncio.create_task(wheel.set_speed(100.0))
        await peer.has_received(sent)
        await wheel.stop()
        await command
        assert memory.writes[-3:] == COAST


async def test_a_gimbal_move_is_speed_then_target_then_start():
    async with rig("gimbal") as (gimbal, memory, _):
        await gimbal.enable()
        await gimbal.move(GimbalMove(radians(-1), radians(5), 0.0, 9.0))
        await gimbal.stop()
    assert memory.writes == [
        *2 * [(0x200, 0, 0), (0x203, 600), (0x205, 1)],
        *[(0x202, 1), (0x200, 0xFFFF, 0xFC18), (0x204, 1)],
        *[(0x202, 3000), (0x200, 0, 40000), (0x204, 1)],
        *2 * [(0x204, 2)],
    ]


@pytest.mark.parametrize("sent", range(1, 11))
async def test_no_start_follows_a_stop(sent):
    async with rig("gimbal", gap_s=0.003) as (gimbal, memory, peer):
        moving = asyncio.create_task(gimbal.move(GimbalMove(1.0, 1.0, 0.1, 0.1)))
        await peer.has_received(sent)
        await gimbal.stop()
        await moving
        assert memory.writes[-2:] == [(0x204, 2), (0x204, 2)]


async def test_flags_in_one_register_are_told_apart_by_their_masks():
    async with rig("gimbal") as (gimbal, memory, _):
        memory.words |= {(2, 0x101): 40000, (2, 0x102): 200, (1, 0x103): 0x0005}
        expected = (0.0, 0.0, radians(5), 0.0, radians(-2), True)
        assert await gimbal.read() == pytest.approx(expected)
        memory.words[1, 0x103] = 0x2004
        with pytest.raises(DeviceAlarmError, match=r"azimuth.*0x2000"):
            await gimbal.read()


async def test_a_gyro_is_one_request_and_full_scale_is_an_alarm():
    async with rig("gyro") as (gyro, memory, peer):
        memory.words |= {(80, 0x37): 80, (80, 0x38): 0xFFB0, (80, 0x39): 31999}
        rates = radians(1), radians(-1), radians(-399.9875)
        assert (await gyro.read()).rate_rad_s == pytest.approx(rates)
        assert len(peer.requests) == 1
        memory.words[80, 0x39] = 32000
        with pytest.raises(DeviceAlarmError, match="saturated about z"):
            await gyro.read()


async def test_a_start_with_a_release_rises_for_each_move_and_is_left_clear(caplog):
    async with rig("gimbal", {"both.start.release": 0, "both.stop.address": 0x210}) as rigged:
        gimbal, memory, _ = rigged
        for _ in range(2):
            await gimbal.move(GimbalMove(0.1, 0.1, 0.1, 0.1))
        assert [word for at, word, *_ in memory.writes if at == 0x204][-4:] == [0, 1, 0, 1]
        await gimbal.stop()
        assert (memory.words[1, 0x204], memory.words[2, 0x204]) == (0, 0)
    assert not caplog.records


async def test_a_start_that_stays_set_is_warned_of_once_for_each_axis(caplog):
    async with rig("gimbal") as (gimbal, _, _):
        for _ in range(2):
            await gimbal.move(GimbalMove(0.1, 0.1, 0.1, 0.1))
    assert caplog.text.count("rising edge") == 2


async def test_an_idle_wheel_is_switched_off_and_is_armed_again_before_it_is_driven():
    async with rig("wheel") as (wheel, memory, _):
        await wheel.set_speed(1.0)
        memory.writes.clear()
        for _ in range(3):
            await wheel.idle()
        await wheel.set_torque(0.002)
    assert memory.writes == [*COAST, ARM, *2 * COAST[:1], ARM, (0x20, 200), (0x24, 4), (0x25, 1)]


@pytest.mark.parametrize(("stops", "left"), [(True, 77), (False, 600)])
async def test_a_wheels_watchdog_is_put_back_only_after_a_stop(stops, left):
    async with rig("wheel") as (wheel, memory, _):
        memory.words[3, 0x30] = 77
        await wheel.open()
        await wheel.enable()
        await wheel.set_torque(0.01)
        if stops:
            await wheel.stop()
        await wheel.close()
        assert memory.words[3, 0x30] == left


@pytest.mark.parametrize(
    ("stops", "rate", "left"), [(True, 0, 77), (True, 5, 600), (False, 0, 600)]
)
async def test_a_gimbals_ramp_is_put_back_only_once_it_is_stopped_and_at_rest(stops, rate, left):
    async with rig("gimbal") as (gimbal, memory, _):
        memory.words |= {(1, 0x203): 77, (1, 0x102): rate}
        await gimbal.open()
        await gimbal.enable()
        await gimbal.stop()
        await gimbal.move(GimbalMove(0.1, 0.1, 0.1, 0.1))
        if stops:
            await gimbal.stop()
        await gimbal.read()
        await gimbal.close()
        assert (memory.words[1, 0x203], memory.words[1, 0x205]) == (left, 1)


async def test_a_gyro_that_is_off_gives_no_peek_and_is_left_off():
    async with rig("gyro", {"enable": {"address": 9}}) as (gyro, memory, _):
        await gyro.open()
        assert await gyro.peek() is None
        await gyro.enable()
        assert (await gyro.peek()).rate_rad_s == (0, 0, 0)
        await gyro.close()
    assert memory.writes == [(9, 1), (9, 0)]


async def test_housekeeping_is_scaled_and_a_float_with_no_value_is_nan():
    changes = {
        "temperature": {"address": 5, "data_type": "int16", "scale_degc": 0.5, "offset_degc": -40},
        "current": {"address": 6, "data_type": "float32", "word_order": "high-first", "scale_a": 1},
    }
    async with rig("wheel", changes) as (wheel, memory, peer):
        memory.words |= {(3, 5): 131, (3, 6): 0x7F80}
        assert await wheel.read_housekeeping("temperature") == 25.5
        assert isnan(await wheel.read_housekeeping("current"))
        assert len(peer.requests) == 2
