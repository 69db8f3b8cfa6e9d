"""What `identify` and `enable` make of boards as they come: any firmware, and set up badly."""

import asyncio
from math import tau

import pytest

from drivers import DeviceError
from drivers.odrive import decode_capture
from tests.drivers.links.memory_line import MemoryLine
from tests.drivers.odrive.rig import Rig, wheel_on

pytestmark = pytest.mark.usefixtures("virtual_time")

GAIN, INTEGRAL = (f"axis0.controller.config.vel_{name}" for name in ("gain", "integrator_gain"))
FACTORY_GAINS = {GAIN: 1 / 6, INTEGRAL: 1 / 3}


def calling_itself(*version):
    parts = ("fw_version_major", "fw_version_minor", "fw_version_revision")
    return dict(zip(parts, version, strict=True))


@pytest.mark.parametrize("revision", [3, 4, 5, 6])
async def test_each_supported_revision_runs_a_wheel(revision):
    rig = Rig("0.5", revision)
    await rig.wheel.enable()
    await rig.wheel.set_torque(0.05)
    rig.time_s = 0.5
    assert (await rig.wheel.read()).speed_rad_s == pytest.approx(2.5, abs=1e-5)
    await rig.wheel.stop()


def test_a_capture_of_0_5_3_is_decoded():
    assert [record["value"] for record in decode_capture(b"0d*84\r\n2048d\r\n")] == [0, 2048]


@pytest.mark.parametrize(
    ("firmware", "version"), [("0.5", (0, 0, 0)), ("0.5", (0, 5, 1)), ("0.6", (0, 0, 0))]
)
async def test_a_wrong_version_number_is_warned_of_and_the_properties_decide(
    firmware, version, caplog
):
    rig = Rig(firmware, saved=calling_itself(*version))
    assert f"(taken as {firmware})" in await rig.wheel.identify()
    assert f"answers as {firmware}" in caplog.text
    await rig.wheel.enable()


@pytest.mark.parametrize("firmware", [("0.5", 1), ("0.6", 10)])
async def test_a_right_version_number_does_not_hide_other_firmware(firmware):
    rig = Rig(*firmware, saved=calling_itself(0, 5, 6))
    with pytest.raises(DeviceError, match="it has no axis0"):
        await wheel_on(rig.line, "0.5", check_version=False).identify()


async def test_the_number_of_another_series_needs_the_override():
    rig = Rig("0.6", saved=calling_itself(0, 7, 0))
    with pytest.raises(DeviceError, match="check_version = false"):
        await rig.wheel.identify()
    await wheel_on(rig.line, "0.6", check_version=False).enable()


@pytest.mark.parametrize("call", ["identify", "enable"])
async def test_the_first_request_may_be_lost(call):
    rig = Rig()
    rig.line.outward = lambda data: [data] * (len(rig.line.sent) > 1)
    await getattr(rig.wheel, call)()


async def test_a_board_may_be_restarted_during_a_long_prompt_before_enable():
    rig = Rig()
    await rig.wheel.identify()
    rig.time_s = 600.0
    rig.emulator.reboot()
    await rig.wheel.enable()


async def test_a_slow_line_is_given_time_to_carry_the_bytes():
    class SlowLine(MemoryLine):
        async def read(self):
            await asyncio.sleep((len(self.sent[-1]) + len(self.on_the_way[0])) * 10 / self.baud)
            return await super().read()

    line = SlowLine(Rig().emulator.receive)
    line.baud = 1200
    await wheel_on(line, timeout_s=0.05).enable()


async def test_a_build_that_cannot_change_state_is_refused_before_any_setting_changes():
    rig = Rig("0.5", 3)
    rig.line.receive = lambda data: (
        b"not implemented*59\r\n" if b"requested_state" in data else rig.emulator.receive(data)
    )
    with pytest.raises(DeviceError, match=r"0\.5\.3 do so"):
        await rig.wheel.enable()
    assert rig.get("axis0.controller.config.vel_limit") == 2


@pytest.mark.parametrize(
    ("firmware", "saved", "cause"),
    [
        ("0.5", {"axis0.encoder.is_ready": 0}, "encoder is not ready.*index search"),
        ("0.5", {"axis0.motor.is_calibrated": 0}, "motor is not calibrated"),
        ("0.6", {"axis0.config.motor.phase_inductance_valid": 0}, "motor is not calibrated"),
        ("0.5", {"axis0.motor.config.current_lim": 2}, r"2 A at 0\.04 N m/A gives 0\.08 N m"),
        ("0.6", {"axis0.config.motor.current_soft_max": 2}, r"gives 0\.08 N m"),
        ("0.5", {"config.enable_brake_resistor": 0}, r"no brake resistor.* 2\.41 rad/s"),
        ("0.6", {"config.dc_max_negative_current": -0.01}, "no brake resistor"),
        ("0.6", {"axis0.config.init_torque": -0.01}, "init_torque"),
    ],
)
async def test_a_board_that_is_not_set_up_is_refused_and_nothing_is_written(firmware, saved, cause):
    rig = Rig(firmware, saved=saved)
    with pytest.raises(DeviceError, match=cause):
        await rig.wheel.enable()
    await rig.wheel.close()
    assert rig.commands() == {"r", "f"}


@pytest.mark.parametrize(("limit_a", "warns"), [(-0.5, True), (-1.3, False)])
async def test_a_supply_that_takes_only_part_of_the_braking_is_warned_of(limit_a, warns, caplog):
    saved = {"config.enable_brake_resistor": 0, "config.dc_max_negative_current": limit_a}
    await Rig(saved=saved).wheel.enable()  # 0.1 N m at 300 rad/s is 1.25 A at 24 V.
    assert ("full braking can trip it" in caplog.text) == warns


@pytest.mark.parametrize(
    ("inertia", "gains", "fault"),
    [
        (0.021, FACTORY_GAINS, "too slow"),
        (2e-5, FACTORY_GAINS, "too fast"),
        (0.021, {GAIN: 1.0, INTEGRAL: 10.0}, "poorly damped"),
    ],
)
async def test_bad_speed_gains_are_refused_before_anything_moves(inertia, gains, fault):
    rig = Rig(saved=gains, inertia_kg_m2=inertia, needs_speed_loop=True)
    with pytest.raises(DeviceError, match=fault):
        await rig.wheel.enable()
    assert rig.commands() == {"r", "f"}


async def test_bad_speed_gains_leave_torque_mode_usable(caplog):
    rig = Rig(saved=FACTORY_GAINS, inertia_kg_m2=0.021)
    await rig.wheel.enable()
    assert "takes only torque" in caplog.text
    with pytest.raises(DeviceError, match=r"starting from 2\.64 and 13\.2"):
        await rig.wheel.set_speed(10.0)
    assert rig.speed_at(0.5) == 0.0
    await rig.wheel.set_torque(0.021)
    assert rig.speed_at(1.0) == pytest.approx(0.5)


async def test_the_advised_gains_are_accepted_and_settle_a_step():
    rig = Rig(saved={GAIN: 2.64, INTEGRAL: 13.2}, inertia_kg_m2=0.021, needs_speed_loop=True)
    await rig.wheel.enable()
    speeds = []
    for step in range(1, 100):
        await rig.wheel.set_speed(3.0)
        speeds.append(rig.speed_at(step / 50))
    assert max(speeds) < 3.05
    assert speeds[-1] == pytest.approx(3.0, abs=1e-3)


@pytest.mark.parametrize("firmware", ["0.5", "0.6"])
@pytest.mark.parametrize("speed", [-330.0, 200.0])
async def test_enable_never_closes_the_loop_on_a_wheel_that_is_spinning(firmware, speed):
    rig = Rig(firmware, speed=speed)
    await rig.wheel.enable()
    assert b"requested_state 8" not in b"".join(rig.line.sent)
    assert rig.speed_at(0.9) == speed


@pytest.mark.parametrize("speed", [-400.0, 400.0])
async def test_a_wheel_so_fast_that_the_limit_would_trip_it_is_refused(speed):
    with pytest.raises(DeviceError, match="let it slow down"):
        await Rig(speed=speed).wheel.enable()


@pytest.mark.parametrize("firmware", ["0.5", "0.6"])
@pytest.mark.parametrize("call", ["enable", "stop"])
async def test_an_axis_left_running_can_be_watched_and_then_coasts(firmware, call):
    rig = Rig(firmware)
    rig.send("w axis0.controller.config.vel_limit 90", "w axis0.requested_state 8", "c 0 0.4")
    await rig.wheel.identify()
    rig.time_s = 8.0
    assert (await rig.wheel.peek()).speed_rad_s == pytest.approx(320.0, abs=1e-5 * tau)
    assert rig.commands() == {"r", "f"}
    await getattr(rig.wheel, call)()
    assert rig.speed_at(8.9) == pytest.approx(320.0)


async def test_peek_reads_through_an_alarm_but_not_through_a_failed_encoder():
    rig = Rig(speed=50.0)
    rig.emulator.raise_alarm()
    assert (await rig.wheel.peek()).speed_rad_s == pytest.approx(50.0)
    rig.send("w axis0.encoder.error 128")
    assert await rig.wheel.peek() is None


async def test_peek_does_not_feed_the_watchdog_of_a_held_speed():
    rig = Rig()
    await rig.wheel.enable()
    await rig.wheel.set_speed(100.0)
    rig.time_s = 0.9
    await rig.wheel.peek()
    assert rig.speed_at(5.0) == pytest.approx(10.0)
