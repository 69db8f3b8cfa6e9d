"""`stop` and `probe` against `emulate`, after a run that was killed in mid-motion."""

import re
import socket
import time
import tomllib

import pytest

from bench.record import Record

BENCH = ("--bench", "emulated.toml")
MOVE = {"do": "gimbal", "azimuth_deg": 200, "elevation_deg": 0, "rate_deg_s": 2}


@pytest.fixture
def running(spawn, procedure, tmp_path):
    """Start a run on emulated hardware, and return once something is moving."""
    emulator = spawn("emulate")
    assert any("Serving" in line for line in emulator.stdout)

    def start(step, column, beyond):
        run = spawn("run", procedure(step), *BENCH, "--backend", "hardware", "--out", "run")
        assert any("step 1/1" in line for line in run.stdout)
        while not any(abs(tick[column]) > beyond for tick in Record(tmp_path / "run").ticks()):
            assert run.poll() is None
            time.sleep(0.1)
        return run

    return start


def test_a_wheel_left_driven_backwards_is_warned_of_and_stopped(running, slewbench):
    spin = {"do": "spin", "wheel": 1, "speed_rad_s": -500, "duration_s": 100}
    run = running(spin, "wheel1_rad_s", 1.0)
    run.kill()
    run.wait()
    _, output, errors = slewbench("probe", *BENCH)
    assert re.search(r"wheel1: \S+ rad/s, speeding up", output)
    assert "wheel1 is speeding up. Stop it with `slewbench stop --bench emulated.toml`" in errors
    assert errors.count("speeding up") == 1

    status, output, errors = slewbench("stop", *BENCH)
    assert status == 0, output + errors
    assert float(re.search(r"wheel1 is coasting at (\S+) rad/s", output)[1]) < -1.0
    assert "speeding up" not in slewbench("probe", *BENCH)[2]


def test_a_live_run_is_left_alone_and_a_killed_ones_move_is_stopped(
    running, slewbench, tmp_path, toml_file
):
    run = running(MOVE, "gimbal_azimuth_rad", 0.005)
    status, output, errors = slewbench("stop", *BENCH)
    assert (status, output.count(f"in use by run procedure (process {run.pid} ")) == (3, 5)
    assert "kill -9" in errors
    run.kill()
    run.wait()
    assert re.search(r"gimbal: azimuth .*, moving", slewbench("probe", *BENCH)[1])

    profile = tomllib.loads((tmp_path / "emulated.toml").read_text())
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        profile["wheel"][0]["driver"]["serial_port"] = port
        profile["wheel"][1]["driver"]["serial_port"] = str(tmp_path / "unplugged")
        status, output, errors = slewbench("stop", "--bench", toml_file("broken", profile))
    assert status == 3
    assert "NOT CONFIRMED SAFE: wheel1, wheel2." in errors
    assert "gimbal is at rest at azimuth" in output
    assert "wheel2 is absent" in output
    assert "moving" not in slewbench("probe", *BENCH)[1]


def test_a_profile_without_addresses_is_not_called_safe(slewbench):
    status, output, errors = slewbench("stop", "--bench", "smallsat")
    assert (status, output.count("has no address")) == (3, 5)
    assert "nothing was stopped" in errors
