"""Every command is held within the profile's limits, and nothing moves until it is asked to."""

from math import radians

import pytest

from bench.errors import BenchAbortedError
from drivers import ExchangeError, WheelReading
from tests.bench.safety.fakes import (
    ACCEL,
    AXES,
    EITHER_AXIS,
    EITHER_SIDE,
    EITHER_WAY,
    INERTIA,
    NOT_FINITE,
    SPEED,
    TORQUE,
    Driver,
    Fake,
    IdlingFake,
    gimbal_at,
    magnet_at,
    move,
    pose,
    send,
    wheel_at,
)


def end_deg(axis, sign):
    return AXES[axis].max_deg if sign > 0 else AXES[axis].min_deg


async def setpoints(wheel, torque_nm, times_s):
    speeds = []
    for time_s in times_s:
        wheel.device.clock.jump_to(time_s)
        name, speed = await send(wheel, torque_nm)
        assert name == "set_speed"
        speeds.append(speed)
    return speeds


@EITHER_WAY
@pytest.mark.parametrize("share", [0, 0.99, 1, 1.01, 1e9])
async def test_a_torque_is_held_within_the_limit(sign, share):
    told = await send(await wheel_at(0.0), sign * share * TORQUE)
    assert told == ("set_torque", sign * min(share, 1) * TORQUE)


@EITHER_WAY
@pytest.mark.parametrize(("room", "allowed"), [(1, INERTIA / 0.5), (0, 0), (-1, 0)])
async def test_torque_towards_the_top_speed_fades_but_braking_does_not(sign, room, allowed):
    wheel = await wheel_at(sign * (SPEED - room))
    assert await send(wheel, sign * TORQUE) == ("set_torque", sign * allowed)
    assert await send(wheel, -sign * TORQUE) == ("set_torque", -sign * TORQUE)


@NOT_FINITE
async def test_a_torque_that_is_not_finite_is_refused_and_never_sent(bad):
    wheel = await wheel_at(0.0)
    wheel.command(0.1)
    with pytest.raises(BenchAbortedError, match="wheel1: refused a torque"):
        wheel.command(bad)
    await wheel.flush()
    assert wheel.device.commands == [("set_torque", 0.1)]


@EITHER_WAY
async def test_a_speed_setpoint_advances_as_the_torque_would_drive_it(sign):
    wheel = await wheel_at(sign * 10.0, command="speed")
    sent = await setpoints(wheel, sign * TORQUE / 2, [1, 1.1, 1.2])
    assert sent == pytest.approx([sign * speed for speed in (10.08, 10.48, 10.88)])


@EITHER_WAY
@pytest.mark.parametrize(("rate_hz", "lead_s"), [(50, 0.5), (2, 1.5)])
async def test_a_speed_setpoint_never_runs_far_ahead_of_a_stuck_wheel(sign, rate_hz, lead_s):
    wheel = await wheel_at(20.0, command="speed", rate_hz=rate_hz)
    sent = await setpoints(wheel, sign * TORQUE, range(5))
    assert sent[-2:] == [20 + sign * lead_s * ACCEL] * 2


@EITHER_WAY
async def test_a_speed_setpoint_does_not_make_up_for_a_long_pause(sign):
    first, second = await setpoints(await wheel_at(0.0, command="speed"), sign / 32, [0, 60])
    assert second - first == pytest.approx(sign * 0.5)


@EITHER_WAY
@pytest.mark.parametrize("room", [1, -1, -4.9])
async def test_a_speed_setpoint_never_passes_the_top_speed(sign, room):
    wheel = await wheel_at(sign * (SPEED - room), command="speed")
    sent = await setpoints(wheel, sign * TORQUE, range(5))
    assert max(map(abs, sent)) == sign * sent[-1] == SPEED


@pytest.mark.parametrize(("kind", "off"), [(IdlingFake, ("idle",)), (Fake, ("set_torque", 0.0))])
async def test_a_wheel_is_not_driven_before_a_command_or_after_a_coast(kind, off):
    wheel = await wheel_at(10.0, kind, command="speed")
    await wheel.flush()
    assert wheel.torque_nm == 0
    await send(wheel, TORQUE)
    wheel.coast()
    await wheel.flush()
    assert wheel.device.commands == [off, ("set_speed", pytest.approx(10.16)), off]
    assert wheel.torque_nm == 0
    # The setpoint from before the coast would jerk a wheel that has slowed since.
    wheel.reading = WheelReading(0.0, 9.0)
    assert await send(wheel, 0.0) == ("set_speed", 9.0)


async def test_a_wheel_with_only_a_speed_loop_is_left_alone_until_driven_and_then_held():
    wheel = await wheel_at(10.0, command="speed", driver=Driver(speed_only=True))
    await wheel.flush()
    assert wheel.device.commands == []
    held = await send(wheel, TORQUE)
    wheel.coast()
    wheel.device.clock.jump_to(0.1)
    await wheel.flush()
    assert wheel.device.commands == [held, held]


@EITHER_AXIS
@EITHER_WAY
@pytest.mark.parametrize("share", [0.999, 1, 1.001, 1e6])
async def test_a_target_is_held_within_the_travel(axis, sign, share):
    end, keys = end_deg(axis, sign), {"azimuth": 5, "elevation": 7, "elevation_speed": 3}
    told = await send(await gimbal_at(), move(**keys | {axis: share * end}))
    assert told == ("move", move(**keys | {axis: min(share, 1) * end}))


@EITHER_AXIS
@EITHER_WAY
@pytest.mark.parametrize("share", [0, 0.01, 0.999, 1, 1.001, 1e6])
async def test_a_rate_is_held_within_the_limit_and_has_no_sign(axis, sign, share):
    top, key = AXES[axis].max_rate_deg_s, f"{axis}_speed"
    told = await send(await gimbal_at(), move(5, 7, **{key: sign * share * top}))
    assert told == ("move", move(5, 7, **{key: min(share, 1) * top}))


@pytest.mark.parametrize(
    ("asked", "sent"),
    [
        (move(999, 999), move(200, 80)),
        (move(-999, -999), move(-170, -60)),
        (move(0, 0, 99, 99), move(0, 0, 30, 20)),
        (move(0, 0, -99, -99), move(0, 0, 30, 20)),
    ],
)
async def test_both_axes_are_held_at_once(asked, sent):
    assert await send(await gimbal_at(), asked) == ("move", sent)


@NOT_FINITE
@pytest.mark.parametrize("key", ["azimuth", "elevation", "azimuth_speed", "elevation_speed"])
async def test_a_move_that_is_not_finite_is_refused_and_never_sent(key, bad):
    gimbal = await gimbal_at()
    with pytest.raises(BenchAbortedError, match="gimbal: refused"):
        gimbal.command(move(**{key: bad}))
    await gimbal.flush()
    assert gimbal.device.commands == []


async def test_a_gimbal_is_sent_each_move_once_and_nothing_else():
    gimbal = await gimbal_at()
    gimbal.brake()
    await gimbal.flush()
    for each in move(1), move(1), move(2):
        await send(gimbal, each)
    assert gimbal.device.commands == [("move", move(1)), ("move", move(2))]


async def test_a_move_is_judged_only_by_a_reading_taken_after_it_was_acknowledged():
    gimbal = await gimbal_at()
    for target in (0.05, -0.05):
        gimbal.command(move(target))
        assert not gimbal.has_read_since_move()
        gimbal.device.clock.jump_to(gimbal.device.clock.now() + 0.1)
        await gimbal.flush()
        assert not gimbal.has_read_since_move()
        await gimbal.poll()
        assert gimbal.has_read_since_move()


async def test_the_last_move_is_sent_again_after_one_that_may_have_arrived():
    gimbal = await gimbal_at()
    gimbal.device.errors["move"] = [None, ExchangeError("no reply")]
    moves = [move(1), move(50), move(1)]
    for each in moves:
        await send(gimbal, each)
    assert gimbal.device.commands == [("move", each) for each in moves]


@EITHER_AXIS
@EITHER_WAY
@pytest.mark.parametrize(("rate", "target"), [(10, 50), (10, 20.5), (-10, 50)])
async def test_braking_ends_as_soon_as_it_can_and_within_the_move(axis, sign, rate, target):
    gimbal = await gimbal_at(lambda t: pose(t, **{axis: sign * 20, f"{axis}_rate": sign * rate}))
    gimbal.command(move(**{axis: sign * target}, azimuth_speed=11))
    gimbal.brake()
    end = min(20 + 50 / AXES[axis].max_accel_deg_s2, target) if rate > 0 else 20
    assert gimbal.move == pytest.approx(move(**{axis: sign * end}, azimuth_speed=11))


@EITHER_AXIS
@EITHER_WAY
@EITHER_SIDE
async def test_an_axis_is_found_outside_its_travel_beyond_a_count(axis, sign, share, is_over):
    found = end_deg(axis, sign) + sign * share * (360 / AXES[axis].counts_per_turn + 0.1)
    complaints = (await gimbal_at(lambda t: pose(t, **{axis: found}))).outside_travel()
    assert [each.split(" is at ")[0] for each in complaints] == [f"the {axis}"] * is_over


@EITHER_AXIS
@EITHER_WAY
async def test_the_time_allowed_for_a_move_covers_the_slower_axis(axis, sign):
    gimbal = await gimbal_at(lambda t: pose(t, **{axis: 5}), driver=Driver(slow_s=3))
    gimbal.command(move(**{axis: 5 + sign * 40}))
    assert gimbal.time_to_arrive_s() == pytest.approx(4 + 10 / AXES[axis].max_accel_deg_s2 + 6)


async def test_a_move_to_where_the_gimbal_stands_is_allowed_no_time():
    gimbal = await gimbal_at()
    gimbal.command(move(0, 0, 0, 0))
    assert gimbal.time_to_arrive_s() == 0


async def test_a_gimbal_is_placed_no_finer_than_its_coarser_axis():
    assert (await gimbal_at()).count_rad == pytest.approx(radians(0.2))
    assert (await gimbal_at(azimuth=AXES["elevation"], elevation=AXES["azimuth"])).count_rad == (
        pytest.approx(radians(0.2))
    )


async def test_a_pose_is_carried_forward_from_the_newest_reading():
    gimbal = await gimbal_at(lambda t: pose(1.0, 10, 20, 2, -4))
    assert gimbal.pose_at(1.5) == pytest.approx((radians(11), radians(18)))


async def test_an_added_actuator_is_sent_nothing_until_it_is_commanded():
    magnet = await magnet_at(lambda t: 0.0)
    await magnet.flush()
    await send(magnet, 0.0)
    await magnet.flush()
    assert magnet.device.commands == [("move", 0.0)] * 2
