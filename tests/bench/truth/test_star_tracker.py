"""The star tracker is late, can be blinded, and can fail. The estimate then suffers."""

import numpy as np
import pytest

from bench.errors import InputError

SLEW = {"do": "slew", "axis": [1, 0, 0], "angle_deg": 90, "settle_s": 25}
CRUISE_DEG_S = 2.7


def hold(duration_s):
    return {"do": "hold", "duration_s": duration_s}


def fault(kind, **keys):
    return {"fault": [{"device": "star_tracker", "kind": kind, **keys}]}


def with_sun(profile, direction, **cone):
    cone = {"name": "sun", "celestial": "sun", "body": "camera", "half_angle_deg": 15} | cone
    return profile | {"inertial_vectors": {"sun": direction}, "constraint": [cone]}


@pytest.mark.parametrize("latency_s", [0.03, 0.25])
async def test_a_late_fix_leaves_the_estimate_behind_by_the_turn_meanwhile(fly, ideal, latency_s):
    ideal["star_tracker"]["model"]["latency_s"] = latency_s
    flight = await fly(ideal, SLEW)
    assert flight.arcsec("estimate_error")[300] == pytest.approx(
        3600 * CRUISE_DEG_S * latency_s, 0.01
    )


@pytest.mark.parametrize("kind", ["off", "detect"])
async def test_a_named_cone_blinds_it_and_the_gyros_error_then_grows(fly, ideal, kind):
    ideal["gyro"]["model"]["bias_deg_h"] = [0, 0, 0]
    ideal["star_tracker"]["model"]["blinded_by"] = ["sun"]
    step = {
        "fault": [{"device": "gyro", "kind": "bias_step", "bias_deg_s": [0.01, 0, 0], "at_s": 13}]
    }
    flight = await fly(with_sun(ideal, [0, -1, 1], type=kind), SLEW, keys=step)
    lost, back = (event for event in flight.events if event.kind.startswith("tracker"))
    assert lost.message.endswith("blinded by sun")
    assert (lost.t_s, back.t_s) == pytest.approx((1.5 + 30 / 2.7, 1.5 + 60 / 2.7), abs=0.3)
    assert flight["star_fix_age_s"].max() == pytest.approx(30 / 2.7, abs=0.3)
    assert flight.arcsec("estimate_error").max() == pytest.approx(36 * (back.t_s - 13), rel=0.03)
    assert flight.arcsec("estimate_error")[-1] < 0.1


@pytest.mark.parametrize("sign", [1, -1])
async def test_it_is_blind_above_its_rate(fly, ideal, sign):
    ideal["star_tracker"]["model"]["max_rate_deg_s"] = 0.9
    ideal["gyro"]["model"]["scale_error_ppm"] = [1000, 0, 0]
    flight = await fly(ideal, SLEW | {"angle_deg": 90 * sign})
    assert flight["star_fix_age_s"].max() == pytest.approx(34.3, abs=0.5)
    assert flight.arcsec("estimate_error").max() == pytest.approx(3.6 * 89, rel=0.02)


async def test_a_dead_tracker_comes_back_after_its_duration(fly, ideal):
    ideal["gyro"]["model"]["bias_deg_h"] = [0, -100, 0]
    flight = await fly(ideal, hold(50), keys=fault("dead", duration_s=20))
    assert flight.result.verdict == "pass"
    assert flight.arcsec("estimate_error").max() == pytest.approx(2000, rel=0.01)
    assert flight.arcsec("tracking_error")[-1] < 20


async def test_a_misaligned_tracker_takes_the_body_with_it(fly, ideal):
    flight = await fly(ideal, hold(40), keys=fault("misaligned", offset_deg=[0, 0.1, 0]))
    assert np.degrees(flight["tracking_error_*_rad"][-1]) == pytest.approx([0, -0.1, 0], abs=1e-3)


async def test_a_frozen_tracker_is_no_pass_though_the_estimate_follows_its_command(fly, ideal):
    slow = SLEW | {"angle_deg": 2, "rate_fraction": 0.02, "settle_s": 60}
    flight = await fly(ideal, slow, keys=fault("frozen", at_s=1))
    assert flight.result.verdict == "aborted"
    assert "though the estimate says" in flight.result.cause


async def test_drifting_unawares_into_a_hard_cone_stops_the_run(fly, ideal):
    ideal["gyro"]["model"]["bias_deg_h"] = [-360, 0, 0]
    profile = with_sun(ideal, [0, -np.sin(np.radians(17)), np.cos(np.radians(17))])
    flight = await fly(profile, hold(60), keys=fault("dead"))
    assert flight.result.cause.startswith("the body violates sun")
    assert flight["t_s"][-1] == pytest.approx(20, abs=1.5)


@pytest.mark.parametrize(
    ("spacecraft", "model", "keys", "complaint"),
    [
        ({}, {"blinded_by": ["moon"]}, {}, r"blinded_by\[1\]: 'moon' is not a constraint"),
        ({}, {}, fault("unplug"), "Choose from: dead, frozen, misaligned"),
        ({}, {}, fault("misaligned"), "offset_deg: is missing"),
        ({"body": "real"}, {}, fault("dead"), "'star_tracker' is not in the profile"),
    ],
)
async def test_mistakes_are_named(fly, ideal, spacecraft, model, keys, complaint):
    ideal["spacecraft"] |= spacecraft
    ideal["star_tracker"]["model"] = model
    with pytest.raises(InputError, match=complaint):
        await fly(ideal, hold(1), keys=keys)
