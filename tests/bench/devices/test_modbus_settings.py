import asyncio
import time
from contextlib import AsyncExitStack
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest
import serial
from pydantic import ValidationError

from bench.devices import Wiring
from bench.files import problems_of, spell
from drivers import DeviceError, GimbalMove
from sim_fallback.emulators.modbus import ModbusServer
from sim_fallback.models import GimbalModel, WheelModel
from tests.drivers.fixtures import virtual_time  # noqa: F401
from tests.modbus_examples import AXES, LIMITS, WHEEL, example, table
from tests.modbus_peer import Memory, Peer


def said(problems):
    return [f"{spell(key)}: {message}" for key, message in problems]


@pytest.mark.parametrize("name", LIMITS)
def test_the_manuals_example_is_valid_and_survives_being_written_out(name):
    settings = example(name)
    assert settings.location() is None
    assert not said(settings.problems(LIMITS[name]))
    assert type(settings).model_validate(settings.model_dump(exclude_none=True)) == settings


@pytest.mark.parametrize(
    ("name", "changes", "text"),
    [
        ("wheel", {"mode.address": 0x23}, "mode: overlaps speed_command at 0x0023"),
        ("wheel", {"watchdog.heartbeat_address": 0x25}, "heartbeat_address: overlaps enable"),
        ("wheel", {"speed.word_order": None}, "speed.word_order: is needed for int32"),
        ("wheel", {"speed.scale_rpm": None}, "speed: give one of these: scale_rpm;"),
        ("wheel", {"speed.scale_rad_s": 1}, "speed: give one of these"),
        ("wheel", {"speed.scale_rpm": 0}, "speed.scale_rpm: give the value of one count"),
        ("wheel", {"speed.scale_rpms": 1}, "Did you mean scale_rpm?"),
        ("wheel", {"speed.address": 0xFFFF}, "speed.address: leaves no room"),
        ("wheel", {"enable.bank": "input"}, "enable.bank: an input register cannot be written"),
        ("wheel", {"enable.on": 0}, "enable: on and off are the same"),
        ("wheel", {"identity.value": 70000}, "identity.value: does not fit uint16"),
        ("wheel", {"mode": None}, "mode chooses between"),
        ("wheel", {"torque_command": None, "speed_command": None}, "takes no command"),
        ("wheel", {"torque_command": None, "mode": None, "enable": None}, "switch the motor off"),
        ("wheel", {"watchdog.timeout_s": 0.4}, "watchdog.timeout_s: one lost reply would trip"),
        ("wheel", {"watchdog.timeout_s": 70}, "watchdog: holds 0 to 65.535 s"),
        ("wheel", {"host": "127.0.0.1"}, 'host: needs link = "tcp"'),
        ("gimbal", {"elevation.id": 1}, "elevation.position: overlaps azimuth.position"),
        ("gimbal", {"both.alarm.mask": None}, "azimuth.moving: overlaps azimuth.alarm"),
        ("gimbal", {"both.stop.value": 1}, "azimuth.start: overlaps azimuth.stop"),
        ("gimbal", {"both.rate": None, "both.moving": None}, "Give rate or moving"),
        ("gimbal", {"both": 3}, "both: give a table"),
        ("gimbal", {"both.start.release": 2}, "start's release is the stop command"),
        ("gimbal", {"both.start.release": 1}, "value and release are the same"),
        ("wheel", {"id": 0}, "id: on a serial bus, id 0 commands every device"),
        ("az", {"elevation.id": 255}, "elevation.id: on a serial bus, id 255 is reserved"),
        ("wheel", {"id": 256, "link": "tcp"}, "id: "),
        ("wheel", {"stop_bits": 3}, "stop_bits: "),
        ("gyro", {"y.address": 0x37}, "y: overlaps x"),
        ("icl", {"elevation.id": 1}, "elevation.id: is the azimuth drive's id too"),
    ],
)
def test_a_mistake_is_named_by_its_key(name, changes, text):
    with pytest.raises(ValidationError) as caught:
        example(name, changes)
    assert text in "\n".join(said(problems_of(caught.value, table(name, changes))))


@pytest.mark.parametrize(
    ("name", "changes", "text"),
    [
        ("wheel", {"speed.data_type": "int16"}, "speed: holds -327.68 to 327.67 rpm, but .* 5729"),
        ("wheel", {"torque_command.data_type": "uint16"}, "torque_command: holds 0 to"),
        ("wheel", {"torque_command.scale_nm": 1}, "torque_command: one count is more"),
        ("gimbal", {"both.target.data_type": "uint32"}, "azimuth.target: holds 0 to"),
        ("gimbal", {"both.speed_command.scale_deg_s": 1e-4}, "azimuth.speed_command: holds"),
        ("gyro", {"z.scale_deg_s": 0.01}, "z: holds -327.68 to 327.67 deg_s"),
    ],
)
def test_a_register_that_cannot_hold_the_limits_is_refused(name, changes, text):
    with pytest.raises(DeviceError, match=text):
        example(name, changes).build(LIMITS[name], Wiring(float, AsyncExitStack()))


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"counts_per_turn": 10000, "max_rate_rad_s": 0.1}, "1 rpm, is 6 deg/s"),
        ({"max_accel_rad_s2": 0.01}, "gentlest ramp is 5.086 deg/s2"),
        ({"max_rad": 1e4}, "outside the drive's range"),
    ],
)
def test_limits_that_an_icl_drive_cannot_keep_are_refused(change, text):
    (problem,) = said(example("icl").problems((AXES[0], replace(AXES[1], **change))))
    assert problem.startswith("elevation: ")
    assert text in problem


@pytest.mark.parametrize(("name", "baud", "ms"), [("az", 115200, 54), ("icl", 115200, 35.9)])
def test_the_cycle_time_is_the_manuals(name, baud, ms):
    assert example(name, {"baud": baud}).cycle_s() == pytest.approx(ms / 1000, abs=0.0005)
    assert example(name, {"link": "tcp"}).cycle_s() == 0.0


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("az", {}),
        ("icl", {}),
        ("icl", {"zero_from": "power-up"}),
        ("wheel", {"watchdog.heartbeat_address": 0x31, "write_function": 6}),
        ("gimbal", {}),
        ("gimbal", {"both.start.release": 0}),
        ("gyro", {}),
    ],
)
async def test_the_cycle_counts_the_bytes_that_are_really_sent(name, changes):
    ready = {0x1003: 0x72, 0x7F: 0x20}
    memory = Memory({(i, at): word for i in (1, 2) for at, word in ready.items()})
    peer = Peer(memory)
    address = {"link": "rtu", "serial_port": peer.terminal.open(), "parity": "N"}
    settings = example(name, changes | address)
    device = settings.build(LIMITS[name], Wiring(float, AsyncExitStack(), lockstep=True))
    await device.open()
    await device.enable()
    for _ in range(2):
        peer.requests.clear()
        await device.read()
        if name == "wheel":
            await device.set_speed(1.0)
        elif name != "gyro":
            await device.move(GimbalMove(0.1, 0.1, 0.1, 0.1))
        sizes = [len(request) + len(memory(request)) for request in peer.requests]
    await device.close()
    peer.terminal.close()
    assert sorted(sizes) == sorted(settings.cycle_bytes())


@pytest.mark.parametrize("link", ["rtu", "tcp"])
async def test_wheels_and_a_gimbal_share_one_bus(link):
    time_s = 0.0
    async with AsyncExitStack() as cleanup:
        wiring = Wiring(lambda: time_s, cleanup, lockstep=True)
        entries = [
            ("wheel", {"id": 3}, WheelModel(WHEEL, Random(0))),
            ("wheel", {"id": 4}, WheelModel(WHEEL, Random(0))),
            ("icl", {}, GimbalModel(*AXES)),
        ]
        bus = ModbusServer({})
        cleanup.push_async_callback(bus.close)
        for name, changes, model in entries:
            emulated = await example(name, changes).emulate(model, LIMITS[name], wiring)
            bus.devices |= emulated.emulator.devices
        if link == "rtu":
            address = {"serial_port": await bus.serve_rtu(), "parity": "N"}
        else:
            address = {"link": "tcp", "host": "127.0.0.1", "tcp_port": await bus.serve_tcp()}
        tables = [(example(name, changes | address), LIMITS[name]) for name, changes, _ in entries]
        assert len({settings.location() for settings, _ in tables}) == 3
        first, second, gimbal = devices = [each.build(limits, wiring) for each, limits in tables]
        for step in ("open", "identify", "enable"):
            await asyncio.gather(*(getattr(device, step)() for device in devices))
        await asyncio.gather(first.set_torque(0.01), second.set_torque(-0.02))
        time_s = 0.5
        await gimbal.close()
        await gimbal.close()
        readings = await asyncio.gather(first.read(), second.read())
        assert [reading.speed_rad_s for reading in readings] == pytest.approx([5, -10], abs=0.001)
        with pytest.raises(DeviceError, match="have id 3"):
            await example("wheel", address).build(WHEEL, wiring).open()
        with pytest.raises(DeviceError, match="differ in timeout_s"):
            example("wheel", address | {"timeout_s": 0.1}).build(WHEEL, wiring)
        await asyncio.gather(first.close(), second.close())


@pytest.mark.parametrize(("changes", "stop_bits"), [({}, 1), ({"stop_bits": 2}, 2)])
async def test_the_port_is_opened_with_the_stop_bits(monkeypatch, changes, stop_bits):
    def refuse(*_, stopbits, **__):
        raise ValueError(f"{stopbits} stop bits")

    monkeypatch.setattr(serial, "Serial", refuse)
    settings = example("gyro", changes | {"serial_port": "unused"})
    with pytest.raises(DeviceError, match=f"{stop_bits} stop bits"):
        await settings.build(LIMITS["gyro"], Wiring(float, AsyncExitStack())).open()


@pytest.mark.usefixtures("virtual_time")
@pytest.mark.parametrize(("name", "baud", "gap_s"), [("az", 9600, 0.004), ("icl", 1200, 0.032)])
async def test_the_gap_is_at_least_three_and_a_half_characters(name, baud, gap_s):
    memory, arrivals = Memory({(1, 1): 10000, (2, 1): 10000}), []
    peer = Peer(lambda request: arrivals.append(time.monotonic()) or memory(request))
    settings = example(name, {"serial_port": peer.terminal.open(), "parity": "N", "baud": baud})
    device = settings.build(AXES, Wiring(float, AsyncExitStack()))
    await device.open()
    await device.identify()
    await device.close()
    peer.terminal.close()
    assert min(later - earlier for earlier, later in pairwise(arrivals)) >= gap_s


def test_a_slow_line_lengthens_the_benchs_deadlines():
    # 190 bytes of 11 bits, and six exchanges that each add a 3 ms delay and a 4 ms gap.
    assert example("az", {"baud": 9600}).response_s() == pytest.approx(0.260, abs=0.001)
