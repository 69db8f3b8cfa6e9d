"""The main job, judged from the record with SciPy rather than by the bench's own checks."""

import asyncio

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.procedure import load_plan, run_plan
from bench.record import Record

BODY = ("qx", "qy", "qz", "qw")
SUN = Rotation.from_euler("ZY", [60, -5], degrees=True).apply([1, 0, 0])


def fly(folder, profile=None, **options):
    return asyncio.run(run_plan(load_plan("sun-avoidance", profile), out=folder, **options))


def sun_angles_deg(quaternions):
    return np.degrees(np.arccos(Rotation.from_quat(quaternions).apply([1, 0, 0]) @ SUN))


@pytest.fixture(scope="module")
def emulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("emulated")
    return folder, fly(folder, seed=7)


def test_with_no_hardware_it_passes_over_serial_modbus_and_mqtt(emulated):
    _, result = emulated
    assert (result.verdict, result.clock) == ("pass", "virtual")
    assert {name: (d.backend, d.transport) for name, d in result.devices.items()} == {
        **{f"wheel{number}": ("emulator", "serial") for number in range(1, 5)},
        "gimbal": ("emulator", "modbus"),
        "gyro": ("emulator", "mqtt"),
    }


def test_the_body_stays_out_of_the_cone_that_the_guidance_crosses(emulated, columns):
    body = columns(emulated[0], *BODY)
    guidance = columns(emulated[0], *(f"guidance_{name}" for name in BODY))
    assert sun_angles_deg(guidance).min() == pytest.approx(5, abs=0.01)
    assert sun_angles_deg(body).min() > 30
    miss = Rotation.from_quat(body[-1]).inv() * Rotation.from_euler("z", 120, degrees=True)
    assert np.degrees(miss.magnitude()) < 0.1


def test_the_recorded_margin_is_the_bodys(emulated, columns):
    margins = np.degrees(columns(emulated[0], "margin_camera-sun_rad"))
    assert margins == pytest.approx(sun_angles_deg(columns(emulated[0], *BODY)) - 30, abs=1e-6)


def test_the_wheels_hold_all_the_momentum_that_the_body_gains(emulated, columns):
    profile = load_plan("sun-avoidance").profile
    speeds = columns(emulated[0], *(f"wheel{number}_true_rad_s" for number in range(1, 5)))
    stored = 0.021 * speeds @ np.array([wheel.axis for wheel in profile.wheel])
    body = (
        columns(emulated[0], "wx_rad_s", "wy_rad_s", "wz_rad_s") @ profile.spacecraft.inertia_kg_m2
    )
    assert np.abs(body).max() > 0.2
    assert np.abs(body + stored).max() < 1e-9


def test_the_table_follows_the_boresight_and_the_gyro_feels_it(emulated, columns):
    azimuth, elevation = columns(emulated[0], "gimbal_azimuth_rad", "gimbal_elevation_rad").T
    table = Rotation.from_euler("ZY", np.column_stack([azimuth, -elevation]))
    boresight = Rotation.from_quat(columns(emulated[0], *BODY)).apply([1, 0, 0])
    assert np.degrees(np.linalg.norm(table.apply([1, 0, 0]) - boresight, axis=1)).max() < 1
    sensed = columns(emulated[0], "gyro_x_rad_s", "gyro_y_rad_s", "gyro_z_rad_s").sum(axis=0) * 0.01
    assert sensed == pytest.approx((table[:-1].inv() * table[1:]).as_rotvec().sum(axis=0), abs=0.02)


def test_the_estimator_finds_the_gyros_bias(emulated, columns):
    estimates = columns(emulated[0], *(f"est_bias_{axis}_rad_s" for axis in "xyz"))
    assert np.degrees(estimates[1500:].mean(axis=0)) * 3600 == pytest.approx([30, -20, 40], abs=6)


def test_one_seed_gives_the_same_numbers_twice_even_over_sockets(emulated, tmp_path, monkeypatch):
    monkeypatch.setenv("SLEWBENCH_PTY", "0")
    fly(tmp_path, backend="emulator", seed=7)
    assert list(Record(tmp_path).ticks()) == list(Record(emulated[0]).ticks())


def test_the_model_agrees_with_the_emulator_all_the_way(emulated, tmp_path, columns):
    assert fly(tmp_path, backend="model", seed=7).verdict == "pass"
    model, emulator = (Rotation.from_quat(columns(run, *BODY)) for run in (tmp_path, emulated[0]))
    assert len(model) == len(emulator)
    assert np.degrees((model.inv() * emulator).magnitude()).max() < 0.5


def test_another_seed_gives_other_noise(emulated, tmp_path, columns):
    fly(tmp_path, backend="model", seed=8)
    ours, theirs = (columns(run, "gyro_x_rad_s")[:100] for run in (tmp_path, emulated[0]))
    assert np.std(ours - theirs) > 1e-5


def test_with_the_constraint_set_to_detect_the_sun_check_fails(edited, tmp_path):
    profile = edited("smallsat", ('type = "avoid"', 'type = "detect"'))
    result = fly(tmp_path / "run", profile, backend="model")
    (failed,) = [check for check in result.checks if not check.passed]
    assert (result.verdict, failed.name) == ("fail", "camera outside the Sun cone")
    assert failed.value == pytest.approx(-25, abs=0.1)
    violations = {e.source for e in Record(tmp_path / "run").events() if e.kind == "violation"}
    assert violations == {"monitor", "watch"}
