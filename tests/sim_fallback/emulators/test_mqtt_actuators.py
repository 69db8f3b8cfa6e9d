"""The emulators and drivers as a profile builds them, through real brokers."""

import asyncio
import json
import re
import subprocess
import tomllib
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

from bench.devices import Wiring
from bench.devices.mqtt_actuators import MqttGimbalSettings, MqttWheelSettings
from drivers import DeviceAlarmError, GimbalMove, LinkLostError
from sim_fallback.emulators import EmbeddedBroker
from sim_fallback.models import AxisParameters, GimbalModel, WheelModel, WheelParameters
from tests.mosquitto import mosquitto

WHEEL = WheelParameters(0.01, 0.02, 500.0)
AXES = (AxisParameters(-2.0, 2.0, 0.5, 1.0, 2**24),) * 2
MOTION = {
    "wheel": {"op": "torque", "torque_nm": 0.02},
    "gimbal": {
        "op": "move",
        **{f"{a}_{k}": 1 for a in ("azimuth", "elevation") for k in ("rad", "speed_rad_s")},
    },
}


@asynccontextmanager
async def emulated(kind, broker):
    if kind == "wheel":
        settings, parameters, model = MqttWheelSettings, WHEEL, WheelModel(WHEEL, Random(0))
    else:
        settings, parameters, model = MqttGimbalSettings, AXES, GimbalModel(*AXES)
    async with AsyncExitStack() as cleanup:
        rig = SimpleNamespace(time_s=0.0, kind=kind)
        wiring = Wiring(lambda: rig.time_s, cleanup, lockstep=True, broker=broker)
        served = await settings(type="mqtt", topic="lab/real").emulate(model, parameters, wiring)
        rig.emulator, rig.topic = served.emulator, served.settings.topic
        assert not rig.topic.startswith("lab/")
        rig.driver = served.settings.build(parameters, wiring)
        cleanup.push_async_callback(rig.driver.close)
        await rig.driver.open()
        assert kind in await rig.driver.identify()
        await rig.driver.enable()
        yield rig


async def start_moving(rig):
    if rig.kind == "wheel":
        await rig.driver.set_torque(0.02)
    else:
        await rig.driver.move(GimbalMove(1.0, 1.0, 0.1, 0.1))


def status(rig):
    return json.loads(rig.emulator.firmware.answer(b'{"version":1,"id":1,"op":"read"}'))


def is_driven(rig):
    """Whether the wheel's speed or the gimbal's azimuth is still changing."""
    key, values = "speed_rad_s" if rig.kind == "wheel" else "azimuth_rad", []
    for _ in range(2):
        rig.time_s += 0.2
        values.append(status(rig)[key])
    return values[0] != values[1]


@pytest.fixture
def server(program, tmp_path):
    with mosquitto(program, tmp_path) as running:
        yield running


@pytest.fixture(params=["wheel", "gimbal"])
async def rig(request, server, program):
    async def publish(fields, *options):
        command = [program("mosquitto_pub"), *server.client_arguments(), "-q", "1", *options]
        command += ["-t", f"{rig.topic}/command", "-m", json.dumps(fields)]
        await asyncio.to_thread(subprocess.check_call, command)

    async def leave_retained(fields):
        """Published while the device is off the broker, which replays it when it rejoins."""
        await rig.emulator.close()
        await publish(fields, "-r")
        await rig.emulator.start()
        await rig.driver.identify()

    async with emulated(request.param, server.broker) as rig:
        rig.publish, rig.leave_retained = publish, leave_retained
        yield rig


def valid_motion(rig):
    now = status(rig)
    guard = {"boot": now["boot"], "seq": now["last_seq"] + 1, "deadline_s": now["time_s"] + 100}
    return {"version": 1, "id": 9, **guard, **MOTION[rig.kind]}


async def test_a_retained_command_moves_nothing_though_it_would_if_sent_live(rig):
    command = valid_motion(rig)
    await rig.leave_retained(command)
    assert not is_driven(rig)
    await rig.publish(command)
    await rig.driver.identify()
    assert is_driven(rig)


async def test_expired_repeated_and_out_of_order_commands_move_nothing(rig):
    rig.time_s = 2.0
    await rig.driver.read()
    command = valid_motion(rig)
    for change in (
        {"deadline_s": 1.99},
        {"seq": command["seq"] - 1},
        {"seq": command["seq"] - 2},
        {"boot": command["boot"] ^ 1},
        {"version": 2},
    ):
        await rig.publish(command | change)
        await rig.driver.identify()
        assert not is_driven(rig), change


@pytest.mark.parametrize("how", ["publish", "leave_retained"])
async def test_a_bare_stop_from_anyone_is_obeyed_even_if_retained(rig, how):
    await start_moving(rig)
    assert is_driven(rig)
    await getattr(rig, how)({"op": "stop"})
    with pytest.raises(DeviceAlarmError, match="obeyed a stop"):
        await start_moving(rig)
    assert not is_driven(rig)


async def test_with_the_broker_dead_the_device_ends_its_motion_by_itself(rig, server):
    await start_moving(rig)
    server.kill()
    for call in (rig.driver.read, rig.driver.stop, rig.driver.read):
        with pytest.raises(LinkLostError):
            await call()
    rig.time_s = 60.0
    assert not is_driven(rig)


async def test_a_stop_rejoins_the_broker(rig):
    await start_moving(rig)
    await rig.driver._exchange._link.close()
    await asyncio.gather(rig.driver.stop(), rig.driver.stop())
    assert not is_driven(rig)


async def test_lockstep_through_the_embedded_broker_gives_exact_numbers():
    broker = EmbeddedBroker()
    try:
        async with emulated("wheel", await broker.start()) as rig:
            for step in range(1, 101):
                await rig.driver.set_torque(0.0001 * step)
                rig.time_s = step / 50
                reading = await rig.driver.read()
    finally:
        await broker.close()
    assert reading == pytest.approx((2.0, 0.0001 * 5050 / 50 / 0.01), rel=1e-12)


def test_the_manuals_examples_are_valid():
    page = Path(__file__).parents[3] / "docs/devices/mqtt-actuators.md"
    (example,) = re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)
    tables = tomllib.loads(example)
    assert MqttWheelSettings.model_validate(tables["wheel"]["driver"]).has_watchdog
    assert MqttGimbalSettings.model_validate(tables["gimbal"]["driver"]).location()


async def test_a_connection_lost_before_enable_is_made_anew(server):
    async with emulated("gimbal", server.broker) as rig:
        await rig.driver._exchange._link.close()
        await rig.driver.enable()
        await start_moving(rig)
        assert is_driven(rig)


async def test_a_silent_unit_holds_up_no_other_on_its_broker(server):
    async with emulated("wheel", server.broker) as silent, emulated("wheel", server.broker) as rig:
        await silent.emulator.close()
        waiting = asyncio.create_task(silent.driver.read())
        await start_moving(rig)
        assert is_driven(rig)
        assert not waiting.done()
        waiting.cancel()
        await asyncio.gather(waiting, return_exceptions=True)


def test_only_a_longer_timeout_lengthens_the_benchs_deadlines():
    assert MqttWheelSettings(type="mqtt").response_s() == 0
    assert MqttGimbalSettings(type="mqtt", timeout_s=1.25).response_s() == 2
