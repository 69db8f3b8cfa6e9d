import asyncio
import re
import subprocess
import tomllib
from contextlib import AsyncExitStack
from dataclasses import replace
from math import degrees, radians
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench.devices import Wiring
from bench.devices.rotctld import RotctldSettings
from drivers import DeviceError, GimbalMove, LinkLostError
from sim_fallback.models import AxisParameters, GimbalModel
from tests.drivers.rotctld.daemon import rotctld
from tests.mosquitto import HOST

# The limits and the speed of Hamlib's dummy.
AXES = tuple(
    AxisParameters(
        radians(least), radians(most), radians(6), 100.0, 360_000, overtravel_rad=radians(2)
    )
    for least, most in ((-180, 450), (0, 90))
)


@pytest.fixture
async def emulate():
    async with AsyncExitStack() as cleanup:

        async def start(axes=AXES, **keys):
            rig = SimpleNamespace(time_s=0.0, model=GimbalModel(*axes))
            wiring = Wiring(lambda: rig.time_s, cleanup, lockstep=True)
            settings = RotctldSettings.model_validate({"type": "rotctld", **keys})
            emulated = await settings.emulate(rig.model, axes, wiring)
            rig.emulator, rig.port = emulated.emulator, emulated.settings.tcp_port
            rig.gimbal = emulated.settings.build(axes, wiring)
            cleanup.push_async_callback(rig.gimbal.close)
            await rig.gimbal.open()
            return rig

        yield start


async def transcript(port, text):
    reader, writer = await asyncio.open_connection(HOST, port)
    writer.write(f"{text}q\n".encode())
    answer = await reader.read()
    writer.close()
    await writer.wait_closed()
    return answer.decode()


async def test_it_answers_byte_for_byte_as_hamlib_does(program, emulate):
    requests = [
        f"{separator}{command}\n"
        for separator in ("", "+", ";", "|")
        for command in ("p", "\\get_pos", "S", "\\stop", "P 0 0", "\\set_pos 999 0", "\\dump_state")
    ]
    requests += ["P 450.01 0\n", "P 0 -0.1\n", "P abc 0\n", "P inf 0\n", "P 0z 0,0\n", "p\r\n"]
    requests += ["P 10\np\np\n", "Z\np\n", "\\bogus\np\n", "\n\np\n", "P nan nan\n"]
    rig = await emulate()
    with rotctld(program) as (port, _):
        for text in requests:
            assert await transcript(rig.port, text) == await transcript(port, text), text


async def test_rotctl_moves_it_and_it_goes_on_after_the_client_has_left(program, emulate):
    async def rotctl(*words):
        command = [program("rotctl"), "-m", "2", "-r", f"{HOST}:{rig.port}", *words]
        return (await asyncio.to_thread(subprocess.check_output, command, text=True)).split()

    rig = await emulate()
    await rotctl("P", "12", "6")
    rig.time_s = 1.5
    assert await rotctl("p", "S") == ["9.00", "6.00"]
    rig.time_s = 9.0
    assert await rotctl("p", "_") == ["9.00", "6.00", "slewbench", "emulator"]


async def test_the_driver_derives_the_models_motion_through_a_mounting(emulate):
    rig = await emulate(azimuth={"zero_deg": 180.0, "reversed": True})
    assert "azimuth -270 to 360 deg" in await rig.gimbal.identify()
    await rig.gimbal.move(GimbalMove(radians(-12), radians(6), 0.0, 0.0))
    readings = []
    for step in range(1, 36):
        rig.time_s = step / 10
        readings.append(await rig.gimbal.read())
    assert [degrees(x) for x in readings[4][1:5]] == pytest.approx([-3, 3, -6, 6], abs=0.1)
    assert [reading.moving for reading in readings] == [True] * 29 + [False] * 6
    assert rig.model.pose_at(rig.time_s) == pytest.approx((radians(-12), radians(6)))
    with pytest.raises(DeviceError, match="travel, 2 to 88 deg"):
        await rig.gimbal.move(GimbalMove(0.0, radians(89), 0.0, 0.0))


async def test_an_offset_shifts_its_limits_and_capabilities_as_it_does_hamlibs(program, emulate):
    async def limits(port):
        text = await transcript(port, "+\\dump_state\n;\\dump_caps\n")
        return re.findall(r"(?:M(?:in|ax)\w* \w+|Can Stop|Can [gs]et Position):.*", text)

    rig = await emulate(azimuth={"zero_deg": -10.0, "daemon_offset_deg": 10.0})
    with rotctld(program, "-o", "10") as (port, _):
        assert await limits(rig.port) == await limits(port) != []
    assert "azimuth -190 to 440 deg" in await rig.gimbal.identify()


async def test_with_360_counts_it_goes_to_whole_degrees(emulate):
    rig = await emulate([replace(axis, counts_per_turn=360) for axis in AXES])
    await transcript(rig.port, "P 12.4 5.7\n")
    assert rig.model.pose_at(9.0) == pytest.approx((radians(12), radians(6)))


async def test_a_peek_ends_on_a_clock_that_stands_still(emulate):
    assert (await (await emulate()).gimbal.peek())[1:3] == (0, 0)


async def test_a_reboot_is_noticed_and_a_stop_reconnects(emulate):
    rig = await emulate()
    await rig.gimbal.move(GimbalMove(1.0, 1.0, 0.1, 0.1))
    rig.time_s = 1.0
    rig.emulator.reboot()
    for _ in range(2):
        with pytest.raises(LinkLostError):
            await rig.gimbal.read()
    rig.time_s = 5.0
    await rig.gimbal.stop()
    assert degrees((await rig.gimbal.read()).azimuth_rad) == pytest.approx(6, abs=0.02)


def test_the_manuals_example_is_valid():
    page = Path(__file__).parents[3] / "docs/devices/rotctld-gimbal.md"
    (example,) = re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)
    settings = RotctldSettings.model_validate(tomllib.loads(example)["gimbal"]["driver"])
    assert settings.location() == "127.0.0.1:4533"
    assert RotctldSettings(type="rotctld").location() is None
