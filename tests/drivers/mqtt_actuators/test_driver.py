"""The drivers and the emulated firmware, on a link that the test can make misbehave."""

import asyncio
import json
from contextlib import asynccontextmanager
from math import nan, radians
from random import Random
from types import SimpleNamespace

import pytest

from drivers import DeviceAbsentError, DeviceAlarmError, DeviceError, ExchangeError, GimbalMove
from drivers.links import Message
from drivers.mqtt_actuators import MqttGimbal, MqttWheel
from sim_fallback.emulators.mqtt_actuators import GimbalFirmware, WheelFirmware
from sim_fallback.models import AxisParameters, GimbalModel, WheelModel, WheelParameters

pytestmark = pytest.mark.usefixtures("virtual_time")

INERTIA, TORQUE = 0.01, 0.02
ACCEL = TORQUE / INERTIA
AXIS = AxisParameters(-2.0, 2.0, 0.5, 1.0, 2**24)


class Wire:
    """Stands for the link and the broker. `carry` makes the replies to a request."""

    broker, is_open = "the wire", True

    def __init__(self, firmware):
        self.firmware, self.sent, self.replies = firmware, [], asyncio.Queue()
        self.mend()

    def mend(self):
        self.carry = lambda payload: [self.firmware.answer(payload)]

    async def publish(self, topic, payload):
        self.sent.append(payload)
        for reply in self.carry(payload):
            self.replies.put_nowait(reply)

    async def receive(self):
        return Message("lab/x/reply", await self.replies.get())

    async def open(self, *_):
        pass

    close = subscribe = open


async def connected(make_firmware, make_driver):
    rig = SimpleNamespace(time_s=0.0)
    rig.firmware = make_firmware(lambda: rig.time_s)
    rig.wire = Wire(rig.firmware)
    # The host's clock has another epoch.
    keys = {"timeout_s": 0.1, "expiry_s": 0.25, "now": lambda: rig.time_s + 5000.0}
    rig.driver = make_driver(rig.wire, "lab/x", **keys)
    await rig.driver.open()
    await rig.driver.enable()
    return rig


@pytest.fixture
async def wheel():
    model = WheelModel(WheelParameters(INERTIA, TORQUE, 500.0), Random(0))
    rig = await connected(
        lambda now: WheelFirmware(model, now=now),
        lambda *args, **keys: MqttWheel(*args, watchdog_s=1.0, **keys),
    )
    yield rig
    await rig.driver.close()


@pytest.fixture
async def gimbal():
    rig = await connected(lambda now: GimbalFirmware(GimbalModel(AXIS, AXIS), now=now), MqttGimbal)
    yield rig
    await rig.driver.close()


async def speed_after(rig, duration_s):
    for _ in range(round(duration_s * 10)):
        rig.time_s += 0.1
        reading = await rig.driver.read()
    return reading.speed_rad_s


async def held_back(rig, call):
    rig.wire.carry = lambda payload: []
    with pytest.raises(ExchangeError, match="no reply"):
        await call
    rig.wire.mend()
    return rig.wire.sent[-1]


def result(rig, payload):
    return json.loads(rig.firmware.answer(payload))["result"]


async def test_torque_speed_and_stop_follow_newtons_law(wheel):
    await wheel.driver.set_torque(TORQUE / 2)
    assert await speed_after(wheel, 3) == pytest.approx(1.5 * ACCEL)
    await wheel.driver.stop()
    assert await speed_after(wheel, 2) == pytest.approx(1.5 * ACCEL)
    await wheel.driver.set_speed(-1.0)
    assert await speed_after(wheel, 3) == -1.0


async def test_the_watchdog_cuts_the_motor_on_time_whoever_else_is_reading(wheel):
    await wheel.driver.set_torque(TORQUE)
    wheel.time_s = 0.9
    assert result(wheel, b'{"version":1,"id":5,"op":"read"}') == "ok"
    wheel.time_s = 60.0
    for call in (wheel.driver.read(), wheel.driver.set_torque(TORQUE)):
        with pytest.raises(DeviceAlarmError, match="watchdog"):
            await call
    await wheel.driver.stop()
    assert await speed_after(wheel, 1) == pytest.approx(1.0 * ACCEL)


async def test_an_idle_wheel_takes_a_command_after_a_long_silence(wheel):
    wheel.time_s = 3600.0
    await wheel.driver.set_torque(TORQUE)
    assert await speed_after(wheel, 1) == pytest.approx(ACCEL)


@pytest.mark.parametrize(("delay_s", "expected"), [(0.24, "ok"), (0.26, "expired")])
async def test_a_command_expires_without_synchronised_clocks(wheel, delay_s, expected):
    wheel.time_s = 3.0
    command = await held_back(wheel, wheel.driver.set_torque(TORQUE))
    wheel.time_s += delay_s
    assert result(wheel, command) == expected
    assert (await speed_after(wheel, 0.5) > 0) == (expected == "ok")


async def test_an_overtaken_command_is_refused_even_across_a_stop_and_an_enable(wheel):
    command = await held_back(wheel, wheel.driver.set_torque(TORQUE))
    await wheel.driver.stop()
    await wheel.driver.enable()
    assert result(wheel, command) == "out_of_order"
    assert await speed_after(wheel, 1) == 0


async def test_no_replay_of_a_whole_run_moves_anything(wheel):
    await wheel.driver.set_torque(TORQUE)
    await wheel.driver.set_torque(0.0)
    commands = [payload for payload in wheel.wire.sent if b'"seq"' in payload]
    assert {result(wheel, payload) for payload in commands} == {"out_of_order"}
    wheel.firmware.reboot()
    assert {result(wheel, payload) for payload in commands} == {"wrong_boot"}
    await wheel.driver.stop()
    assert await speed_after(wheel, 1) == 0


async def test_late_repeated_and_damaged_replies_are_passed_over(wheel):
    await wheel.driver.set_torque(TORQUE)
    old = [wheel.firmware.answer(await held_back(wheel, wheel.driver.read()))]

    def carry(payload):
        old.append(wheel.firmware.answer(payload))
        return [payload, b"\xff", old[-1][:-9], *old, old[-1]]

    wheel.wire.carry = carry
    for step in (1, 2, 3):
        assert await speed_after(wheel, 0.1) == pytest.approx(0.1 * step * ACCEL)


async def test_a_stop_does_not_wait_and_the_command_it_overtook_is_refused(wheel):
    wheel.wire.carry = lambda payload: []
    command = asyncio.create_task(wheel.driver.set_torque(TORQUE))
    await asyncio.sleep(0)
    wheel.wire.mend()
    await wheel.driver.stop()
    wheel.wire.replies.put_nowait(wheel.firmware.answer(wheel.wire.sent[-2]))
    with pytest.raises(ExchangeError, match="not_enabled"):
        await command
    assert await speed_after(wheel, 1) == 0


async def test_a_stop_during_the_enable_before_a_command_wins(wheel):
    await wheel.driver.stop()
    command = asyncio.create_task(wheel.driver.set_torque(TORQUE))
    await asyncio.sleep(0)
    await wheel.driver.stop()
    with pytest.raises(ExchangeError, match="stopped before"):
        await command
    assert await speed_after(wheel, 1) == 0


@pytest.mark.parametrize(
    ("event", "text"),
    [
        (lambda firmware: firmware.reboot(), "restarted"),
        (lambda firmware: firmware.raise_alarm(), "injected fault"),
        (lambda firmware: firmware.answer(b'{"op":"stop","version":9,"seq":-1}'), "obeyed a stop"),
    ],
)
async def test_what_cut_the_motor_is_named_and_commands_do_not_undo_it(wheel, event, text):
    await wheel.driver.set_torque(TORQUE)
    wheel.time_s = 0.5
    event(wheel.firmware)
    for call in (wheel.driver.read(), wheel.driver.set_torque(TORQUE), wheel.driver.set_speed(9)):
        with pytest.raises(DeviceAlarmError, match=text):
            await call
    await wheel.driver.stop()
    wheel.time_s = 0.9
    reply = json.loads(wheel.firmware.answer(b'{"version":1,"id":5,"op":"read"}'))
    assert reply["speed_rad_s"] == pytest.approx(0.5 * ACCEL)


async def test_a_second_commander_is_noticed(wheel):
    other = MqttWheel(Wire(wheel.firmware), "lab/x", timeout_s=20, expiry_s=20, watchdog_s=1)
    await other.open()
    await other.enable()
    await other.set_torque(0.0)
    await other.close()
    with pytest.raises(DeviceAlarmError, match="another client"):
        await wheel.driver.read()


async def test_identify_changes_nothing_and_only_silence_is_absence(wheel, gimbal):
    assert await wheel.driver.identify() == "MQTT wheel, format version 1, state enabled"
    assert json.loads(wheel.wire.sent[-1]).keys() == {"version", "id", "op"}
    wheel.wire.firmware = gimbal.firmware
    with pytest.raises(DeviceError, match="must be wheel, not 'gimbal'") as error:
        await wheel.driver.identify()
    assert type(error.value) is DeviceError
    wheel.wire.carry = lambda payload: []
    with pytest.raises(DeviceAbsentError, match="lab/x"):
        await wheel.driver.identify()


def status(rig):
    return json.loads(rig.firmware.answer(b'{"version":1,"id":5,"op":"read"}'))


@asynccontextmanager
async def newcomer(rig, lost=None):
    """A second driver, identified. Its request with the number `lost` never arrives."""
    wire = Wire(rig.firmware)
    wire.carry = lambda payload: [] if len(wire.sent) == lost else [rig.firmware.answer(payload)]
    keys = {"timeout_s": 0.1, "expiry_s": 0.25, "now": lambda: rig.time_s}
    keys |= {"watchdog_s": 1.0} if isinstance(rig.driver, MqttWheel) else {}
    driver = type(rig.driver)(wire, "lab/x", **keys)
    await driver.open()
    try:
        await driver.identify()
        yield driver
    finally:
        await driver.close()


@pytest.mark.parametrize("lost", [None, 1, 2, 3, 4])
async def test_enable_ends_a_torque_left_by_another_whichever_request_is_lost(wheel, lost):
    await wheel.driver.set_torque(TORQUE)
    wheel.time_s = 0.5
    async with newcomer(wheel, lost) as wheel.driver:
        await wheel.driver.enable()
        assert await speed_after(wheel, 3) == pytest.approx(0.5 * ACCEL)
        assert status(wheel)["state"] == "enabled"


@pytest.mark.parametrize("lost", [None, 2])
async def test_a_stop_straight_after_identify_halts_what_another_left_moving(wheel, gimbal, lost):
    await wheel.driver.set_torque(TORQUE)
    await gimbal.driver.move(GimbalMove(1.0, 1.0, 0.1, 0.1))
    for rig in (wheel, gimbal):
        rig.time_s = 0.5
        async with newcomer(rig, lost) as driver:
            await driver.stop()
        rig.time_s = 0.9
    assert status(wheel)["speed_rad_s"] == pytest.approx(0.5 * ACCEL)
    assert not status(gimbal)["moving"]


async def test_a_peek_feeds_no_watchdog_and_reads_a_device_in_alarm(wheel, gimbal):
    await wheel.driver.set_torque(TORQUE)
    for step in range(1, 8):
        wheel.time_s = 0.3 * step
        reading = await wheel.driver.peek()
        assert reading.speed_rad_s == pytest.approx(min(wheel.time_s, 1.0) * ACCEL)
    await gimbal.driver.move(GimbalMove(1.0, -0.5, 0.2, 0.1))
    gimbal.time_s = 2.0
    async with newcomer(gimbal) as driver:
        assert await driver.peek() == pytest.approx((2, 0.38, -0.195, 0.2, -0.1, True), abs=1e-6)
        gimbal.firmware.raise_alarm()
        assert (await driver.peek()).azimuth_rad == pytest.approx(0.38, abs=1e-6)


async def test_an_idle_wheel_has_its_motor_off_and_stays_ready(wheel):
    await wheel.driver.set_speed(100.0)
    wheel.time_s = 0.5
    for _ in range(30):
        before = status(wheel)["last_seq"]
        await wheel.driver.idle()
        assert status(wheel)["last_seq"] > before
        wheel.time_s += 0.1
    assert status(wheel)["state"] == "enabled"
    assert [json.loads(sent)["op"] for sent in wheel.wire.sent].count("stop") == 1
    await wheel.driver.set_torque(TORQUE)
    assert await speed_after(wheel, 1) == pytest.approx(1.5 * ACCEL)


@pytest.mark.parametrize("was_idle", [False, True])
async def test_idling_neither_hides_nor_undoes_a_stop_from_elsewhere(wheel, was_idle):
    await wheel.driver.set_torque(TORQUE)
    if was_idle:
        await wheel.driver.idle()
    wheel.firmware.answer(b'{"op":"stop"}')
    with pytest.raises(DeviceAlarmError, match="obeyed a stop"):
        await wheel.driver.idle()
    assert status(wheel)["state"] == "stopped"


async def test_no_enable_outranks_an_alarm_such_as_an_open_stop_switch(wheel):
    wheel.firmware.raise_alarm()
    await wheel.driver.stop()
    for call in (wheel.driver.enable(), wheel.driver.idle(), wheel.driver.set_torque(TORQUE)):
        with pytest.raises(DeviceAlarmError):
            await call
    assert status(wheel)["state"] == "alarm"


async def test_a_gimbal_left_alone_stops_at_its_target(gimbal):
    await gimbal.driver.move(GimbalMove(1.0, -0.5, 0.2, 0.1))
    gimbal.time_s = 2.0
    reading = await gimbal.driver.read()
    assert reading == pytest.approx((5002.0, 0.38, -0.195, 0.2, -0.1, True), abs=1e-6)
    gimbal.time_s = 100.0
    assert (await gimbal.driver.read())[1:] == pytest.approx((1.0, -0.5, 0, 0, False), abs=1e-6)


@pytest.mark.parametrize(
    ("move", "text"),
    [
        (GimbalMove(1.0, radians(120), 0.1, 0.1), "elevation_rad is outside"),
        (GimbalMove(1.0, 1.0, 0.1, -0.1), "negative"),
        (GimbalMove(1.0, nan, 0.1, 0.1), "cannot take"),
    ],
)
async def test_a_bad_move_moves_neither_axis(gimbal, move, text):
    with pytest.raises(DeviceError, match=text):
        await gimbal.driver.move(move)
    assert not (await gimbal.driver.read()).moving
