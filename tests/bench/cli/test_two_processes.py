"""`emulate` in one process and `run --backend hardware` in another, on the real clock."""

import asyncio
import json
import signal
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.profile import load_profile
from bench.record import Record
from bench.runtime import assemble

HARDWARE = ("--bench", "emulated.toml", "--backend", "hardware")
IN_MOTION = (
    {"do": "spin", "wheel": 1, "speed_rad_s": 100, "duration_s": 0.3},
    {"do": "gimbal", "azimuth_deg": 200, "elevation_deg": 0, "rate_deg_s": 10},
    {"do": "hold", "duration_s": 1},
)


def read_until(process, text):
    for line in process.stdout:
        if text in line:
            return
    pytest.fail(f"{text!r} never came: {process.stderr.read()}")


def finish(process):
    output, errors = process.communicate()
    assert "Traceback" not in errors
    return process.returncode, output + errors


@pytest.fixture
def emulator(spawn):
    process = spawn("emulate")
    read_until(process, "Serving")
    return process


@pytest.mark.alone
def test_checkout_and_a_guarded_slew_pass_against_it(emulator, spawn, procedure, tmp_path, columns):
    status, output = finish(spawn("run", "checkout", *HARDWARE, "--out", "checkout"))
    assert status == 0, output
    result = json.loads((tmp_path / "checkout" / "result.json").read_text())
    assert result["clock"] == "real"
    assert {device["backend"] for device in result["devices"].values()} == {"hardware"}
    assert {d["transport"] for d in result["devices"].values()} == {"serial", "modbus", "mqtt"}
    # Wall time counts from the first tick, which may itself have been late.
    late_s = 1e-6 * result["loop"]["lateness_us"]["max"]
    assert result["wall_s"] + late_s >= result["simulated_s"] - 0.01

    star = Rotation.from_euler("ZY", [-6, -0.5], degrees=True).apply([1, 0, 0])
    cone = {"name": "star", "celestial": "star", "body": "camera", "half_angle_deg": 1.5}
    slew = procedure(
        {"do": "slew", "axis": [0, 0, 1], "angle_deg": -12, "settle_s": 3},
        inertial_vectors={"star": star.tolist()},
        constraint=[cone | {"margin_deg": 1}],
    )
    status, output = finish(spawn("run", slew, *HARDWARE, "--out", "slew"))
    assert status == 0, output
    body = Rotation.from_quat(columns(tmp_path / "slew", "qx", "qy", "qz", "qw"))
    assert np.degrees(np.arccos(body.apply([1, 0, 0]) @ star)).min() > 1.5
    assert body[-1].as_rotvec(degrees=True) == pytest.approx([0, 0, -12], abs=0.1)

    emulator.send_signal(signal.SIGINT)
    assert finish(emulator)[0] == 0


async def read_twice(profile):
    """Look at the devices as they were left, without enabling them, which would stop them."""
    async with assemble(profile, "hardware") as rig:
        devices = (rig.wheels[0].device, rig.gimbal.device)
        before = [await device.read() for device in devices]
        await asyncio.sleep(0.3)
        return before, [await device.read() for device in devices]


@pytest.fixture
def _hang_ups_are_heard():
    """Under nohup, the run would inherit a deaf ear."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.mark.usefixtures("_hang_ups_are_heard")
@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (signal.SIGINT, "Ctrl-C"),
        (signal.SIGQUIT, "emergency stop"),
        (signal.SIGTERM, "SIGTERM"),
        (signal.SIGHUP, "SIGHUP"),
    ],
)
def test_a_signal_even_twice_leaves_the_devices_safe(
    emulator, spawn, procedure, tmp_path, number, cause
):
    run = spawn("run", procedure(*IN_MOTION), *HARDWARE, "--out", "run")
    read_until(run, "step 2/3")
    run.send_signal(number)
    run.send_signal(number)
    assert finish(run)[0] == 3
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    assert (result["verdict"], result["not_confirmed_safe"]) == ("aborted", {})
    assert cause in result["cause"]
    before, after = asyncio.run(read_twice(load_profile(tmp_path / "emulated.toml")))
    assert 0 < after[0].speed_rad_s < before[0].speed_rad_s
    assert after[1].azimuth_rad == before[1].azimuth_rad


def test_losing_the_bench_aborts_the_run_and_says_what_is_not_safe(emulator, spawn, procedure):
    run = spawn("run", procedure(*IN_MOTION), *HARDWARE)
    read_until(run, "step 2/3")
    emulator.kill()
    status, output = finish(run)
    assert status == 3
    assert "wheel1 IS NOT CONFIRMED SAFE" in output
    assert "Cut its power" in output
    assert "gimbal IS NOT CONFIRMED SAFE" in output


def test_a_second_run_is_told_who_has_the_devices_until_that_one_is_killed(
    emulator, spawn, procedure, slewbench, tmp_path
):
    first = spawn("run", procedure(*IN_MOTION), *HARDWARE, "--out", "run")
    read_until(first, "step 2/3")
    status, _, errors = slewbench("run", "checkout", "--bench", "emulated.toml")
    assert status == 3
    assert errors.count(f"in use by run procedure (process {first.pid} ") == 6

    while not any(tick["t_s"] > 0.8 for tick in Record(tmp_path / "run").ticks()):
        time.sleep(0.1)
    first.kill()
    first.wait()
    killed_s = datetime.now(UTC).timestamp()
    status, _, errors = slewbench("export", "run", "--csv", "ticks.csv")
    assert (status, "cut off" in errors) == (0, True)
    started_s = datetime.fromisoformat(Record(tmp_path / "run").header["started_utc"]).timestamp()
    last_s = float((tmp_path / "ticks.csv").read_text().splitlines()[-1].split(",")[0])
    assert 0.8 < last_s < killed_s - started_s

    status, output, _ = slewbench("probe", "--bench", "emulated.toml")
    assert (status, output.count("found")) == (0, 6)


def test_probing_starts_nothing(emulator, slewbench):
    for _ in range(2):
        status, output, _ = slewbench("probe", "--bench", "emulated.toml")
        timed = 5 if "gyro: no reading" in output else 6
        assert (status, output.count("Bootloader"), output.count(" ms")) == (0, 4, 2 * timed)
