import asyncio
import re
import tomllib
from contextlib import AsyncExitStack
from pathlib import Path
from random import Random

import pytest
from pydantic import ValidationError

from bench.devices.nsp import NspSettings
from bench.devices.odrive import OdriveSettings
from bench.devices.settings import Wiring
from drivers import DeviceError
from sim_fallback.emulators.odrive import OdriveEmulator
from sim_fallback.models import WheelModel, WheelParameters
from tests.drivers.links.memory_line import MemoryLine

PARAMETERS = WheelParameters(0.01, 0.1, 300)
DOCS = Path(__file__).parents[3] / "docs" / "devices"
PAGES = [("nsp-wheel.md", NspSettings), ("odrive-wheel.md", OdriveSettings)]


def documented(page, kind):
    example = re.search(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]
    return kind.model_validate(tomllib.loads(example)["wheel"]["driver"])


@pytest.mark.parametrize(("page", "kind"), PAGES)
async def test_the_documented_table_drives_its_emulator_and_notices_a_reboot(page, kind):
    time_s = 0.0
    async with AsyncExitStack() as cleanup:
        wiring = Wiring(lambda: time_s, cleanup, lockstep=True)
        model = WheelModel(PARAMETERS, Random(1))
        emulated = await documented(page, kind).emulate(model, PARAMETERS, wiring)
        wheel = emulated.settings.build(PARAMETERS, wiring)
        cleanup.push_async_callback(wheel.close)
        for step in (wheel.open, wheel.identify, wheel.enable):
            await step()
        await wheel.set_speed(3.0)
        time_s = 0.5
        assert await wheel.read() == pytest.approx((0.5, 3.0), abs=1e-5)
        emulated.emulator.reboot()
        emulated.emulator.receive(b"\n")
        with pytest.raises(DeviceError, match=r"rebooted|power cut"):
            await wheel.read()


@pytest.mark.parametrize(("page", "kind"), PAGES)
async def test_the_cycle_time_covers_the_bytes_that_are_sent(page, kind):
    settings, replies = documented(page, kind), []
    async with AsyncExitStack() as cleanup:
        wiring = Wiring(lambda: 0.0, cleanup)
        model = WheelModel(WheelParameters(0.01, 0.1, 300, initial_speed_rad_s=-250), Random(1))
        line = MemoryLine((await settings.emulate(model, PARAMETERS, wiring)).emulator.receive)
        wiring.shared(("serial", settings.serial_port, (settings.baud, "N", 1)), lambda: line)
        wheel = settings.build(PARAMETERS, wiring)
        await wheel.enable()
        await wheel.set_torque(0.0)
        await wheel.set_torque(0.01)
        line.sent.clear()
        line.inward = lambda data: replies.append(data) or [data]
        await wheel.read()
        await wheel.set_torque(-0.05)
    used_s = len(b"".join(line.sent + replies)) * 10 / settings.baud + 0.001 * len(replies)
    assert used_s <= settings.cycle_s() <= 1.1 * used_s


async def test_two_axes_share_one_board():
    time_s, models = 0.0, {axis: WheelModel(PARAMETERS, Random(1)) for axis in (0, 1)}
    emulator = OdriveEmulator(models, firmware="0.5", now=lambda: time_s)
    async with AsyncExitStack() as cleanup:
        cleanup.push_async_callback(emulator.close)
        wiring = Wiring(lambda: time_s, cleanup, lockstep=True)
        table = {"type": "odrive", "firmware": "0.5", "serial_port": await emulator.serve_serial()}
        settings = [OdriveSettings(**table, axis=axis) for axis in models]
        assert settings[0].location() != settings[1].location()
        wheels = [each.build(PARAMETERS, wiring) for each in settings]
        for wheel in wheels:
            cleanup.push_async_callback(wheel.close)
            await wheel.open()
            await wheel.enable()
        await asyncio.gather(wheels[0].set_torque(0.02), wheels[1].set_torque(-0.04))
        time_s = 0.4
        await wheels[0].stop()
        time_s = 0.8
        readings = await asyncio.gather(*(wheel.read() for wheel in wheels))
        assert [r.speed_rad_s for r in readings] == pytest.approx([0.8, -3.2], abs=1e-5)


def test_each_nsp_product_has_its_own_default_baud_rate():
    assert NspSettings(type="nsp", product="RW4-12").baud == 115200
    assert NspSettings(type="nsp", product="legacy").baud == 57600
    assert NspSettings(type="nsp", product="legacy", baud=9600).baud == 9600


@pytest.mark.parametrize(
    "keys", [{}, {"firmware": "0.6", "axis": 1}, {"firmware": "0.5", "watchdog_s": 0.3}]
)
def test_a_mistaken_odrive_table_is_refused(keys):
    with pytest.raises(ValidationError):
        OdriveSettings(type="odrive", **keys)
