"""Runs against the same flight software on a Basilisk plant, one defect at a time.

The plants differ in one known way. Our wheel stands on a fixed bench, so a torque changes its
speed relative to the body. Basilisk's rides the body, so a torque changes its inertial speed.
Under torque commands that is worth up to 3 arcsec here. Under speed commands it is worth nothing.
"""

import json

import numpy as np
import pytest

from tests.benchmarks.plant_cases import CASES, SLEW, STORED, Flight, changed, measures

BASILISK = json.loads(STORED.read_text())["cases"]

# A share of the value, and an amount. The larger applies.
SPEED_MODE_TOLERANCES = {
    "peak_tracking_arcsec": (0.002, 0.1),
    "last_tracking_arcsec": (0.002, 0.1),
    "tracking_at_2_4_7_s_arcsec": (0.002, 0.1),
    "peak_estimate_arcsec": (0.002, 0.1),
    "top_wheel_rad_s": (0.002, 0.0),
    "wheels_at_4_s_rad_s": (0.002, 0.01),
    "rms_tachometer_error_rad_s": (0.01, 1e-3),
    "momentum_gain_micro_nms": (1e-4, 3e-4),
}
TORQUE_MODE_TOLERANCES = SPEED_MODE_TOLERANCES | {
    "peak_tracking_arcsec": (0.02, 1.0),
    "last_tracking_arcsec": (0.02, 1.0),
    "tracking_at_2_4_7_s_arcsec": (0.0, 3.5),
    "peak_estimate_arcsec": (0.002, 0.2),
}
OWN_TOLERANCES = {
    # The two plants draw different noise.
    "tachometer noise": TORQUE_MODE_TOLERANCES
    | {"rms_tachometer_error_rad_s": (0.1, 0.0), "wheels_at_4_s_rad_s": (0.0, 0.05)},
    # An unstable loop magnifies the least difference.
    "gyro at 1 Hz, speed mode": dict.fromkeys(SPEED_MODE_TOLERANCES, (0.01, 0.02)),
    # The known difference shifts the growing swing's phase, so only the peaks are compared.
    "gyro at 1 Hz": dict.fromkeys(
        ["peak_tracking_arcsec", "peak_estimate_arcsec", "top_wheel_rad_s"], (0.03, 0.0)
    ),
}


def tolerances(name):
    takes_speed = CASES[name].profile["wheel_defaults"].get("command") == "speed"
    return OWN_TOLERANCES.get(
        name, SPEED_MODE_TOLERANCES if takes_speed else TORQUE_MODE_TOLERANCES
    )


@pytest.mark.parametrize("name", CASES)
async def test_a_slew_goes_as_it_does_on_basilisk(name, fly):
    case = CASES[name]
    run = await fly(case.profile, {"do": "slew", "duration_s": case.duration_s, **SLEW})

    wheels = range(1, len(case.profile["wheel"]) + 1)
    flight = Flight(
        run.time_s,
        run.columns("tracking_error_{}_rad", "xyz"),
        run.columns("estimate_error_rad"),
        run.columns("wheel{}_true_rad_s", wheels),
        run.columns("wheel{}_rad_s", wheels),
        run.columns("momentum_{}_nms", "xyz"),
    )
    ours = measures(flight, case.duration_s)
    for measure, (share, amount) in tolerances(name).items():
        expected = pytest.approx(BASILISK[name][measure], rel=share, abs=amount)
        assert ours[measure] == expected, measure
    # Checks and the safety limit read this channel, not its components.
    size = np.linalg.norm(flight.tracking_error_rad, axis=1)
    assert run.columns("tracking_error_rad")[:, 0] == pytest.approx(size)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.baseline])
def test_a_run_that_ignored_the_defect_would_not_match(name):
    case = CASES[name]
    faulty, sound = (np.array(BASILISK[each][case.shows_in]) for each in (name, case.baseline))
    share, amount = tolerances(name)[case.shows_in]

    assert np.abs(faulty - sound).max() > 5 * max(share * np.abs(faulty).max(), amount)


async def test_a_loop_that_is_unstable_on_basilisk_does_not_pass(fly):
    profile = changed(CASES["gyro at 1 Hz"].profile, {"safety": {}})
    assert BASILISK["gyro at 1 Hz"]["peak_tracking_arcsec"] > 5 * 3600

    run = await fly(profile, {"do": "slew", "duration_s": 12, **SLEW}, verdict="aborted")

    assert run.columns("tracking_error_rad")[-1, 0] > np.radians(5)


def test_every_case_is_stored():
    assert list(BASILISK) == list(CASES)
