"""The checkout suits any profile, and catches what is wired or mounted wrongly."""

import pytest

from bench.procedure import load_plan, run_plan
from bench.profile import load_profile
from bench.record import Record
from bench.runtime import emulate

VN100_BIAS_DEG_H = [4045, -5870, -2288]


def value(result, name):
    return next(check.value for check in result.checks if check.name == name)


@pytest.mark.parametrize("profile", ["cube3u", "cassini", "mer", "athena", "smm"])
async def test_it_passes_on_every_shipped_profile(fly, profile):
    result = await fly("checkout", profile)
    assert result.verdict == "pass", result.cause
    assert all(check.passed for check in result.checks)
    assert result.checks


async def test_a_fifth_wheel_is_checked_too(fly, smallsat, toml_file):
    smallsat["wheel"].append({"axis": [0, 0, 1], "model": {"coulomb_friction_nm": 0.03}})
    result = await fly("checkout", toml_file("five", smallsat))
    assert [check.name for check in result.checks if not check.passed] == ["wheel 5 speed"]


async def test_a_real_units_bias_is_reported(fly, smallsat, toml_file):
    smallsat["gyro"]["driver"] = {"type": "vn100"}
    smallsat["gyro"]["model"]["bias_deg_h"] = VN100_BIAS_DEG_H
    result = await fly("checkout", toml_file("biased", smallsat), "emulator")
    assert result.verdict == "pass", result.cause
    assert value(result, "gyro bias") == pytest.approx(5870 / 3600, rel=0.01)


@pytest.mark.parametrize(("known", "verdict"), [(VN100_BIAS_DEG_H, "pass"), ([0, 0, 0], "aborted")])
async def test_a_known_bias_needs_no_calibration(
    fly, procedure, smallsat, toml_file, known, verdict
):
    smallsat["gyro"]["model"]["bias_deg_h"] = VN100_BIAS_DEG_H
    smallsat["gyro"]["bias_deg_h"] = known
    result = await fly(procedure({"do": "hold", "duration_s": 5}), toml_file("known", smallsat))
    assert result.verdict == verdict


@pytest.mark.parametrize(
    "defect",
    [
        {"scale_error_ppm": [-999_999, 0, 0]},
        {"scale_error_ppm": [0, -999_999, 0]},
        {"scale_error_ppm": [0, 0, -999_999]},
        {"mounting_xyzw": [0, 0, 1, 0]},
        {"mounting_xyzw": [0.7071068, 0, 0, 0.7071068]},
    ],
)
async def test_a_dead_or_misplaced_gyro_axis_fails_it(fly, smallsat, toml_file, defect):
    smallsat["gyro"]["model"] |= defect
    assert (await fly("checkout", toml_file("wrong", smallsat))).verdict != "pass"


@pytest.mark.parametrize(("answer", "verdict"), [("yes", "pass"), ("no", "fail"), (None, "pass")])
async def test_the_operator_confirms_a_real_wheels_direction(
    procedure, smallsat, toml_file, tmp_path, caplog, answer, verdict
):
    for table in (smallsat["wheel_defaults"], smallsat["gimbal"], smallsat["gyro"]):
        table["backend"] = "model"
    path = procedure({"name": "spin", "do": "wheel_checkout", "wheel": 1}, clamp_body=True)
    async with emulate(load_profile()) as served:
        smallsat["wheel"][0] |= {
            "backend": "hardware",
            "driver": {"serial_port": served.profile.wheel[0].driver.serial_port},
        }
        plan = load_plan(path, toml_file("real", smallsat))
        answers = {"spin": answer} if answer else {}
        result = await run_plan(plan, out=tmp_path / "run", yes=True, answers=answers)
    assert result.verdict == verdict
    assert ("direction is not confirmed" in caplog.text) == (answer is None)
    (notice,) = [e.message for e in Record(tmp_path / "run").events() if e.kind == "will-move"]
    assert "wheel1: up to 3 rad/s (29 rpm)" in notice


async def test_housekeeping_can_be_judged(fly, procedure):
    check = {"name": "warm", "channel": "wheel1_temperature", "min_degc": 0, "max_degc": 60}
    hot = check | {"name": "hot", "min_degc": 59}
    path = procedure({"do": "wait", "duration_s": 2}, check=[check, hot])
    result = await fly(path, backend="emulator")
    assert [check.passed for check in result.checks] == [True, False]
