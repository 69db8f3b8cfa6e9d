from dataclasses import replace
from math import copysign, exp, inf, nan
from random import Random
from statistics import fmean, stdev

import pytest

from sim_fallback.models import WheelModel, WheelParameters


def wheel(**changes):
    return WheelModel(replace(WheelParameters(0.02, 0.2, 50.0), **changes), Random(1))


def speed_at(model, time_s):
    model.advance_to(time_s)
    return model.speed_rad_s


def test_torque_and_speed_are_limited():
    model = wheel()
    model.set_torque(-5.0)
    assert speed_at(model, 1.0) == pytest.approx(-10.0)
    assert speed_at(model, 100.0) == -50.0
    model.set_speed(900.0)
    assert speed_at(model, 200.0) == 50.0


def test_viscous_friction_gives_exponential_decay():
    model = wheel(viscous_friction_nms=0.01, initial_speed_rad_s=40.0)
    assert speed_at(model, 3.0) == pytest.approx(40.0 * exp(-1.5), rel=1e-12)


def test_coulomb_friction_stops_the_wheel_and_holds_it_until_overcome():
    model = wheel(coulomb_friction_nm=0.02, initial_speed_rad_s=4.0)
    assert speed_at(model, 3.0) == pytest.approx(1.0)
    assert speed_at(model, 5.0) == 0.0
    model.set_torque(-0.02)
    assert speed_at(model, 6.0) == 0.0
    model.set_torque(-0.03)
    assert speed_at(model, 8.0) == pytest.approx(-1.0)


@pytest.mark.parametrize("seed", range(20))
def test_random_commands_match_small_euler_steps(seed):
    random = Random(seed)
    coulomb, viscous = random.choice([0, 0.01, 0.08]), random.choice([0, 0.002, 0.03])
    speed, dt = random.uniform(-12, 12), 2e-4
    model = wheel(
        max_speed_rad_s=12.0,
        coulomb_friction_nm=coulomb,
        viscous_friction_nms=viscous,
        initial_speed_rad_s=speed,
    )
    for leg in range(1, 6):
        by_speed, torque, goal = leg % 2, random.uniform(-0.2, 0.2), random.uniform(-12, 12)
        model.set_speed(goal) if by_speed else model.set_torque(torque)
        for _ in range(10_000):
            motor = copysign(0.2, goal - speed) if by_speed else torque
            speed += (motor - copysign(coulomb, speed) - viscous * speed) / 0.02 * dt
            speed = min(max(speed, -12.0), 12.0)
        assert speed_at(model, 2.0 * leg) == pytest.approx(speed, abs=0.01)


def test_how_time_is_cut_up_changes_nothing():
    whole, cut = (
        wheel(coulomb_friction_nm=0.01, viscous_friction_nms=1e-3, initial_speed_rad_s=9.0)
        for _ in range(2)
    )
    whole.set_torque(-0.1)
    cut.set_torque(-0.1)
    for step in range(700):
        cut.advance_to(step / 100)
    assert speed_at(cut, 7.0) == speed_at(whole, 7.0) < 0.0


def test_the_tachometer_rounds_and_has_seeded_noise():
    assert wheel(tachometer_step_rad_s=0.25, initial_speed_rad_s=-1.2).measure() == -1.25
    first, second = (wheel(tachometer_noise_rad_s=0.5, initial_speed_rad_s=3.0) for _ in range(2))
    readings = [first.measure() for _ in range(5000)]
    assert readings == [second.measure() for _ in range(5000)]
    assert (fmean(readings), stdev(readings)) == pytest.approx((3.0, 0.5), abs=0.03)
    assert first.speed_rad_s == 3.0


@pytest.mark.parametrize(
    ("name", "value"),
    [("inertia_kg_m2", 0.0), ("coulomb_friction_nm", -1.0), ("initial_speed_rad_s", 51.0)],
)
def test_impossible_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        wheel(**{name: value})


@pytest.mark.parametrize(
    ("call", "value"),
    [("set_torque", nan), ("set_speed", inf), ("advance_to", -1.0), ("advance_to", nan)],
)
def test_impossible_commands_are_refused(call, value):
    with pytest.raises(ValueError, match=str(value)):
        getattr(wheel(), call)(value)


@pytest.mark.parametrize("seed", range(12))
def test_lag_and_latency_match_small_euler_steps(seed):
    random = Random(seed)
    coulomb, viscous = random.choice([0, 0.01, 0.05]), random.choice([0, 0.01])
    lag_s, late, period = random.choice([0.004, 0.05, 0.6]), random.choice([0, 130, 700]), 500
    speed, dt = random.uniform(-1, 1), 2e-4
    model = wheel(
        coulomb_friction_nm=coulomb,
        viscous_friction_nms=viscous,
        initial_speed_rad_s=speed,
        lag_s=lag_s,
        latency_s=late * dt,
    )
    torques, speeds, motor, angle = [random.uniform(-0.2, 0.2) for _ in range(30)], [], 0.0, 0.0
    for step in range(period * len(torques)):
        speeds.append(speed)
        if step % period == 0:
            model.advance_to(step * dt)
            assert model.state_at(step * dt) == pytest.approx((speed, angle), abs=0.02)
            assert model.measure() == pytest.approx(speeds[max(step - late, 0)], abs=0.02)
            model.set_torque(torques[step // period])
        wanted = torques[(step - late) // period] if step >= late else 0.0
        motor += (wanted - motor) * (1 - exp(-dt / lag_s))
        speed += (motor - copysign(coulomb, speed) - viscous * speed) / 0.02 * dt
        angle += speed * dt


@pytest.mark.parametrize("setpoint", [0.6, -0.6])
def test_the_speed_loop_ramps_to_the_speed_that_its_tachometer_calls_the_setpoint(setpoint):
    model = wheel(setpoint_ramp_s=0.1, tachometer_scale_error=0.2, coulomb_friction_nm=0.01)
    model.set_speed(setpoint)
    assert speed_at(model, 0.05) == pytest.approx(setpoint / 2.4)
    assert (speed_at(model, 3.0), model.measure()) == pytest.approx((setpoint / 1.2, setpoint))


def test_a_failure_overtakes_commands_that_are_on_their_way():
    model = wheel(latency_s=1.0)
    model.set_torque(0.1)
    assert model.state_at(2.0)[0] == pytest.approx(5.0)
    model.advance_to(0.5)
    model.change(replace(model.parameters, max_torque_nm=0.02))
    assert speed_at(model, 2.0) == pytest.approx(1.0)
