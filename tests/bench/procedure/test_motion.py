"""Nothing moves unless a step asks, and the operator is told what will."""

from math import degrees, radians

import numpy as np
import pytest

from bench.errors import BenchUnavailableError, InputError
from bench.procedure import load_plan, run_plan
from bench.record import Record

WAIT = {"do": "wait", "duration_s": 1}
SPIN = {"do": "spin", "wheel": 2, "speed_rad_s": -5, "duration_s": 1}
NOD = {"do": "gimbal", "azimuth_deg": 40, "elevation_deg": -15, "rate_deg_s": 5}


@pytest.fixture
def parked(smallsat):
    """Its table stands away from home, and its gyro's bias would wind up a controller."""
    smallsat["gimbal"]["model"] = {"initial_azimuth_deg": 20, "initial_elevation_deg": -15}
    smallsat["gyro"]["model"]["bias_deg_h"] = [300, -300, 300]
    return smallsat


def messages(folder, kind):
    return [event.message for event in Record(folder).events() if event.kind == kind]


@pytest.mark.parametrize("backend", ["model", "emulator"])
@pytest.mark.parametrize(("step", "asked"), [(WAIT, set()), (SPIN, {"wheel2"}), (NOD, {"gimbal"})])
async def test_only_what_a_step_names_moves(
    fly, procedure, parked, toml_file, tmp_path, moved, step, asked, backend
):
    parked["wheel"][2]["model"] = {"initial_speed_rad_s": -40}
    result = await fly(procedure(WAIT, step, WAIT), toml_file("parked", parked), backend)
    assert (result.verdict, moved()) == ("pass", asked)
    (found,) = messages(tmp_path / "run", "found")
    assert "wheel3" in found
    assert "-40" in found
    assert "gimbal at azimuth 20.00, elevation -15.00 deg" in found


@pytest.mark.parametrize(
    ("name", "settings", "asked"),
    [
        ("accept-wheel", {"wheel": 3}, {"wheel3"}),
        ("accept-gimbal", {}, {"gimbal"}),
        ("accept-gyro", {}, {"gimbal"}),
    ],
)
async def test_an_acceptance_test_moves_nothing_else(
    parked, toml_file, tmp_path, moved, name, settings, asked
):
    parked["loop"]["rate_hz"] = 20
    plan = load_plan(name, toml_file("parked", parked), parameters=settings)
    result = await run_plan(plan, backend="model", out=tmp_path / "run")
    assert result.verdict != "aborted", result.cause
    assert moved() == asked


async def test_a_procedure_that_only_waits_keeps_its_pointing_channels(fly, procedure):
    check = {"name": "still", "channel": "pointing_error", "max_arcsec": 1}
    assert (await fly(procedure(WAIT, check=[check]))).verdict == "pass"


async def test_a_clamped_body_is_not_flown(fly, procedure):
    with pytest.raises(InputError, match="clamp"):
        await fly(procedure({"do": "hold", "duration_s": 1}, clamp_body=True))


@pytest.mark.parametrize("sign", [1, -1])
async def test_the_table_is_aligned_gently_and_with_notice(
    fly, procedure, parked, toml_file, tmp_path, columns, sign
):
    parked["gimbal"]["model"]["initial_azimuth_deg"] = 60 * sign
    result = await fly(procedure({"do": "hold", "duration_s": 1}), toml_file("parked", parked))
    assert result.verdict == "pass"
    (notice,) = messages(tmp_path / "run", "implied-move")
    assert f"azimuth {-60 * sign:+}.0 deg and elevation +15.0 deg, at up to 7.5 deg/s" in notice
    times, azimuths = columns(tmp_path / "run", "t_s", "gimbal_azimuth_rad")[::50].T
    assert degrees(np.abs(np.diff(azimuths) / np.diff(times)).max()) == pytest.approx(7.5, abs=0.1)
    assert abs(azimuths[-1]) < radians(0.5)


@pytest.mark.parametrize("elevation_deg", [87, -87])
async def test_a_gimbal_outside_its_travel_needs_its_own_answer(
    fly, procedure, smallsat, toml_file, moved, elevation_deg
):
    smallsat["gimbal"]["model"] = {"initial_elevation_deg": elevation_deg}
    files = procedure(WAIT), toml_file("outside", smallsat)
    with pytest.raises(BenchUnavailableError, match=f"elevation is at {elevation_deg}.00 deg"):
        await fly(*files, yes=True)
    with pytest.raises(BenchUnavailableError, match="did not confirm"):
        await fly(*files, answers={"outside travel": "no"})
    assert (await fly(*files, answers={"outside travel": "yes"})).verdict == "pass"
    assert moved() == set()


@pytest.mark.parametrize("sign", [1, -1])
async def test_a_reversal_is_no_following_error(fly, procedure, smallsat, toml_file, sign):
    smallsat["gimbal"]["model"] = {"initial_azimuth_deg": 20 * sign}
    away = {"do": "gimbal", "azimuth_deg": 40 * sign, "elevation_deg": 0, "rate_deg_s": 5}
    turn = {"do": "slew", "axis": [0, 0, 1], "angle_deg": -20 * sign, "duration_s": 4}
    result = await fly(procedure(turn, away), toml_file("parked", smallsat), "emulator")
    assert result.verdict == "pass", result.cause


@pytest.mark.parametrize(("volts", "asked"), [("48", set()), ("12", set()), ("28", {"wheel2"})])
async def test_a_check_stops_the_run_before_the_next_step(fly, procedure, moved, volts, asked):
    check = {"name": "in range", "channel": "answer", "min": 27, "max": 29, "on_fail": "stop"}
    gate = {"name": "supply", "do": "prompt", "ask": "number", "text": "Volts?", "check": [check]}
    result = await fly(procedure(gate, SPIN), answers={"supply": volts})
    assert (result.verdict, moved()) == ("pass" if asked else "fail", asked)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("is_top_level", [False, True])
async def test_a_check_stops_a_step_midway_and_the_teardown_runs(
    fly, procedure, tmp_path, columns, sign, is_top_level
):
    limits = {"min_rad_s": -10, "max_rad_s": 10, "on_fail": "stop"}
    check = {"check": [{"name": "slow", "channel": "wheel2", **limits}]}
    spin = SPIN | {"speed_rad_s": 200 * sign, "duration_s": 40, "expect_failure": "slow"}
    keys = {"teardown": [WAIT | {"name": "rest"}], "clamp_body": True}
    path = procedure(spin, **keys, **check) if is_top_level else procedure(spin | check, **keys)
    result = await fly(path)
    assert (result.verdict, result.steps[-1].outcome) == ("fail", "done")
    assert 10 < np.abs(columns(tmp_path / "run", "wheel2_rad_s")).max() < 10.5


async def test_a_wheel_that_is_found_spinning_is_stopped_and_accepted(fly, smallsat, toml_file):
    smallsat["wheel_defaults"]["model"]["initial_speed_rad_s"] = -100
    result = await fly("accept-wheel", toml_file("spinning", smallsat))
    assert result.verdict == "pass", result.cause
