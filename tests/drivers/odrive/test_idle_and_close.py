"""Coasting between commands, housekeeping, and what a run leaves behind."""

from math import inf, tau

import pytest

from drivers import DeviceAlarmError, DeviceError, ExchangeError
from drivers.interfaces import HasHousekeeping, Idles, Peeks
from tests.drivers.odrive.rig import Rig, wheel_on

pytestmark = pytest.mark.usefixtures("virtual_time")

AS_FOUND = {
    "axis0.config.enable_watchdog": 0,
    "axis0.config.watchdog_timeout": 7,
    "axis0.controller.config.vel_limit": 3,
    "axis0.controller.config.enable_torque_mode_vel_limit": 0,
    "axis0.controller.config.input_mode": 2,
    "axis0.controller.config.control_mode": 2,
    "axis0.controller.input_vel": 0,
    "axis0.controller.input_torque": 0,
}
BY_FIRMWARE = {
    "0.5": {"axis0.motor.config.torque_lim": inf, "axis0.error": 0},
    "0.6": {
        "axis0.config.torque_soft_min": -inf,
        "axis0.config.torque_soft_max": 2.5,
        "axis0.active_errors": 0,
    },
}


@pytest.fixture(params=["0.5", "0.6"])
async def rig(request):
    as_found = AS_FOUND | BY_FIRMWARE[request.param]
    rig = Rig(request.param, saved=as_found)
    rig.firmware = request.param
    rig.changes = lambda: {path for path, value in as_found.items() if rig.get(path) != value}
    await rig.wheel.enable()
    return rig


async def test_an_idle_wheel_coasts_for_minutes_and_then_takes_a_command(rig, caplog):
    assert all(isinstance(rig.wheel, kind) for kind in (Idles, Peeks, HasHousekeeping))
    await rig.wheel.set_torque(0.05)
    for step in range(1, 240):
        rig.time_s = step / 2
        await rig.wheel.idle()
        assert (await rig.wheel.read()).speed_rad_s == pytest.approx(2.5, abs=1e-5)
    assert rig.get("axis0.current_state") == 1
    assert not rig.get("axis0.error" if rig.firmware == "0.5" else "axis0.active_errors")
    await rig.wheel.set_torque(0.05)
    assert rig.speed_at(120.0) == pytest.approx(5.0)
    assert not caplog.records


async def test_an_idle_that_is_lost_is_an_error_and_is_tried_again(rig):
    await rig.wheel.set_torque(0.05)
    rig.lose(b"w")
    with pytest.raises(DeviceError, match="did not go idle"):
        await rig.wheel.idle()
    rig.lose(b"nothing")
    await rig.wheel.idle()
    assert rig.speed_at(0.5) == 0.0


async def test_idle_turns_off_a_motor_whose_start_was_not_confirmed(rig):
    rig.lose(b"r axis0.current_state")
    with pytest.raises(ExchangeError):
        await rig.wheel.set_torque(0.05)
    assert rig.get("axis0.current_state") == 8
    rig.lose(b"nothing")
    await rig.wheel.idle()
    assert rig.get("axis0.current_state") == 1


@pytest.mark.parametrize("event", ["alarm", "reboot", "armed"])
async def test_what_happens_to_a_coasting_wheel_is_seen_within_seven_readings(rig, event):
    await rig.wheel.read()
    happen, error, cause = {
        "alarm": (rig.emulator.raise_alarm, DeviceAlarmError, "too hot"),
        "reboot": (rig.emulator.reboot, DeviceError, "rebooted"),
        "armed": (lambda: rig.send("w axis0.requested_state 8"), DeviceError, "another program"),
    }[event]
    happen()
    rig.send()
    with pytest.raises(error, match=cause):  # noqa: PT012
        for _ in range(7):
            await rig.wheel.read()


async def test_housekeeping_follows_the_power_drawn(rig):
    await rig.wheel.set_torque(0.1)
    rig.time_s = 0.9
    await rig.wheel.read()
    rig.line.sent.clear()
    assert await rig.wheel.read_housekeeping("bus_voltage") == 24.087744
    assert len(rig.line.sent) == 1
    assert await rig.wheel.read_housekeeping("temperature") == 31.5
    watts = 0.1 * 9.0 + 1.5 * 0.05 * 2.5**2
    assert await rig.wheel.read_housekeeping("current") == pytest.approx(watts / 24.0877, abs=1e-6)
    with pytest.raises(ValueError, match="bus_voltage, current, temperature"):
        await rig.wheel.read_housekeeping("voltage")


async def test_close_puts_back_every_setting_and_leaves_no_setpoint_or_error(rig, caplog):
    await rig.wheel.set_speed(5.0)
    await rig.wheel.set_torque(0.05)
    await rig.wheel.stop()
    await rig.wheel.enable()  # What it then finds is its own.
    rig.time_s = 30.0
    await rig.wheel.close()
    assert rig.changes() == set()
    assert not caplog.records
    rig.line.sent.clear()
    await rig.wheel.close()
    assert not rig.line.sent


@pytest.mark.parametrize("sign", [-1, 1])
async def test_a_speed_limit_that_would_trip_a_coasting_wheel_is_not_put_back(rig, sign):
    for step in range(1, 10):
        await rig.wheel.set_torque(sign * 0.1)
        rig.time_s = step / 2
    await rig.wheel.stop()
    await rig.wheel.close()
    assert rig.changes() == {"axis0.controller.config.vel_limit"}
    await wheel_on(rig.line, rig.firmware).enable()


async def test_close_leaves_a_held_speed_with_its_limits_and_its_watchdog(rig):
    await rig.wheel.set_speed(100.0)
    await rig.wheel.close()
    assert rig.get("axis0.controller.config.vel_limit") == pytest.approx(300 / tau)
    assert rig.speed_at(60.0) == pytest.approx(10.0)


async def test_close_rides_through_one_lost_line(rig):
    rig.line.sent.clear()
    rig.line.outward = lambda data: [data] * (len(rig.line.sent) != 8)
    await rig.wheel.close()
    assert rig.changes() == set()


async def test_close_on_a_dead_line_says_what_is_left(rig, caplog):
    rig.lose(b"")
    await rig.wheel.close()
    assert "may keep the run's" in caplog.text
