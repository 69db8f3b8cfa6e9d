import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.files import shipped_files
from bench.procedure import load_plan

BODY = ("qx", "qy", "qz", "qw")


@pytest.mark.parametrize("name", [n for n in shipped_files("procedure") if "accept" not in n])
async def test_every_shipped_flight_passes_on_models(fly, moved, name):
    result = await fly(name)
    assert [check for check in result.checks if not check.passed] == []
    assert (result.verdict, result.cause) == ("pass", None)
    profile = load_plan(name).profile
    asked = {f"wheel{number}" for number in range(1, len(profile.wheel) + 1)}
    if profile.gimbal and profile.gimbal.role == "table":
        asked.add("gimbal")
    assert moved() == ({"gimbal"} if name.startswith("mer-") else asked)


@pytest.mark.parametrize("name", ["mer-pass", "mer-flop"])
async def test_the_antenna_passes_work_on_the_wire_too(fly, name):
    result = await fly(name, backend="emulator")
    assert (result.verdict, result.devices["gimbal"].transport) == ("pass", "modbus")


async def test_checkout_passes_with_the_gimbal_on_modbus_rtu(fly, edited):
    result = await fly("checkout", edited("smallsat", ('"tcp"', '"rtu"')), backend="emulator")
    assert result.verdict == "pass"
    assert result.devices["gimbal"].address.endswith("/tty, id 1 and 2")
    assert 30 < result.simulated_s < 40


@pytest.mark.parametrize(
    ("old", "new", "caught_by"),
    [
        ("range_deg_s = 400", "scale_error_ppm = [0, 0, 2e5]", "gyro agrees with the encoders"),
        # Too little for the supervision, which would stop the run.
        ("[-1, 1, 1]", "[-1, 1, 1]\nmodel.coulomb_friction_nm = 0.03", "wheel 2 speed"),
    ],
)
async def test_checkout_finds_a_bad_device(fly, edited, old, new, caught_by):
    result = await fly("checkout", edited("smallsat", (old, new)))
    assert [check.name for check in result.checks if not check.passed] == [caught_by]
    assert result.verdict == "fail"


async def test_attitude_control_resumes_after_direct_steps(fly, procedure, tmp_path, columns):
    result = await fly(
        procedure(
            {"do": "spin", "wheel": 3, "speed_rad_s": 4, "duration_s": 1},
            {"do": "gimbal", "azimuth_deg": -60, "elevation_deg": 20},
            {"do": "slew", "point": "camera", "at": "star"},
            inertial_vectors={"star": [0, -3, 4]},
        )
    )
    assert result.verdict == "pass"
    last = columns(tmp_path / "run", *BODY, "gimbal_azimuth_rad")[-1]
    assert Rotation.from_quat(last[:4]).apply([1, 0, 0]) == pytest.approx([0, -0.6, 0.8], abs=1e-3)
    assert np.degrees(last[4]) == pytest.approx(-90, abs=0.1)


async def test_a_step_that_times_out_fails_the_run_and_skips_the_rest(fly, procedure):
    never = {"name": "never", "channel": "t", "min_s": 0}
    result = await fly(
        procedure(
            {"do": "slew", "axis": [1, 0, 0], "angle_deg": 90, "timeout_s": 2},
            {"do": "hold", "duration_s": 1, "check": [never]},
        )
    )
    assert result.verdict == "fail"
    assert "after 2 s" in result.cause
    assert [step.outcome for step in result.steps] == ["failed", "not run"]
    assert (result.checks[0].value, result.checks[0].passed) == (None, False)


async def test_three_wheels_and_no_gimbal_will_do(fly, smallsat, toml_file):
    del smallsat["gimbal"]
    smallsat["wheel"] = [{"axis": axis} for axis in np.eye(3).tolist()]
    assert (await fly("sun-avoidance", toml_file("three", smallsat))).verdict == "pass"


async def test_the_watch_stops_a_body_that_drifts_into_a_cone(fly, procedure):
    result = await fly(
        procedure({"do": "spin", "wheel": "all", "speed_rad_s": -8, "duration_s": 30})
    )
    assert result.verdict == "aborted"
    assert "the body violates camera-sun" in result.cause
