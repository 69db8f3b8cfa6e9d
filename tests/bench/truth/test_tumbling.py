"""A body that starts tumbling is brought to rest by the first attitude step."""

import numpy as np
import pytest

from bench.profile import load_profile

HOLD = {"do": "hold", "duration_s": 3}
STEADY = {"name": "steady", "channel": "tracking_error", "max_deg": 0.01}
WITHIN_LIMITS = [
    {"name": n, "channel": f"cmd_{n}_load", "max": 1.000001} for n in ("rate", "accel")
]


@pytest.mark.parametrize("rate_deg_s", [[0.6, 0, 0], [2, -3, 5], [-12, 8, 20], [0, 0, -60]])
@pytest.mark.parametrize("backend", ["model", "emulator"])
async def test_a_cubesat_is_stopped_and_then_slews(fly, ideal, rate_deg_s, backend):
    ideal["spacecraft"]["model"]["initial_rate_deg_s"] = rate_deg_s
    slew = {"do": "slew", "axis": [0, 1, 0], "angle_deg": -5}
    flight = await fly(
        ideal, HOLD | {"check": [STEADY]}, slew, keys={"check": WITHIN_LIMITS}, backend=backend
    )
    assert (flight.result.verdict, flight.result.cause) == ("pass", None)
    assert np.degrees(flight["w*_rad_s"][0]) == pytest.approx(rate_deg_s)
    assert np.degrees(flight["w*_rad_s"][-1]) == pytest.approx([0, 0, 0], abs=0.02)
    stored = 2e-5 * np.linalg.norm([flight[f"wheel{n}_true_rad_s"][-1] for n in (1, 2, 3)])
    held = np.linalg.norm(np.radians(rate_deg_s) * [0.035, 0.035, 0.0075])
    assert stored == pytest.approx(held, rel=0.02)


@pytest.mark.parametrize("name", ["smallsat", "cassini", "athena", "smm"])
@pytest.mark.parametrize("share", [0.3, -1.5])
async def test_every_shipped_vehicle_is_stopped(fly, name, share):
    shipped = load_profile(name)
    profile = shipped.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    profile["constraint"] = []
    rate_deg_s = min(shipped.spacecraft.max_rate_deg_s) * share * np.array([0.3, -0.2, 0.5])
    profile["spacecraft"]["model"] = {"initial_rate_deg_s": rate_deg_s.tolist()}
    flight = await fly(profile, HOLD)
    assert (flight.result.verdict, flight.result.cause) == ("pass", None)
    assert np.linalg.norm(np.degrees(flight["w*_rad_s"][-1])) < 0.05 * np.linalg.norm(rate_deg_s)


@pytest.mark.parametrize(
    "first",
    [{"do": "wait"}, {"do": "spin", "wheel": 1, "speed_rad_s": 0}],
    ids=lambda step: step["do"],
)
async def test_it_tumbles_freely_until_then(fly, ideal, first):
    ideal["spacecraft"]["model"]["initial_rate_deg_s"] = [0, 0, 2]
    flight = await fly(ideal, first | {"duration_s": 10}, HOLD | {"check": [STEADY]})
    assert flight.result.verdict == "pass"
    assert np.degrees(flight["wz_rad_s"][flight["t_s"] <= 10]) == pytest.approx(2)
    assert "stopping a tumble of 2 deg/s" in [event.message for event in flight.events]


async def test_a_tumble_that_the_wheels_cannot_hold_fails_the_step(fly, ideal):
    ideal["spacecraft"]["model"]["initial_rate_deg_s"] = [-40, 0, 0]
    flight = await fly(ideal, HOLD)
    assert flight.result.verdict == "fail"
    assert "still tumbles at 17.7 deg/s" in flight.result.cause


async def test_a_tumble_into_a_hard_cone_is_no_pass(fly, smallsat):
    smallsat["spacecraft"]["model"] = {"initial_rate_deg_s": [0, 0, 18]}
    assert "violates camera-sun" in (await fly(smallsat, HOLD)).result.cause


async def test_a_clamped_body_does_not_tumble(fly, ideal):
    ideal["spacecraft"]["model"] = {"initial_rate_deg_s": [5, 0, 0], "torque_nm": [1e-4, 0, 0]}
    flight = await fly(ideal, {"do": "wait", "duration_s": 2}, keys={"clamp_body": True})
    assert not flight["w*_rad_s"].any()
