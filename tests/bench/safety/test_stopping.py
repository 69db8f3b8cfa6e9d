"""The safe stop: what each device is told, and what it takes to be confirmed safe."""

import asyncio
import random
from math import sqrt

import numpy as np
import pytest

from bench.profile.devices import WheelModelTable
from bench.runtime.handlers.wheel import WheelHandler
from bench.runtime.safety import safe_stop
from bench.runtime.safety.final_state import confirmed_states, describe_stops
from bench.runtime.safety.safe_stop import stop_safely, uninterrupted
from bench.runtime.safety.speed_trend import SpeedTrend
from bench.runtime.safety.wheel_stop import WheelSafeStop
from drivers import DeviceAlarmError, DeviceError, ExchangeError, LinkLostError, WheelReading
from tests.bench.safety.fakes import (
    ACCEL,
    EITHER_SIDE,
    EITHER_WAY,
    NOT_FINITE,
    SPEED,
    TORQUE,
    Driver,
    binding,
    fake_wheel,
    gimbal_at,
    magnet_at,
    pose,
    wheel_at,
    wheel_entry,
)

STOP = ("stop",)
DRIVEN_MODES = pytest.mark.parametrize("mode", ["hold", "spin-down"])


def within_a_round_of(time_s):
    return pytest.approx(time_s + 0.025, abs=0.0251)


async def stopped(handler, mode="coast", **errors):
    handler.device.errors = errors
    handler.device.told.clear()
    stop = handler.safe_stop(mode)
    unconfirmed = await stop_safely([stop], handler.device.clock)
    assert unconfirmed == ({handler.name: stop.unconfirmed} if stop.unconfirmed else {})
    return stop


async def driven_at(speed, **keys):
    wheel = await wheel_at(speed, **keys)
    wheel.command(0.0)
    return wheel


def tachometer(noise=0.0, step=0.0):
    return WheelModelTable(tachometer_noise_rad_s=noise, tachometer_step_rad_s=step)


@EITHER_WAY
@pytest.mark.parametrize(
    ("speed", "state"), [(0.01, "at rest"), (0.011, "coasting at {}0.011 rad/s")]
)
async def test_a_steady_wheel_is_told_to_stop_and_confirmed_after_a_watch(sign, speed, state):
    wheel = await driven_at(sign * speed)
    stop = await stopped(wheel)
    assert confirmed_states([stop]) == {"wheel1": state.format("-" * (sign < 0))}
    assert set(wheel.device.commands) == {STOP}
    assert wheel.device.clock.now() == within_a_round_of(0.35)


@EITHER_WAY
@pytest.mark.parametrize(("step", "rest"), [(0.5, 0.5), (3.0, 2.0)])
@EITHER_SIDE
async def test_rest_is_what_the_tachometer_cannot_tell_from_it(sign, step, rest, share, is_over):
    stop = await stopped(await wheel_at(sign * share * rest, model=tachometer(step=step)))
    assert stop.state.startswith("coasting" if is_over else "at rest")


@EITHER_WAY
@EITHER_SIDE
async def test_a_wheel_that_gains_speed_at_a_fifth_of_full_torque_is_unsafe(sign, share, is_over):
    wheel = await wheel_at(lambda t: sign * (10 + share * 0.2 * ACCEL * t))
    assert bool((await stopped(wheel)).unconfirmed) == is_over
    assert wheel.device.clock.now() == within_a_round_of(3.3 if is_over else 0.35)


@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize(
    ("keys", "friction"),
    [
        ({}, 0.25),
        ({"max_lost_torque_fraction": 0.1}, 0.2),
        ({"max_lost_torque_fraction": 9.0}, 0.5),
        ({"model": WheelModelTable(coulomb_friction_nm=0.3 * TORQUE)}, 0.5),
        ({"model": WheelModelTable(viscous_friction_nms=0.1 * TORQUE / 20)}, 0.3),
    ],
)
async def test_a_wheel_that_slows_by_more_than_friction_may_be_driven_backwards(
    sign, share, is_over, keys, friction
):
    wheel = await wheel_at(lambda t: sign * (20.5 - share * friction * ACCEL * t), **keys)
    stop = wheel.safe_stop("coast")
    for time_s in 0.0, 0.1, 0.2, 0.31:
        assert stop.unconfirmed.startswith("not steady" if time_s else "no answer")
        await stop.attempt(wheel.device.clock.jump_to(time_s))
    assert bool(stop.unconfirmed) == is_over
    assert (stop.deadline_s > 3.31) == is_over


@EITHER_WAY
async def test_a_wheel_driven_through_rest_and_on_backwards_is_unsafe(sign, caplog):
    wheel = await wheel_at(lambda t: sign * (40 - ACCEL * t))
    assert "not steady" in (await stopped(wheel)).unconfirmed
    assert wheel.device.clock.now() == pytest.approx(5 + 3.3, abs=0.2)
    assert caplog.text.count("watched until it rests") == 1


@EITHER_WAY
async def test_the_wait_for_a_braked_wheel_has_an_end(sign):
    wheel = await wheel_at(lambda t: sign * (20 - ACCEL * t))
    stop = wheel.safe_stop("coast")
    for time_s in 0.0, 0.25, 0.5:
        await stop.attempt(wheel.device.clock.jump_to(time_s))
    assert stop.deadline_s == pytest.approx(0.5 + 3.3)
    wheel.device.clock.jump_to(0.75)
    await stop.attempt(100.0)
    assert stop.deadline_s == pytest.approx(0.5 + 16 / (0.25 * ACCEL) + 3.3)


@EITHER_WAY
@EITHER_SIDE
@pytest.mark.parametrize(("gain", "margin"), [(0, 2), (8, -2)])
async def test_a_wheel_that_stays_at_its_top_speed_may_be_driven(
    sign, share, is_over, gain, margin
):
    """One that was seen to gain speed is suspected a little below it too."""
    top = SPEED + margin + (share - 1)
    stop = await stopped(await wheel_at(lambda t: sign * min(top - gain + ACCEL * t, top)))
    assert (stop.unconfirmed or "").startswith("not slowing from its top speed") == is_over
    assert bool(stop.unconfirmed) == is_over


@EITHER_WAY
@EITHER_SIDE
async def test_a_held_wheel_must_be_at_its_last_speed(sign, share, is_over, caplog):
    off = share * (2 + 0.125)
    wheel = await driven_at(50.0, model=tachometer(step=0.125))
    wheel.device.reading = lambda t: WheelReading(t, 50 + sign * off)
    stop = await stopped(wheel, "hold")
    assert stop.unconfirmed is None
    assert stop.state.startswith("coasting" if is_over else "held")
    assert set(wheel.device.commands) == {("set_speed", 50.0), *[STOP] * is_over}
    assert ("cannot hold, so it will coast" in caplog.text) == is_over


@EITHER_WAY
async def test_a_held_wheel_that_is_still_gaining_speed_is_not_yet_confirmed(sign):
    wheel = await driven_at(lambda t: sign * (50 + 0.3 * ACCEL * min(t, 0.75)))
    assert (await stopped(wheel, "hold")).state.startswith("held")
    assert wheel.device.clock.now() > 0.75


@EITHER_WAY
@pytest.mark.parametrize("share", [0.99, 1.01, 1.2])
async def test_a_wheel_is_never_held_above_its_top_speed(sign, share):
    held = sign * min(share, 1) * SPEED
    wheel = await driven_at(lambda t: held if t else sign * share * SPEED)
    assert (await stopped(wheel, "hold")).state == f"held at {held:g} rad/s by its own speed loop"
    assert set(wheel.device.commands) == {("set_speed", held)}


@NOT_FINITE
@DRIVEN_MODES
async def test_a_wheel_whose_last_speed_is_not_finite_coasts(bad, mode):
    wheel = await driven_at(lambda t: 0.0 if t else bad)
    wheel.device.clock.jump_to(1.0)
    assert confirmed_states([await stopped(wheel, mode)]) == {"wheel1": "at rest"}
    assert set(wheel.device.commands) == {STOP}


@DRIVEN_MODES
async def test_a_wheel_that_has_failed_or_was_never_read_coasts(mode):
    failed = await driven_at(50.0)
    failed.can_be_spared = lambda _: True
    failed.fail("hot")
    unread = WheelHandler(device := fake_wheel(50.0), wheel_entry(), binding("wheel1", device))
    for wheel in failed, unread:
        assert (await stopped(wheel, mode)).state == "coasting at 50 rad/s"
        assert set(wheel.device.commands) == {STOP}


async def test_holding_does_not_turn_on_a_motor_that_no_step_has_driven():
    wheel = await wheel_at(50.0)
    await stopped(wheel, "hold")
    assert set(wheel.device.commands) == {STOP}


@EITHER_WAY
@pytest.mark.parametrize("was_driven", [False, True])
async def test_a_wheel_is_spun_down_before_its_motor_is_turned_off(sign, was_driven):
    wheel = await (driven_at if was_driven else wheel_at)(lambda t: sign * max(40 - ACCEL * t, 0))
    stop = await stopped(wheel, "spin-down")
    assert describe_stops([stop]) == "wheel motors off; wheel1 is at rest"
    commands = wheel.device.commands
    first = commands.index(STOP)
    assert (set(commands[:first]), set(commands[first:])) == ({("set_speed", 0.0)}, {STOP})
    assert first * 0.05 > 5
    # It is watched afresh, since its motor may not have obeyed.
    assert len(commands[first:]) >= 7


@EITHER_WAY
async def test_a_wheel_that_does_not_spin_down_in_twice_the_time_coasts(sign, caplog):
    wheel = await driven_at(sign * 8.0)
    wheel.device.clock.jump_to(100.0)
    assert (await stopped(wheel, "spin-down")).state == f"coasting at {sign * 8} rad/s"
    assert wheel.device.commands.index(STOP) * 0.05 == pytest.approx(3.3 + 2, abs=0.11)
    assert "cannot spin-down, so it will coast: it stays at" in caplog.text


@EITHER_WAY
async def test_a_hold_is_given_no_time_to_slow_down(sign):
    assert (await driven_at(sign * 50.0)).safe_stop("hold").deadline_s == pytest.approx(2 * 3.3)


@EITHER_WAY
async def test_a_held_wheel_that_slows_is_not_taken_for_a_braked_one(sign):
    wheel = await driven_at(lambda t: sign * (50 - 4 * t))
    stop = wheel.safe_stop("hold")
    for time_s in 0.0, 0.2, 0.4:
        await stop.attempt(5 + wheel.device.clock.jump_to(time_s))
    assert stop.unconfirmed.startswith("not steady")
    assert stop.deadline_s == pytest.approx(2 * 3.3)


@EITHER_WAY
async def test_a_hold_is_watched_afresh_after_the_wheel_has_strayed(sign):
    wheel = await driven_at(lambda t: sign * (60.0 if 0.19 < t < 0.29 else 50.0))
    assert (await stopped(wheel, "hold")).state.startswith("held")
    assert wheel.device.clock.now() > 0.6


@EITHER_WAY
async def test_a_wheel_may_be_held_at_its_top_speed_though_it_gained_speed_on_the_way(sign):
    wheel = await driven_at(sign * SPEED)
    wheel.device.reading = lambda t: WheelReading(t, sign * min(SPEED - 1.9 + 4 * t, SPEED))
    assert (await stopped(wheel, "hold")).state.startswith("held")


@EITHER_WAY
async def test_a_wheel_that_refuses_to_hold_just_under_its_top_speed_coasts(sign):
    stop = await stopped(await driven_at(sign * (SPEED - 1)), "hold", set_speed=DeviceError("no"))
    assert confirmed_states([stop]) == {"wheel1": f"coasting at {sign * 99} rad/s"}


@EITHER_WAY
async def test_braking_never_shortens_a_deadline(sign):
    wheel = await driven_at(lambda t: sign * max(40 - ACCEL * t, 0))
    stop = await stopped(wheel, "spin-down", set_speed=DeviceError("refused"))
    assert (stop.state, stop.deadline_s) == ("at rest", pytest.approx(2 * 3.3 + 10))


@pytest.mark.parametrize(
    ("errors", "state"),
    [
        ([ExchangeError("mute")], "held"),
        ([ExchangeError("mute"), None, ExchangeError("mute")], "held"),
        ([ExchangeError("mute")] * 2, "coasting"),
        ([DeviceError("refused")], "coasting"),
    ],
)
async def test_a_hold_survives_one_failed_exchange_but_not_two_or_a_refusal(errors, state):
    stop = await stopped(await driven_at(50.0), "hold", set_speed=list(errors))
    assert confirmed_states([stop])["wheel1"].startswith(state)


@pytest.mark.parametrize(
    ("driver", "deadline_s"),
    [
        (Driver(), 5),
        (Driver(timeout_s=0.1), 5),
        (Driver(timeout_s=0.5), 7),
        (Driver(slow_s=0.5), 6),
    ],
)
async def test_a_gimbal_has_three_seconds_more_than_it_needs_to_brake(driver, deadline_s):
    gimbal = await gimbal_at(lambda t: pose(t, moving=True), driver=driver)
    gimbal.device.clock.jump_to(100.0)
    assert (await stopped(gimbal)).unconfirmed == "still moving"
    assert gimbal.device.clock.now() == within_a_round_of(100 + deadline_s)
    assert gimbal.device.told[:4] == [STOP, ("read",)] * 2
    assert gimbal.device.commands.count(STOP) == pytest.approx(deadline_s / 0.05, abs=1)


@pytest.mark.parametrize(("off_s", "reason"), [(2.9, None), (3.1, "still on")])
async def test_an_added_actuator_is_judged_by_its_own_kind(off_s, reason):
    magnet = await magnet_at(lambda t: float(t < off_s))
    stop = await stopped(magnet)
    assert stop.unconfirmed == reason
    assert confirmed_states([stop]) == ({} if reason else {"magnet": "in its safe state"})
    assert set(magnet.device.commands) == {STOP}


@pytest.mark.parametrize("method", ["stop", "read"])
@pytest.mark.parametrize("kind", [DeviceError, ExchangeError, LinkLostError, ZeroDivisionError])
@pytest.mark.parametrize("message", ["broken", ""])
async def test_a_device_that_fails_is_never_confirmed(method, kind, message):
    stop = await stopped(await gimbal_at(), **{method: kind(message)})
    assert describe_stops([stop]) == "gimbal is NOT CONFIRMED SAFE"
    assert (message or kind.__name__) in stop.unconfirmed
    assert stop.is_acknowledged == (method == "read")


@pytest.mark.parametrize("message", ["hot", ""])
async def test_an_alarm_confirms_nothing_unless_the_stop_is_acknowledged(message):
    stop = await stopped(await gimbal_at(), stop=DeviceAlarmError(message))
    assert describe_stops([stop]) == "gimbal is NOT CONFIRMED SAFE"
    assert (message or "DeviceAlarmError") in stop.unconfirmed


async def test_a_gimbal_in_alarm_is_given_time_to_brake_from_its_acknowledgement():
    gimbal = await gimbal_at()
    stop = await stopped(gimbal, stop=[ExchangeError("mute")] * 20, read=DeviceAlarmError("hot"))
    assert confirmed_states([stop]) == {"gimbal": "in alarm, at an unknown position (hot)"}
    assert gimbal.device.clock.now() == within_a_round_of(1 + 2 + 0.05)
    assert set(gimbal.device.commands) == {STOP}


async def test_an_added_actuator_in_alarm_is_confirmed_by_its_acknowledgement():
    magnet = await magnet_at(lambda t: 1.0)
    stop = await stopped(magnet, read=DeviceAlarmError("hot"))
    assert confirmed_states([stop]) == {"magnet": "in alarm, and gives no reading (hot)"}
    assert magnet.device.commands == [STOP]


@pytest.mark.parametrize(
    ("method", "error", "recovery"),
    [
        ("stop", LinkLostError("gone"), ["close", "open", "identify"]),
        ("read", DeviceError("rebooted"), ["enable"]),
        ("stop", DeviceError("refused"), []),  # Enabling it might resume its last command.
        ("read", ExchangeError("mute"), []),
    ],
)
async def test_a_device_is_recovered_once_and_as_its_failure_needs(method, error, recovery):
    gimbal = await gimbal_at(lambda t: pose(t, 10, 20, moving=t < 0.07))
    stop = await stopped(gimbal, **{method: [error]})
    assert describe_stops([stop]) == "gimbal is at rest at azimuth 10.0 deg, elevation 20.0 deg"
    assert [name for (name,) in gimbal.device.commands] == ["stop", *recovery, "stop", "stop"]


async def test_a_lost_link_is_tried_until_the_deadline_and_named_as_the_cause():
    gimbal = await gimbal_at()
    stop = await stopped(gimbal, stop=[LinkLostError("gone")], open=DeviceError("no such port"))
    assert stop.unconfirmed == "gone"
    assert gimbal.device.commands.count(("open",)) >= 99


async def test_a_device_that_hangs_holds_up_no_other_and_is_given_up(monkeypatch):
    monkeypatch.setattr(safe_stop, "_FIRST_ROUND_WALL_S", 0.0)
    monkeypatch.setattr(safe_stop, "_ROUND_S", 0.01)
    hung, calls = fake_wheel(0.0), []

    async def hang():
        calls.append("begun")
        try:
            await asyncio.Event().wait()
        finally:
            await asyncio.sleep(0)
            calls.append("ended")

    hung.stop = hang
    wheels = {"wheel1": hung, "wheel2": fake_wheel(0.0, hung.clock)}
    stops = [WheelSafeStop(name, wheels[name], wheel_entry(), "coast", None) for name in wheels]
    stops[0].deadline_s = 0.03
    assert await stop_safely(stops, hung.clock) == {"wheel1": "no answer"}
    assert calls == ["begun", "ended"]


@pytest.mark.parametrize(("name", "first_s"), [("virtual", 0.5), ("real", 0.05)])
async def test_only_virtual_time_waits_for_the_first_commands_to_leave(monkeypatch, name, first_s):
    wait, timeouts = asyncio.wait, []
    monkeypatch.setattr(
        asyncio, "wait", lambda tasks, timeout: timeouts.append(timeout) or wait(tasks)
    )
    wheel = await wheel_at(0.0)
    wheel.device.clock.name = name
    await stopped(wheel)
    assert timeouts[:3] == [first_s, 0.05, 0.05]


async def test_a_bench_with_no_actuators_has_nothing_to_stop():
    assert await stop_safely([], fake_wheel(0.0).clock) == {}


@pytest.mark.parametrize("cancels", [0, 1, 3])
async def test_the_stop_is_finished_however_often_it_is_cancelled(cancels):
    release, done = asyncio.Event(), []

    async def work():
        done.append(await release.wait())
        return "safe"

    task = asyncio.create_task(uninterrupted(work()))
    for count in range(cancels):
        await asyncio.sleep(0)
        task.cancel(f"signal {count}")
    await asyncio.sleep(0)
    release.set()
    if cancels:
        with pytest.raises(asyncio.CancelledError, match="signal 0"):
            await task
    else:
        assert await task == "safe"
    assert done == [True]


@EITHER_WAY
@pytest.mark.parametrize(("noise", "step"), [(0.0, 0.0), (2.0, 0.0), (0.0, 0.5)])
@pytest.mark.parametrize("count", [2, 3, 11])
def test_the_trend_is_a_fitted_line_within_five_sigmas_and_the_rounding(sign, noise, step, count):
    draw, trend = random.Random(1), SpeedTrend(wheel_entry(model=tachometer(noise, step)))
    times = np.linspace(7, 7.5, count)
    speeds = [3 * t + draw.gauss(0, 0.1) - 22 for t in times]
    assert list(trend.ranges()) == []
    for t, speed in zip(times, speeds, strict=True):
        trend.add(WheelReading(t, sign * speed))
    (slope, _), squares, *_ = np.polyfit(times, speeds, 1, full=True)
    sigma = max(noise, sqrt(sum(squares / (count - 2)))) / sqrt(count * times.var())
    error = 5 * sigma + 1.5 * step / 0.5
    assert list(trend.ranges())[-1] == pytest.approx((slope - error, slope + error), abs=1e-5)
    assert trend.error_rad_s == step + 3 * noise


@pytest.mark.parametrize(
    ("noise", "step", "watch_s"),
    [(0, 0, 0.3), (0, 2, 3.75), (1, 0, 46.875 ** (1 / 3)), (0.5, 2, 6.0214), (0, 99, 30)],
)
async def test_a_poor_tachometer_lengthens_the_deadline(noise, step, watch_s):
    wheel = await wheel_at(0.0, model=tachometer(noise, step))
    assert wheel.safe_stop("coast").deadline_s == pytest.approx(3 + watch_s, abs=1e-3)
