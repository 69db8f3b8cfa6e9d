"""A device that is silent, implausible or not doing as it is told stops the run."""

from math import copysign, radians

import pytest

from bench.profile import GyroEntry
from bench.runtime.handlers.gyro import GyroHandler
from drivers import (
    DeviceAlarmError,
    DeviceError,
    ExchangeError,
    GyroReading,
    LinkLostError,
    WheelReading,
)
from sim_fallback.models import GimbalAxisModel
from tests.bench.safety.fakes import (
    ACCEL,
    AXES,
    EITHER_AXIS,
    EITHER_SIDE,
    EITHER_WAY,
    NOT_FINITE,
    SPEED,
    TORQUE,
    Driver,
    Fake,
    aborts,
    binding,
    gimbal_at,
    magnet_at,
    move,
    poll_at,
    pose,
    send,
    started,
    tick,
    wheel_at,
)


async def poll_until(handler, end_s):
    start_s = handler.device.clock.now()
    for count in range(1, round((end_s - start_s) * handler.rate_hz) + 1):
        await poll_at(handler, start_s + count / handler.rate_hz)


async def spared(speed=0.0, **keys):
    """A wheel that was being driven, and has failed at 1 s with a spare to take over."""
    wheel = await wheel_at(speed, **keys)
    wheel.can_be_spared = lambda _: True
    await send(wheel, 0.01)
    wheel.device.errors["read"] = [DeviceAlarmError("hot")]
    await poll_at(wheel, 1.0)
    return wheel


@pytest.mark.parametrize("kind", [DeviceError, LinkLostError, DeviceAlarmError])
@pytest.mark.parametrize(("method", "work"), [("read", "poll"), ("set_torque", "flush")])
async def test_a_lost_link_a_refusal_or_an_alarm_stops_the_run_at_once(kind, method, work):
    wheel = await wheel_at(0.0)
    wheel.device.errors[method] = kind("broken")
    with aborts("wheel1: broken"):
        await getattr(wheel, work)()
    assert wheel.failed_exchanges == 0


async def test_failed_exchanges_are_counted_and_each_burst_is_reported_once():
    wheel = await wheel_at(0.0)
    wheel.device.errors["read"] = [ExchangeError(name) for name in "abcd"]
    for time_s in 0.5, 1.0, 2.0, 3.01, 3.02:
        await poll_at(wheel, time_s)
    assert wheel.failed_exchanges == 4
    assert tick(wheel, 3.02) == [("glitch", "wheel1: a"), ("glitch", "wheel1: d")]
    assert tick(wheel, 3.03) == []


@pytest.mark.parametrize(
    ("keys", "limit_s"),
    [
        ({}, 1),
        ({"stale_after_s": 0.25}, 0.25),
        ({"driver": Driver(slow_s=2)}, 6),
        ({"driver": Driver(slow_s=2), "stale_after_s": 1.0}, 1),
    ],
)
async def test_a_device_with_no_good_reading_goes_stale(keys, limit_s):
    wheel = await wheel_at(0.0, **keys)
    await poll_at(wheel, 10.0)
    assert tick(wheel, 10 + limit_s) == []
    with aborts(r"wheel1: no reading for .*\)\.$"):
        tick(wheel, 10.01 + limit_s)


@pytest.mark.parametrize("recovers", [False, True])
async def test_a_device_that_reads_but_acknowledges_no_command_goes_stale(recovers):
    wheel = await wheel_at(0.0)
    wheel.device.errors["set_torque"] = [ExchangeError("mute")] * (2 if recovers else 3)
    for time_s in 5.0, 5.5, 6.0:
        await poll_at(wheel, time_s)
        await wheel.flush()
        tick(wheel, time_s)
    with aborts(r"no command acknowledged for 1\.01 s .* Last failure: mute", not recovers):
        assert tick(wheel, 6.01) == []


async def test_a_device_gets_one_turn_in_each_of_its_own_periods():
    wheel = await wheel_at(0.0)
    assert [wheel.take_turn(count / 100) for count in range(200)] == [True, False] * 100


@EITHER_WAY
@pytest.mark.parametrize("has_spare", [False, True])
async def test_an_overspeed_stops_the_run_even_with_a_spare(sign, has_spare):
    wheel = await wheel_at(lambda t: sign * (1.05 * SPEED + (0.01 if t > 1 else 0)))
    wheel.can_be_spared = lambda _: has_spare
    await poll_at(wheel, 1.0)
    with aborts("wheel1: overspeed"):
        await poll_at(wheel, 2.0)


@EITHER_WAY
@pytest.mark.parametrize(("excess", "is_believed"), [(0, True), (0.01, False)])
async def test_a_speed_that_the_wheel_cannot_have_reached_is_left_out(sign, excess, is_believed):
    reached = 10 + sign * (2 * ACCEL * 0.125 + 2 + excess)
    wheel = await wheel_at(lambda t: reached if t > 1 else 10.0)
    await poll_at(wheel, 1.0)
    await poll_at(wheel, 1.125)
    assert wheel.reading == ((1.125, reached) if is_believed else (1.0, 10.0))
    assert wheel.failed_exchanges == (not is_believed)


@EITHER_AXIS
@EITHER_WAY
@EITHER_SIDE
async def test_a_position_that_the_axis_cannot_have_reached_is_left_out(axis, sign, share, is_over):
    jump = sign * share * (AXES[axis].max_rate_deg_s * (0.5 + 0.25 + 0.125) + 2)
    gimbal = await gimbal_at(
        lambda t: pose(t, **{axis: 10 + jump * (t > 1)}), driver=Driver(slow_s=0.125)
    )
    await poll_at(gimbal, 1.0)
    await poll_at(gimbal, 1.5)
    assert (gimbal.reading.time_s, gimbal.failed_exchanges) == ((1.0, 1) if is_over else (1.5, 0))


@NOT_FINITE
async def test_a_reading_that_is_not_finite_is_left_out(bad):
    def value(t):
        return bad if t == 0.5 else 0.0

    async def gyro_at(reading):
        device, entry = Fake(reading), GyroEntry.model_construct(driver=Driver())
        return await started(GyroHandler(device, entry, binding("gyro", device)))

    for handler in (
        await wheel_at(value),
        await gimbal_at(lambda t: pose(t, azimuth=value(t))),
        await gimbal_at(lambda t: pose(t, elevation=value(t))),
        await gyro_at(lambda t: GyroReading(t, (0.0, value(t), 0.0), (0.0, 0.0, 0.0))),
        await gyro_at(lambda t: GyroReading(t, (0.0, 0.0, 0.0), (0.0, 0.0, value(t)))),
        await magnet_at(value),
    ):
        await poll_at(handler, 0.25)
        await poll_at(handler, 0.5)
        assert (handler.reading[0], handler.failed_exchanges) == (0.25, 1)


@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize("fraction", [None, 0.5])
@pytest.mark.parametrize("asked", [0, 1], ids=["runs away", "falls short"])
async def test_a_wheel_that_does_not_follow_its_torque(sign, share, is_over, fraction, asked):
    keys = {"max_lost_torque_fraction": fraction} if fraction else {}
    accel = sign * (asked - share * (fraction or 0.25)) * ACCEL
    wheel = await wheel_at(lambda t: accel * t, rate_hz=10, **keys)
    if asked:
        await send(wheel, sign * TORQUE)
    with aborts("wheel1: following error", is_over):
        await poll_until(wheel, 12)
    assert wheel.failed_exchanges == 0


@EITHER_WAY
@pytest.mark.parametrize(("rate_hz", "average_s"), [(50, 2), (5, 4)])
async def test_missing_torque_is_averaged_over_two_seconds_or_twenty_readings(
    sign, rate_hz, average_s
):
    wheel = await wheel_at(0.0, rate_hz=rate_hz)
    await send(wheel, sign * TORQUE)
    with aborts("following error"):
        await poll_until(wheel, 5)
    # An exponential average reaches a quarter after ln(4/3) of its time.
    assert 0 < wheel.reading.time_s - 0.2877 * average_s < 1 / rate_hz


async def test_a_torque_that_was_not_acknowledged_is_not_expected_of_the_wheel():
    wheel = await wheel_at(0.0)
    wheel.device.errors["set_torque"] = ExchangeError("mute")
    await send(wheel, TORQUE)
    await poll_until(wheel, 1)
    assert wheel.reading == (1.0, 0.0)


async def test_a_repeated_reading_does_no_harm():
    wheel = await wheel_at(3.0)
    await wheel.poll()
    gimbal = await gimbal_at()
    await send(gimbal, move(10))
    await gimbal.poll()
    assert (wheel.failed_exchanges, gimbal.failed_exchanges) == (0, 0)


async def test_a_spared_wheel_is_stopped_once_and_never_driven_again():
    wheel = await spared()
    for _ in range(2):
        await send(wheel, TORQUE)
    assert wheel.device.commands == [("set_torque", 0.01), ("stop",)]
    assert (wheel.is_retired, wheel.torque_nm) == (True, 0)
    assert tick(wheel, 100.0) == [("wheel-lost", "going on without wheel1: hot")]


@pytest.mark.parametrize(
    ("keys", "can_run_away"),
    [({}, True), ({"command": "speed"}, False), ({"driver": Driver(watchdog=True)}, False)],
)
async def test_a_spared_wheel_that_could_run_away_must_acknowledge_its_stop(keys, can_run_away):
    wheel = await spared(**keys)
    wheel.device.errors["stop"] = ExchangeError("mute")
    await wheel.flush()
    tick(wheel, 2.0)
    with aborts("may still be driving", can_run_away):
        assert tick(wheel, 2.01) == []


@EITHER_WAY
async def test_a_spared_wheel_is_still_watched_for_overspeed(sign):
    wheel = await spared(sign * SPEED)
    wheel.device.reading = lambda t: WheelReading(t, sign * 1.06 * SPEED)
    with aborts("overspeed"):
        await poll_at(wheel, 2.0)


@EITHER_AXIS
@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize("limit", [None, 5.0])
async def test_an_axis_that_stays_short_of_its_target(axis, sign, share, is_over, limit):
    gimbal = await gimbal_at(**{"max_following_error_deg": limit} if limit else {})
    await send(gimbal, move(**{axis: sign * share * (limit or 2)}))
    with aborts(f"gimbal: following error: the {axis} is", is_over):
        await poll_until(gimbal, 3)
    assert gimbal.failed_exchanges == 0


@EITHER_AXIS
@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize("slow_s", [0, 0.5])
async def test_a_moving_axis_may_also_lag_by_its_delay(axis, sign, share, is_over, slow_s):
    # The ideal axis itself loses this much while it gains speed.
    lost = 0.5 * 4**2 / AXES[axis].max_accel_deg_s2
    lag = share * (2 + 4 * (0.25 + 2 / 10 + slow_s))
    gimbal = await gimbal_at(
        lambda t: pose(t, **{axis: sign * max(4 * (t - 1) - lost - lag, 0)}),
        driver=Driver(slow_s=slow_s),
    )
    await poll_at(gimbal, 1.0)
    await send(gimbal, move(**{axis: sign * 50, f"{axis}_speed": 4}))
    with aborts(f"following error: the {axis} is", is_over):
        await poll_until(gimbal, 6)
    assert gimbal.failed_exchanges == 0


@EITHER_AXIS
@EITHER_WAY
@pytest.mark.parametrize("target", [0, -20], ids=["told to stay", "told to go the other way"])
async def test_an_axis_that_runs_away_is_stopped(axis, sign, target):
    gimbal = await gimbal_at(lambda t: pose(t, **{axis: sign * 3 * t}))
    await send(gimbal, move(**{axis: sign * target}))
    with aborts(f"following error: the {axis} is"):
        await poll_until(gimbal, 1.3)


@EITHER_AXIS
@EITHER_WAY
async def test_a_stuck_axis_is_not_excused_by_a_stream_of_small_moves(axis, sign):
    gimbal = await gimbal_at()

    async def follow():
        for count in range(1, 40):
            await send(gimbal, move(**{axis: sign * 0.1 * count}))
            await poll_at(gimbal, 0.1 * count)

    with aborts(f"following error: the {axis} is"):
        await follow()


@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize(
    ("rate", "target", "ideal"),
    [
        (0, -50, 0.5 / 60),
        (5, 50, 20 + 0.5 * 4**2 / 60),
        # One that is to turn back runs on for its delay, and then has to brake.
        (5, -5, 5 * 0.45 + 0.5 * 6**2 / 60),
    ],
)
async def test_an_early_axis_is_judged_from_where_it_is(sign, share, is_over, rate, target, ideal):
    """It is found at 10 deg and sent elsewhere at 1 deg/s. `ideal` is where that leads in 10 s."""
    gimbal = await gimbal_at(lambda t: pose(t, sign * 10 * (t > 0), 0, sign * rate))
    await send(gimbal, move(sign * 40, azimuth_speed=1))
    await poll_at(gimbal, 0.5)
    await send(gimbal, move(sign * target, azimuth_speed=1))
    reached = ideal - copysign(share * (2 + 0.45), target)
    gimbal.device.reading = lambda t: pose(t, sign * reached)
    with aborts("following error", is_over):
        await poll_at(gimbal, 10.5)
    assert gimbal.failed_exchanges == 0


@EITHER_AXIS
@EITHER_WAY
async def test_an_axis_is_judged_from_where_it_was_found(axis, sign):
    gimbal = await gimbal_at(lambda t: pose(t, **{axis: sign * 50}))
    await send(gimbal, move())
    await poll_until(gimbal, 0.3)
    with aborts(f"following error: the {axis} is"):
        await poll_until(gimbal, 2.5)


@EITHER_WAY
async def test_an_axis_that_is_only_late_may_finish_after_the_ideal_one(sign):
    gimbal = await gimbal_at()
    late = GimbalAxisModel(gimbal.entry.parameters()[0])
    late.advance_to(100.4)
    late.move_to(radians(sign * 60), radians(30))

    def reading(t):
        late.advance_to(max(t, 100.4))
        return pose(t)._replace(azimuth_rad=late.position_rad)

    gimbal.device.reading = reading
    await poll_at(gimbal, 100.0)
    await send(gimbal, move(sign * 60, azimuth_speed=30))
    await poll_until(gimbal, 104)
    assert gimbal.reading.azimuth_rad == pytest.approx(radians(sign * 60))
