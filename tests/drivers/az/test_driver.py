import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace
from math import inf, nan, tau

import pytest

from drivers import (
    DeviceAbsentError,
    DeviceAlarmError,
    DeviceError,
    ExchangeError,
    GimbalMove,
    LinkLostError,
)
from drivers.az import AzAxis, AzGimbal
from tests import modbus_peer as wire
from tests.modbus_peer import Peer, for_id, rtu_link, scripted

pytestmark = pytest.mark.usefixtures("virtual_time")

STEP = tau / 36000
AZIMUTH = AzAxis(1, 36000, 1500 * STEP)
ELEVATION = AzAxis(2, 36000, 1500 * STEP, zero_steps=500, reversed=True)
MOVE = GimbalMove(-2500 * STEP, 3000 * STEP, 2000 * STEP, 2000 * STEP)
STOPS = [wire.STOP, for_id(2, wire.STOP)]
RELEASES = [wire.RELEASE, for_id(2, wire.RELEASE)]
MOVES = [wire.ABSOLUTE_MINUS_2500, for_id(2, wire.ABSOLUTE_MINUS_2500)]


class Drives:
    """Canned answers. Each read of a position takes 10 ms."""

    def __init__(self):
        self.status = {1: (0x20, 0), 2: (0x20, 0)}
        self.feedback = {1: (-2500, 0, 0), 2: (-2500, 0, 0)}
        self.exceptions = {}
        self.time_s = 0.0

    def __call__(self, request):
        device_id = request[0]
        if device_id in self.exceptions:
            code = self.exceptions[device_id]
            return code and wire.refusal(request, code)
        if request[1] == 16:
            return wire.acknowledgement(request)
        if request[1:6] == wire.hexes("03 007E 0004"):
            return wire.values_reply(device_id, *self.status[device_id])
        assert request[1:6] == wire.hexes("03 00CC 0006")
        self.time_s += 0.01
        return wire.values_reply(device_id, *self.feedback[device_id])


@asynccontextmanager
async def rig(**settings):
    drives = Drives()
    async with scripted(drives, **settings) as (link, peer):
        yield AzGimbal(link, AZIMUTH, ELEVATION, now=lambda: drives.time_s), drives, peer


def writes(peer):
    return [request for request in peer.requests if request[1] != 3]


async def test_enable_move_and_stop_send_the_known_frames():
    async with rig() as (gimbal, _, peer):
        await gimbal.enable()
        await gimbal.move(MOVE)
        await gimbal.stop()
        await gimbal.move(MOVE)
        await gimbal.move(MOVE)
    restart = [RELEASES[0], MOVES[0], RELEASES[1], MOVES[1]]
    assert writes(peer) == RELEASES + MOVES + STOPS + restart + MOVES


async def test_a_reading_refers_both_axes_to_one_instant():
    async with rig() as (gimbal, drives, peer):
        assert await gimbal.read() == pytest.approx((0.015, *MOVE[:2], 0, 0, False))
        assert len(peer.requests) == 4
        drives.feedback = {1: (100, -60, -1000), 2: (400, 12, 200)}
        expected = (0.035, 90 * STEP, 100 * STEP, -1000 * STEP, -200 * STEP, True)
        assert await gimbal.read() == pytest.approx(expected)


async def test_the_moving_bit_alone_means_moving():
    async with rig() as (gimbal, drives, _):
        drives.status[2] = (0x2000, 0)
        assert (await gimbal.read()).moving


@pytest.mark.parametrize(("speed", "steps"), [(0.0, 1), (1e-9, 1), (1e9, 4_000_000)])
def test_speeds_are_held_to_the_drives_range(speed, steps):
    assert AZIMUTH.motion(0.0, speed).speed == steps


@pytest.mark.parametrize(
    "change",
    [{"elevation_rad": value} for value in (nan, inf, 1e6)]
    + [{"elevation_speed_rad_s": value} for value in (nan, inf, -1.0)],
)
async def test_a_bad_move_sends_nothing(change):
    async with rig() as (gimbal, _, peer):
        with pytest.raises(DeviceError, match="elevation drive"):
            await gimbal.move(MOVE._replace(**change))
        assert not peer.requests


@pytest.mark.parametrize(
    "change",
    [{"device_id": 256}, {"steps_per_turn": 0}, {"accel_rad_s2": nan}, {"zero_steps": 2**31}],
)
def test_a_bad_axis_is_refused(change):
    with pytest.raises(ValueError, match="must"):
        replace(AZIMUTH, **change)


def test_the_broadcast_id_is_refused_on_a_serial_bus():
    with pytest.raises(ValueError, match="from 1 to 247, not 0"):
        AzGimbal(rtu_link("unused"), replace(AZIMUTH, device_id=0), ELEVATION)


def test_two_drives_cannot_have_one_id():
    with pytest.raises(ValueError, match="both axes have id 1"):
        AzGimbal(rtu_link("unused"), AZIMUTH, AZIMUTH)


async def test_an_alarm_is_named_and_left_alone():
    async with rig() as (gimbal, drives, peer):
        drives.status[2] = (0x80, 0x30)
        assert "with alarm 0x30" in await gimbal.identify()
        for call in (gimbal.enable, gimbal.read):
            with pytest.raises(DeviceAlarmError, match=r"elevation.*0x30 \(overload\)"):
                await call()
        assert not writes(peer)


async def test_a_drive_that_never_gets_ready_is_an_error():
    async with rig() as (gimbal, drives, _):
        drives.status[1] = (0, 0)
        with pytest.raises(DeviceError, match="azimuth drive is not ready"):
            await gimbal.enable()


@pytest.mark.parametrize(
    ("exceptions", "kind", "text"),
    [
        ({1: None, 2: None}, DeviceAbsentError, "no reply"),
        ({1: 10, 2: 11}, DeviceAbsentError, "gateway"),
        ({1: None}, DeviceError, "only one drive.*azimuth"),
        ({2: 11}, DeviceError, "only one drive.*elevation"),
        ({1: 11, 2: 2}, DeviceError, "not seem to be an AZ"),
    ],
)
async def test_only_silence_from_both_drives_is_absence(exceptions, kind, text):
    async with rig(timeout_s=0.25) as (gimbal, drives, peer):
        drives.exceptions = exceptions
        with pytest.raises(kind, match=text) as caught:
            await gimbal.identify()
        assert type(caught.value) is kind
        assert not writes(peer)


async def test_garbage_is_not_absence():
    async with rig(timeout_s=0.25) as (gimbal, _, peer):
        peer.answer = lambda _: b"\xfe\xfe"
        with pytest.raises(DeviceError, match="line settings") as caught:
            await gimbal.identify()
        assert type(caught.value) is DeviceError


async def test_stop_reaches_the_other_drive_and_then_puts_it_first():
    async with rig() as (gimbal, drives, peer):
        drives.exceptions = {1: 11}
        for _ in range(2):
            with pytest.raises(ExchangeError, match="stop not acknowledged: azimuth"):
                await gimbal.stop()
        assert peer.requests == STOPS + STOPS[::-1]


@pytest.mark.parametrize("sent", [1, 2, 3, 4])
async def test_a_stop_overtakes_a_move_at_any_stage(sent):
    async with rig(gap_s=0.005) as (gimbal, _, peer):
        moving = asyncio.create_task(gimbal.move(MOVE))
        await peer.has_received(sent)
        await gimbal.stop()
        await moving
        assert peer.requests[-2:] == STOPS
        await gimbal.move(MOVE)
        assert peer.requests[-4::2] == RELEASES


async def test_stop_reconnects_to_a_replugged_port(tmp_path):
    port, first, second = tmp_path / "by-id", Peer(Drives()), Peer(Drives())
    port.symlink_to(first.terminal.open())
    gimbal = AzGimbal(rtu_link(port), AZIMUTH, ELEVATION)
    await gimbal.open()
    port.unlink()
    first.terminal.close()
    with pytest.raises(LinkLostError, match="nothing at"):
        await gimbal.stop()
    port.symlink_to(second.terminal.open())
    with pytest.raises(LinkLostError):
        await gimbal.read()
    await gimbal.stop()
    await gimbal.close()
    second.terminal.close()
    assert second.requests == STOPS


async def test_a_peek_writes_nothing_and_reads_through_an_alarm():
    async with rig() as (gimbal, drives, peer):
        drives.status[2] = (0x2080, 0x30)
        assert await gimbal.peek() == pytest.approx((0.015, *MOVE[:2], 0, 0, True))
        assert not writes(peer)


async def test_each_temperature_is_one_read_in_tenths_of_a_degree():
    memory = wire.Memory({(1, 0xF9): 412, (2, 0xFA): 0xFFFF, (2, 0xFB): 0xFFC9})
    async with scripted(memory) as (link, peer):
        gimbal = AzGimbal(link, AZIMUTH, ELEVATION)
        assert await gimbal.read_housekeeping("azimuth_temperature") == 41.2
        assert await gimbal.read_housekeeping("elevation_motor_temperature") == -5.5
        assert len(peer.requests) == 2
        for name in ("temperature", "azimuth_current"):
            with pytest.raises(DeviceError, match=name.removeprefix("azimuth_")):
                await gimbal.read_housekeeping(name)
