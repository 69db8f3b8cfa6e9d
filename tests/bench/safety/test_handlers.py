"""What a handler records, measures and passes on, besides supervising its device."""

from math import radians

import pytest

from bench.record import Channel
from bench.runtime.components.component import Layout
from bench.runtime.handlers.gimbal import gimbal_channels
from bench.runtime.handlers.housekeeping import Housekeeping
from bench.runtime.handlers.wheel import WheelHandler, wheel_channels
from drivers import (
    ExchangeError,
)
from sim_fallback.plant.follower import TachometerFollower
from tests.bench.safety.fakes import (
    ACCEL,
    TORQUE,
    Driver,
    binding,
    fake_wheel,
    gimbal_at,
    magnet_at,
    move,
    poll_at,
    pose,
    send,
    started,
    tick,
    wheel_at,
    wheel_entry,
)


async def test_what_is_recorded_and_described_is_the_reading_and_the_limited_command():
    wheel, gimbal = await wheel_at(-7.0), await gimbal_at(lambda t: pose(t, 1, 2))
    handlers = [wheel, gimbal, await magnet_at(lambda t: 0.5)]
    channels = [*wheel_channels("wheel1"), *gimbal_channels("gimbal"), Channel("magnet_current")]
    layout = Layout(channels)
    wheel.command(9.0)
    gimbal.command(move(999, 4))
    for handler in handlers:
        handler.place_channels(layout)
        handler.record(layout.blank_row)
        assert handler.any_device() is handler.device
        assert handler.entry.rate_hz == handler.rate_hz
    assert layout.blank_row == [-7.0, TORQUE, *map(radians, (1, 2, 200, 4)), 0.5]
    assert [handler.describe() for handler in [*handlers, await wheel_at(0.0)]] == [
        "turning at -7 rad/s",
        "at azimuth 1.00, elevation 2.00 deg",
        None,
        "at rest",
    ]


async def test_the_delay_from_a_sample_to_its_command_is_measured():
    for handler, command in (
        (await wheel_at(0.0), 0.1),
        (await gimbal_at(), move(1)),
        (await magnet_at(lambda t: 0.0), 1.0),
    ):
        await poll_at(handler, 2.0)
        tick(handler, 2.5)
        await send(handler, command)
        assert handler.age.longest == handler.sample_to_command.longest == 0.5e6
        assert handler.round_trip.count == 1


@pytest.mark.parametrize("is_wired", [True, False])
async def test_an_emulator_is_brought_up_to_date_before_each_reading(is_wired):
    device = fake_wheel(5.0)

    async def pump(time_s):
        device.told.append(("pump", time_s))

    link = binding("wheel1", device)._replace(pump=pump if is_wired else None, is_wired=is_wired)
    wheel = WheelHandler(device, wheel_entry(), link)
    assert (wheel.last_speed_rad_s(), wheel.is_due) == (0, True)
    await poll_at(await started(wheel), 1.0)
    assert wheel.last_speed_rad_s() == 5
    assert device.commands == [("pump", 0.0), ("pump", 1.0)] * is_wired
    assert wheel.round_trip.count == is_wired


async def test_housekeeping_takes_the_link_only_when_due_and_after_a_good_command(monkeypatch):
    monkeypatch.setattr(Driver, "housekeeping", lambda _: {"voltage": "v"})
    wheel, asked = await wheel_at(0.0), []

    async def read_housekeeping(key):
        asked.append(wheel.device.clock.now())
        return 12.0

    wheel.device.read_housekeeping = read_housekeeping
    layout = Layout([Channel("wheel1_voltage", "v")])
    wheel.housekeeping = Housekeeping(layout, "wheel1", wheel.entry)
    wheel.device.errors["set_torque"] = [ExchangeError("mute")]
    for time_s in 0.0, 0.25, 0.5, 1.25:
        wheel.device.clock.jump_to(time_s)
        await wheel.flush()
    assert asked == [0.25, 1.25]


async def test_the_plant_is_told_of_a_real_wheels_readings_and_commands():
    wheel = await wheel_at(5.0)
    wheel.follower = follower = TachometerFollower(TORQUE / ACCEL, TORQUE, 0.0, 0.0, 0.0, 1.0)
    await poll_at(wheel, 1.0)
    assert follower.state_at(1.0)[0] == 5
    await send(wheel, TORQUE)
    assert follower.state_at(1.5)[0] == 5 + 0.5 * ACCEL
