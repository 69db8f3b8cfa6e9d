import asyncio
from math import nan, pi

import pytest

from drivers import DeviceAbsentError, DeviceAlarmError, DeviceError, ExchangeError, LinkLostError
from drivers.links import SerialLink
from sim_fallback.emulators import SerialPort
from tests.drivers.links.memory_line import LATE, MemoryLine
from tests.drivers.odrive.rig import Rig, wheel_on

pytestmark = pytest.mark.usefixtures("virtual_time")


def replaying(*replies):
    queue = list(replies)
    return MemoryLine(lambda _: queue.pop(0) if queue else b"")


@pytest.fixture(params=["0.5", "0.6"])
async def rig(request):
    rig = Rig(request.param)
    await rig.wheel.enable()
    return rig


async def test_literal_replies_give_an_identity_and_a_speed_and_nothing_is_written():
    feedback = b"1.500000 -20.250000*60\r\n"
    integers = b"0*48\r\n", b"5*53\r\n", b"6*54\r\n", b"0d*84\r\n", b"1*49\r\n"
    line = replaying(*(reply for integer in integers for reply in (integer, feedback)))
    wheel = wheel_on(line, now=lambda: 7.0)
    assert await wheel.identify() == "ODrive firmware 0.5.6, axis 0"
    assert await wheel.read() == (7.0, -40.5 * pi)
    assert line.sent[-1] == b"f 0 *86\n"
    assert {request[:1] for request in b"".join(line.sent).splitlines()} == {b"*", b"r", b"f"}


@pytest.mark.parametrize(
    "reply",
    [b"1.500000 -20.250000\r\n", b"1.500000 -20.2500*60\r\n", b"nan nan*32\r\n", b"8*56\r\n"],
)
async def test_unchecked_shortened_or_senseless_feedback_is_refused(reply):
    with pytest.raises(ExchangeError):
        await wheel_on(replaying(reply)).read()


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"", DeviceAbsentError, "did not answer"),
        (b"*999\nr vbus_voltage *93\n", DeviceAbsentError, "did not answer"),
        (b"login: ", DeviceError, "7 bytes came without a good checksum"),
        (b"0*48\r\n", DeviceError, "did not answer 'f 0'"),
    ],
)
async def test_only_silence_is_absence(reply, error, cause):
    with pytest.raises(error, match=cause) as caught:
        await wheel_on(replaying(reply)).identify()
    assert caught.type is error


@pytest.mark.parametrize(
    ("firmware", "revision", "expected", "cause"),
    [
        ("0.6", 10, "0.5", r"firmware 0\.6\.10, not the 0\.5"),
        ("0.5", 6, "0.6", r"firmware 0\.5\.6, not the 0\.6"),
        ("0.5", 1, "0.5", r"from 0\.5\.3"),
        ("0.5", 2, "0.5", r"as with firmware 0\.5\.2"),
    ],
)
async def test_other_firmware_is_refused(firmware, revision, expected, cause):
    with pytest.raises(DeviceError, match=cause) as caught:
        await wheel_on(Rig(firmware, revision).line, expected).identify()
    assert caught.type is DeviceError


async def test_torque_then_speed_then_coasting(rig):
    await rig.wheel.set_torque(0.05)
    assert rig.speed_at(0.5) == pytest.approx(2.5)
    await rig.wheel.set_speed(-2 * pi)
    assert any(data.startswith(b"v 0 -1.0000000 0 *") for data in rig.line.sent)
    rig.time_s = 1.0
    assert (await rig.wheel.read()).speed_rad_s == pytest.approx(-2.5, abs=1e-5)  # At 0.1 N m.
    rig.time_s = 1.5
    assert (await rig.wheel.read()).speed_rad_s == pytest.approx(-2 * pi)
    await rig.wheel.set_torque(0.05)
    await rig.wheel.stop()
    rig.time_s = 60.0
    assert (await rig.wheel.read()).speed_rad_s == pytest.approx(-2 * pi)
    await rig.wheel.set_torque(0.01)
    assert rig.speed_at(60.5) == pytest.approx(0.5 - 2 * pi)


async def test_the_drive_itself_keeps_the_profiles_limits(rig):
    for step in range(80):
        await rig.wheel.set_torque(0.4)
        assert rig.speed_at((step + 1) / 2) == pytest.approx(min(5.0 * (step + 1), 300.0), abs=0.01)


async def test_a_torque_that_is_not_renewed_ends_with_the_watchdog_however_often_it_is_read(rig):
    await rig.wheel.set_torque(0.05)
    rig.time_s = 0.9
    await rig.wheel.read()
    assert rig.speed_at(1.5) == pytest.approx(5.0)
    for call in (rig.wheel.read, lambda: rig.wheel.set_speed(0.0)):
        with pytest.raises(DeviceAlarmError, match="watchdog expired"):
            await call()


async def test_a_speed_stands_while_it_is_read(rig):
    await rig.wheel.set_speed(200.0)
    for step in range(60):
        rig.time_s = step / 2
        reading = await rig.wheel.read()
    assert reading.speed_rad_s == pytest.approx(200.0)


async def test_a_long_wait_for_the_first_command_or_the_next_run_is_no_alarm(rig):
    rig.time_s = 30.0
    await rig.wheel.read()
    await rig.wheel.set_torque(0.05)
    assert rig.speed_at(60.0) == pytest.approx(5.0)
    await rig.wheel.enable()
    assert rig.speed_at(60.5) == pytest.approx(5.0)


async def test_an_alarm_is_named_and_never_cleared_but_the_wheel_can_be_stopped_and_read(rig):
    await rig.wheel.set_torque(0.05)
    rig.time_s = 0.2
    rig.emulator.raise_alarm()
    with pytest.raises(DeviceAlarmError, match="too hot"):
        await rig.wheel.read()
    await rig.wheel.stop()
    rig.time_s = 9.0
    assert (await rig.wheel.read()).speed_rad_s == pytest.approx(1.0, abs=1e-5)
    with pytest.raises(DeviceAlarmError, match="too hot"):
        await rig.wheel.enable()


@pytest.mark.parametrize("driving", [False, True])
async def test_a_reboot_is_noticed_and_the_motor_stays_off(rig, driving):
    if driving:
        await rig.wheel.set_torque(0.0)
    rig.emulator.reboot()
    rig.emulator.receive(b"\n")
    for call in (rig.wheel.read, lambda: rig.wheel.set_torque(0.05)):
        with pytest.raises(DeviceError, match="rebooted"):
            await call()
    assert rig.speed_at(0.5) == 0.0


@pytest.mark.parametrize("lost", [b"w axis0.config.enable_w", b"w axis0.config.watchdog_t"])
async def test_the_loop_is_not_closed_unless_the_watchdog_is_confirmed(lost):
    rig = Rig()
    rig.lose(lost)
    with pytest.raises(ExchangeError, match=r"did not take config\..*watchdog"):
        await rig.wheel.enable()
    with pytest.raises(DeviceError, match="not enabled"):
        await rig.wheel.set_torque(0.05)
    assert rig.emulator.receive(b"r axis0.current_state\n") == b"1\r\n"


async def test_a_drive_that_arms_itself_or_is_not_calibrated_is_refused():
    rig = Rig()
    with pytest.raises(DeviceError, match="not calibrated"):
        await wheel_on(rig.line, axis=1).enable()
    rig.emulator.receive(b"w axis0.config.startup_closed_loop_control 1\n")
    with pytest.raises(DeviceError, match="starts in closed loop"):
        await rig.wheel.enable()


async def test_a_lost_command_is_noticed_though_its_value_is_left_from_before(rig):
    await rig.wheel.set_torque(0.05)
    rig.lose(b"v")
    with pytest.raises(ExchangeError, match="control_mode"):
        await rig.wheel.set_speed(0.0)


async def test_a_stop_that_is_not_carried_out_is_an_error(rig):
    await rig.wheel.set_torque(0.05)
    rig.lose(b"w")
    with pytest.raises(DeviceError, match="did not go idle"):
        await rig.wheel.stop()


async def test_stop_goes_out_while_the_line_is_held_and_drops_the_torque_that_waits(rig):
    await rig.wheel.set_torque(0.05)
    rig.emulator.receive(b"v 0 12")  # A fragment left in the drive must not swallow the stop.
    async with rig.line.turn():
        torque, stop = map(asyncio.create_task, (rig.wheel.set_torque(0.1), rig.wheel.stop()))
        await asyncio.sleep(0)
        assert rig.speed_at(0.5) == 0.0
    await stop
    with pytest.raises(ExchangeError, match="stopped before"):
        await torque
    assert rig.speed_at(0.9) == 0.0


async def test_a_backlog_of_late_replies_does_not_shift_the_answers(rig):
    await rig.wheel.set_torque(0.05)
    rig.line.on_the_way += [LATE] * 6
    for step, call in enumerate([rig.wheel.read, lambda: rig.wheel.set_torque(0.05)] * 3):
        rig.time_s = step / 10
        with pytest.raises(ExchangeError):
            await call()
    rig.time_s = 0.8
    assert (await rig.wheel.read()).speed_rad_s == pytest.approx(4.0, abs=1e-5)


async def test_a_non_finite_setpoint_never_reaches_the_wire(rig):
    rig.line.sent.clear()
    for command in (rig.wheel.set_torque, rig.wheel.set_speed):
        with pytest.raises(ValueError, match="finite"):
            await command(nan)
    assert not rig.line.sent


async def test_a_low_gain_is_warned_of(caplog):
    rig = Rig()
    rig.emulator.receive(b"\nw axis0.controller.config.vel_gain 0.005\n")
    await rig.wheel.enable()
    assert "fades torque" in caplog.text


async def test_a_board_that_reboots_when_its_port_opens_is_given_time_then_identified():
    loop, emulator = asyncio.get_running_loop(), Rig().emulator
    terminal = SerialPort(
        lambda data: terminal.write(emulator.receive(data) if loop.time() > up_at else b"")
    )
    wheel = wheel_on(SerialLink(terminal.open(), 115200), settle_s=0.3, timeout_s=5.0)
    up_at = loop.time() + 0.2
    loop.call_later(0.1, terminal.write, b"\x00\xffboot 1.2\r\n9*57\r\nready> ")
    await wheel.open()
    assert await wheel.identify() == "ODrive firmware 0.5.6, axis 0"
    terminal.close()
    for call in (wheel.read, wheel.stop):
        with pytest.raises(LinkLostError):
            await call()
    await wheel.close()


@pytest.mark.parametrize(
    "mistake",
    [
        {"firmware": "0.4"},
        {"firmware": "0.6", "axis": 1},
        {"watchdog_s": 0.0},
        {"inertia_kg_m2": nan},
    ],
)
def test_bad_settings_are_refused(mistake):
    with pytest.raises(ValueError, match=r"0\.5 or 0\.6|no axis 1|positive"):
        wheel_on(replaying(), **mistake)
