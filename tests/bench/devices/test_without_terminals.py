"""Every serial emulator, on a host where no pseudo-terminal can be opened."""

import os
from contextlib import AsyncExitStack

import pytest
import tomli_w

from bench.procedure import load_plan, run_plan
from bench.profile import Profile
from bench.record import Record
from bench.runtime import assemble, emulate
from bench.runtime.connecting.emulator_process import emulate_in_subprocess
from tests.bench.faults.matrix import DRIVERS, profile_with

PROCEDURE = {"bench": "bench.toml", "step": [{"name": "hold", "do": "hold", "duration_s": 0.3}]}
NOISE = {"device": "wheel1", "kind": "noise", "at_s": 0.1, "count": 1}


def refuse():
    raise OSError("out of pty devices")


@pytest.fixture(autouse=True)
def _by_default(monkeypatch):
    monkeypatch.delenv("SLEWBENCH_PTY", raising=False)


def serial_profile(wheel="nsp", gimbal="az-rtu", gyro="vn100-binary"):
    data = profile_with("wheel", wheel)
    data["wheel"][0]["model"] = {"initial_speed_rad_s": 50}
    for kind, driver in ("gimbal", gimbal), ("gyro", gyro):
        data[kind] |= {"backend": "emulator", "driver": DRIVERS[kind][driver]}
    return data


@pytest.mark.parametrize(
    ("drivers", "faults"),
    [(("nsp", "az-rtu", "vn100-binary"), [NOISE]), (("odrive", "icl-rs", "stim300"), [])],
)
async def test_a_virtual_run_gives_the_same_numbers(drivers, faults, tmp_path, monkeypatch):
    (tmp_path / "bench.toml").write_text(tomli_w.dumps(serial_profile(*drivers)))
    (tmp_path / "hold.toml").write_text(tomli_w.dumps(PROCEDURE | {"fault": faults}))

    async def ticks(name):
        result = await run_plan(load_plan(tmp_path / "hold.toml"), seed=1, out=tmp_path / name)
        assert result.verdict == "pass"
        return list(Record(tmp_path / name).ticks())

    on_terminals = await ticks("terminals")
    monkeypatch.setattr(os, "openpty", refuse)
    assert len(on_terminals) >= 30
    assert await ticks("sockets") == on_terminals


async def test_emulate_serves_paced_sockets_that_pass_for_hardware(monkeypatch):
    monkeypatch.setattr(os, "openpty", refuse)
    profile = Profile.model_validate(serial_profile())
    async with emulate(profile) as served, assemble(served.profile) as rig:
        for entry in served.profile.devices.values():
            assert entry.driver.serial_port.startswith("socket://127.0.0.1:")
        await rig.wheels[0].device.enable()
        assert (await rig.wheels[0].device.read()).speed_rad_s > 0


async def test_the_second_process_falls_back_with_one_warning(tmp_path, monkeypatch, capfd):
    (tmp_path / "sitecustomize.py").write_text("import os\ndel os.openpty\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    profile = Profile.model_validate(serial_profile())
    async with AsyncExitStack() as cleanup:
        addresses = await emulate_in_subprocess(profile, ["wheel1", "gimbal", "gyro"], 0, cleanup)
    schemes = [settings.serial_port.partition(":")[0] for settings in addresses.settings.values()]
    assert schemes == ["socket"] * 3
    assert capfd.readouterr().err.count("No pseudo-terminal") == 1
