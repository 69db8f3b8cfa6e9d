"""A defect shows as it would in flight.

The right values, in arcseconds, are from this flight software on a Basilisk 2.12.1 plant.
"""

import numpy as np
import pytest

SLEW = {"do": "slew", "axis": [1, 0, 0], "angle_deg": 90}
HOLD = {"do": "hold", "duration_s": 5}
HEAVY_ROTOR = {"model": {"inertia_kg_m2": 2.4e-5}}
BOTH_BACKENDS = pytest.mark.parametrize("backend", ["model", "emulator"])


def changed(profile, changes):
    return profile | {table: profile.get(table, {}) | keys for table, keys in changes.items()}


@BOTH_BACKENDS
@pytest.mark.parametrize(
    ("changes", "tracking", "top_rad_s"),
    [
        ({}, 105, 85.3),
        ({"wheel_defaults": HEAVY_ROTOR}, 105, 71.1),
        ({"wheel_defaults": HEAVY_ROTOR | {"command": "speed"}}, 254, 71.0),
        ({"spacecraft": {"model": {"inertia_kg_m2": [0.042, 0.042, 0.009]}}}, 267, None),
        ({"wheel_defaults": {"rate_hz": 5}, "controller": {"bandwidth_rad_s": 1.25}}, 251, None),
    ],
)
async def test_tracking_error(fly, ideal, backend, changes, tracking, top_rad_s):
    flight = await fly(changed(ideal, changes), SLEW, backend=backend)
    assert flight.arcsec("tracking_error").max() == pytest.approx(tracking, rel=0.02)
    if top_rad_s:
        assert np.abs(flight["wheel1_true_rad_s"]).max() == pytest.approx(top_rad_s, rel=0.005)


@BOTH_BACKENDS
@pytest.mark.parametrize("axis", [[1, 0, 0], [0, 0, -1]])
@pytest.mark.parametrize("has_table", [False, True])
async def test_a_scale_error_shows_on_every_axis_whatever_the_table_does(
    fly, ideal, smallsat, backend, axis, has_table
):
    ideal["gyro"]["model"]["scale_error_ppm"] = [20_000] * 3
    if has_table:
        ideal["body_vectors"]["camera"] = [1, 0, 0]
        ideal["gimbal"] = smallsat["gimbal"] | {"rate_hz": 10}
    flight = await fly(ideal, SLEW | {"axis": axis, "angle_deg": 20}, backend=backend)
    assert flight.arcsec("estimate_error").max() == pytest.approx(127, rel=0.03)


@BOTH_BACKENDS
@pytest.mark.parametrize("step", [SLEW, HOLD | {"duration_s": 300}])
async def test_a_gyro_sampled_once_a_second_is_unstable_even_at_rest(fly, ideal, backend, step):
    ideal["gyro"] |= {"rate_hz": 1, "stale_after_s": 3}
    flight = await fly(ideal, step, backend=backend)
    assert flight.result.cause.startswith("following error")
    assert flight.arcsec("tracking_error").max() == pytest.approx(20_000, rel=0.1)


@BOTH_BACKENDS
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("narrow", [{"range_deg_s": 1}, {"model": {"range_deg_s": 1}}])
async def test_the_bodys_rate_saturates_a_gyro_that_stands_still(fly, ideal, backend, sign, narrow):
    ideal["gyro"] |= narrow
    flight = await fly(ideal, SLEW | {"angle_deg": sign * 90}, backend=backend)
    assert flight.result.cause.startswith("gyro: the gyro is saturated about x")
    assert np.degrees(flight["wx_rad_s"][-1]) == pytest.approx(sign, abs=0.1)


@BOTH_BACKENDS
async def test_tachometer_noise_does_not_shake_the_body(fly, ideal, backend):
    ideal["wheel_defaults"]["model"]["tachometer_noise_rad_s"] = 0.5236
    flight = await fly(ideal, SLEW, HOLD | {"duration_s": 40}, backend=backend)
    assert np.std(flight["wheel1_rad_s"] - flight["wheel1_true_rad_s"]) == pytest.approx(0.52, 0.1)
    assert flight.arcsec("tracking_error")[flight["t_s"] > 70].max() < 0.1


async def test_wheels_that_never_turn_do_not_turn_the_body(fly, ideal):
    ideal["wheel_defaults"]["model"] = {"tachometer_noise_rad_s": 0.1, "coulomb_friction_nm": 2e-4}
    flight = await fly(ideal, {"do": "spin", "wheel": "all", "speed_rad_s": 0, "duration_s": 60})
    assert flight["wheel1_rad_s"].any()
    assert not flight["w*_rad_s"].any()


async def test_a_coarse_encoder_is_not_taken_for_an_error_of_the_gyro(fly, ideal, smallsat):
    ideal["body_vectors"]["camera"] = [1, 0, 0]
    ideal["gimbal"] = smallsat["gimbal"] | {"rate_hz": 10}
    ideal["gimbal"]["azimuth"]["counts_per_turn"] = 3600
    flight = await fly(ideal, SLEW | {"axis": [0, 0, 1], "angle_deg": 20})
    assert flight.result.verdict == "pass"
    assert flight.arcsec("estimate_error").max() < 1


async def test_the_errors_about_the_axes_make_up_the_tracking_error(fly, ideal):
    ideal["spacecraft"]["model"]["torque_nm"] = [0, -2e-5, 0]
    flight = await fly(ideal, HOLD)
    errors = flight["tracking_error_*_rad"]
    assert np.linalg.norm(errors, axis=1) == pytest.approx(flight["tracking_error_rad"])
    assert errors[20, 1] < -1e-4 < -np.abs(errors[:, [0, 2]]).max()
    assert flight["momentum_*_nms"][-1] == pytest.approx([0, -1e-4, 0], abs=1e-8)
    assert flight["est_w*_rad_s"][-1] == pytest.approx(flight["w*_rad_s"][-1], abs=1e-6)


async def test_the_gyros_own_samples_are_in_its_axes_and_keep_their_bias(fly, ideal):
    ideal["gyro"]["mounting_xyzw"] = [0, 0, 0.7071068, 0.7071068]
    ideal["gyro"]["model"]["bias_deg_h"] = [360, 0, 0]
    flight = await fly(ideal, {"do": "calibrate_gyro", "duration_s": 2}, HOLD)
    assert np.degrees(flight["gyro_sample_*_rad_s"][-1]) == pytest.approx([0.1, 0, 0], abs=1e-9)
    assert np.degrees(flight["gyro_*_rad_s"][5]) == pytest.approx([0, 0.1, 0], abs=1e-9)
    assert flight["gyro_*_rad_s"][-1] == pytest.approx([0, 0, 0], abs=1e-9)


@BOTH_BACKENDS
async def test_a_wheels_latency_delays_its_command_and_then_its_reading(fly, ideal, backend):
    ideal["wheel_defaults"]["model"]["latency_s"] = 0.2
    spin = {"do": "spin", "wheel": 1, "speed_rad_s": -1, "duration_s": 1}
    flight = await fly(ideal, spin, backend=backend)
    columns = "wheel1_torque_nm", "wheel1_true_rad_s", "wheel1_rad_s"
    begun_s = [flight["t_s"][np.argmax(np.abs(flight[column]) > 1e-9)] for column in columns]
    assert begun_s == pytest.approx([0.1, 0.4, 0.6])


@BOTH_BACKENDS
async def test_a_gimbal_starts_where_its_model_says_and_answers_late(fly, smallsat, backend):
    smallsat["gimbal"] |= {"role": "antenna"}
    move = {"do": "gimbal", "azimuth_deg": 25, "elevation_deg": -12}
    begun_s = []
    for latency_s in (0, 0.1):
        starts = {"initial_azimuth_deg": 20, "initial_elevation_deg": -12}
        smallsat["gimbal"]["model"] = starts | {"latency_s": latency_s}
        flight = await fly(smallsat, move, backend=backend)
        azimuth = np.degrees(flight["gimbal_azimuth_rad"])
        assert (flight.result.verdict, azimuth[0]) == ("pass", pytest.approx(20, abs=1e-3))
        assert np.degrees(flight["gimbal_elevation_rad"]) == pytest.approx(-12, abs=1e-3)
        begun_s.append(flight["t_s"][np.argmax(azimuth > 20.01)])
    assert begun_s[1] - begun_s[0] == pytest.approx(0.2)


@pytest.mark.parametrize("late", ["gyro", "gimbal"])
async def test_the_gyro_and_its_encoders_disagree_by_the_later_ones_latency(fly, smallsat, late):
    smallsat["gyro"]["model"] = {}
    smallsat[late]["model"] = {"latency_s": 0.04}
    flight = await fly(smallsat, {"do": "gimbal", "azimuth_deg": 30, "elevation_deg": 0})
    assert np.degrees(flight["gyro_disagreement_rad"].max()) == pytest.approx(30 * 0.04, rel=0.02)
