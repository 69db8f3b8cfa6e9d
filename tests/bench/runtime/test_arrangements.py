"""Other benches: speed setpoints, a skewed gyro, a real body, a table at its limits."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.procedure import RunObserver, load_plan, run_plan
from bench.record import Record

BODY = ("qx", "qy", "qz", "qw")
SKEW = Rotation.from_euler("xyz", [90, 20, -60], degrees=True)


@pytest.fixture
def fly(smallsat, toml_file, tmp_path):
    """Returns the result and the bench."""

    async def run(procedure, backend="model"):
        class Keeper(RunObserver):
            def assembled(self, header, bench):
                self.bench = bench

        plan, keeper = load_plan(procedure, toml_file("bench", smallsat)), Keeper()
        return await run_plan(
            plan, backend=backend, out=tmp_path / "run", observer=keeper
        ), keeper.bench

    return run


async def test_speed_setpoints_fly_as_well_and_leave_nothing_to_run_away(
    fly, smallsat, monkeypatch
):
    smallsat["wheel_defaults"]["command"] = "speed"
    monkeypatch.delattr("sim_fallback.direct.wheel.ModelWheel.set_torque")
    result, _ = await fly("sun-avoidance")
    assert (result.verdict, result.cause) == ("pass", None)


async def test_a_skewed_gyro_is_read_in_the_tables_axes_and_its_bias_calibrated(
    fly, smallsat, procedure, tmp_path, columns
):
    smallsat["gyro"] |= {
        "mounting_xyzw": SKEW.as_quat().tolist(),
        "model": {"bias_deg_h": [900, 0, 0]},
    }
    nod = {"do": "gimbal", "azimuth_deg": 20, "elevation_deg": 0, "settle_s": 0.5}
    result, _ = await fly(procedure({"do": "calibrate_gyro", "duration_s": 2}, nod))
    rates = np.degrees(columns(tmp_path / "run", "gyro_x_rad_s", "gyro_y_rad_s", "gyro_z_rad_s"))
    assert result.verdict == "pass"
    assert rates[150] == pytest.approx(SKEW.apply([0.25, 0, 0]), abs=1e-6)
    assert rates[np.abs(rates[:, 2]).argmax()] == pytest.approx([0, 0, 30], abs=0.01)
    assert rates[-1] == pytest.approx([0, 0, 0], abs=1e-6)


async def test_calibration_refuses_a_gyro_that_is_not_at_rest(fly, smallsat, procedure):
    smallsat["gyro"]["model"] = {"rate_random_walk_deg_h_sqrt_h": 1e5}
    smallsat["safety"] = {"max_gyro_error_deg_s": 100, "max_tracking_error_deg": 100}
    result, _ = await fly(procedure({"do": "calibrate_gyro", "duration_s": 2}))
    assert (result.verdict, "not at rest" in result.cause) == ("fail", True)


async def test_a_real_body_is_steered_by_its_gyro_alone(
    fly, smallsat, procedure, tmp_path, columns
):
    del smallsat["gimbal"]
    smallsat["spacecraft"]["body"] = "real"
    smallsat["gyro"]["model"] = {"scale_error_ppm": [0, 0, 1e5], "bias_deg_h": [200, 0, 0]}
    turn = {"do": "slew", "axis": [0, 0, 1], "angle_deg": -22}
    result, _ = await fly(procedure({"do": "calibrate_gyro", "duration_s": 1}, turn))
    truth, believed = (
        Rotation.from_quat(columns(tmp_path / "run", *(prefix + part for part in BODY))[-1])
        for prefix in ("", "est_")
    )
    assert result.verdict == "pass"
    assert believed.as_rotvec(degrees=True)[2] == pytest.approx(-22, abs=0.05)
    assert truth.as_rotvec(degrees=True) == pytest.approx([0, 0, -20], abs=0.1)
    error_deg = np.degrees(columns(tmp_path / "run", "pointing_error_rad")[-1])
    assert error_deg == pytest.approx(2, abs=0.1)
    assert not np.any(columns(tmp_path / "run", "gyro_added_z_rad_s"))


@pytest.mark.parametrize(
    ("axis", "angle_deg", "end_deg"), [([0, 0, 1], 300, -60), ([0, -1, 0], 150, 180)]
)
async def test_the_table_unwinds_and_passes_the_zenith_within_its_limits(
    fly, smallsat, procedure, tmp_path, columns, axis, angle_deg, end_deg
):
    smallsat["constraint"] = []
    follows = {"name": "follows", "channel": "tracking_error", "max_deg": 0.1}
    turn = {"do": "slew", "axis": axis, "angle_deg": angle_deg, "settle_s": 10}
    result, _ = await fly(procedure(turn, check=[follows]))
    pose = np.degrees(columns(tmp_path / "run", "gimbal_azimuth_rad", "gimbal_elevation_rad"))[::5]
    assert (result.verdict, result.cause) == ("pass", None)
    assert (np.abs(pose).max(axis=0) <= [270.001, 85.001]).all()
    assert np.abs(np.diff(pose, axis=0)).max() <= 30 * 0.05 + 0.001
    assert abs(pose[-1, 0]) == pytest.approx(abs(end_deg), abs=0.1)
    assert "violation" not in {event.kind for event in Record(tmp_path / "run").events()}


@pytest.mark.parametrize("pause_s", [0.01, 0.02, 0.03])
async def test_a_table_that_was_moved_is_brought_back_before_the_next_slew(
    fly, procedure, tmp_path, columns, pause_s
):
    away = {"do": "gimbal", "azimuth_deg": 40, "elevation_deg": 0}
    turn = {"do": "slew", "axis": [1, 0, 0], "angle_deg": 2}
    await fly(procedure(away, {"do": "wait", "duration_s": pause_s}, turn))
    azimuth, rate = columns(tmp_path / "run", "gimbal_azimuth_rad", "cmd_wx_rad_s").T
    assert np.degrees(azimuth[rate > 0][0]) < 1.1
