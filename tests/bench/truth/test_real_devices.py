"""The plant beside devices that offer only their readings.

Emulators stand for them, on the virtual clock, with their models hidden from the plant.
"""

from math import degrees

import numpy as np
import pytest

from bench.procedure import RunObserver
from bench.runtime.connecting.plant import build_follower

SLEW = {"do": "slew", "axis": [1, 0, 0], "angle_deg": 20}
REST = {"do": "spin", "wheel": "all", "speed_rad_s": 0, "duration_s": 120}


class AsIfReal(RunObserver):
    """The plant is given each wheel's profile without its defects, as when it has no twin."""

    def __init__(self, wheels=False, gyro=False):
        self._wheels, self._gyro = wheels, gyro

    def assembled(self, header, bench):
        simulation = bench.rig.simulated.simulation
        for wheel in bench.rig.wheels if self._wheels else ():
            nominal = wheel.entry.model_copy(update={"model": type(wheel.entry.model)()})
            wheel.follower = build_follower(nominal)
            simulation.add_rotor(wheel.name, nominal, wheel.follower)
        if self._gyro:
            simulation.gyro_mount = None


@pytest.mark.parametrize(
    "defect", [{}, {"lag_s": 0.15}, {"coulomb_friction_nm": 1e-4}], ids=lambda keys: str([*keys])
)
@pytest.mark.parametrize("rate_hz", [10, 7])
async def test_smoothing_neither_adds_lag_nor_hides_a_defect(fly, ideal, defect, rate_hz):
    ideal["wheel_defaults"] |= {"rate_hz": rate_hz, "model": defect}
    true = await fly(ideal, SLEW)
    followed = await fly(ideal, SLEW, observer=AsIfReal(wheels=True))
    peaks = [flight.arcsec("tracking_error").max() for flight in (true, followed)]
    assert peaks[1] == pytest.approx(peaks[0], rel=0.1)
    assert true.result.plant is None


@pytest.mark.parametrize("seed", range(3))
async def test_noise_is_smoothed_and_the_floor_that_is_stated_is_the_one_left(fly, ideal, seed):
    ideal["wheel_defaults"]["model"] = {"tachometer_noise_rad_s": 0.1, "coulomb_friction_nm": 2e-4}
    flight = await fly(ideal, REST, observer=AsIfReal(wheels=True), seed=seed)
    plant, rates = flight.result.plant, flight["w*_rad_s"]
    assert list(plant.tachometer_noise_rad_s.values()) == pytest.approx([0.1] * 3, rel=0.15)
    assert np.std(flight["wheel3_true_rad_s"]) < 0.85 * np.std(flight["wheel3_rad_s"])
    assert plant.rate_noise_rad_s == pytest.approx(np.sqrt((rates**2).sum(axis=1).mean()), rel=0.2)
    # No error of the first reading stays in the total momentum.
    assert not flight["momentum_nms"].any()
    wandered = 2 * np.arccos(flight["qw"].min())
    assert wandered < 3 * plant.angle_walk_rad_sqrt_s * np.sqrt(120)
    assert "noise floor of" in (flight.folder / "report.html").read_text()


@pytest.mark.parametrize(("axis", "felt"), [([1, 0, 0], 0), ([0, 0, -1], 1), ([0, 1, 0], 1)])
async def test_the_report_says_how_much_the_gyro_felt(fly, ideal, smallsat, axis, felt):
    ideal["body_vectors"]["camera"] = [1, 0, 0]
    ideal["gimbal"] = smallsat["gimbal"] | {"rate_hz": 10}
    ideal["gyro"]["model"]["scale_error_ppm"] = [20_000] * 3
    flight = await fly(ideal, SLEW | {"axis": axis}, observer=AsIfReal(gyro=True))
    plant, index = flight.result.plant, np.argmax(np.abs(axis))
    assert degrees(plant.turned_rad[index]) == pytest.approx(20, rel=0.03)
    assert plant.gyro_felt_rad[index] / plant.turned_rad[index] == pytest.approx(felt, abs=0.1)
    assert flight.arcsec("estimate_error").max() == pytest.approx(127, rel=0.05)
    assert "the gyro really felt" in (flight.folder / "report.html").read_text()


async def test_a_rehearsed_body_has_every_model_key_too(fly, ideal):
    ideal["spacecraft"] |= {"body": "real", "model": {"inertia_kg_m2": [0.042, 0.042, 0.009]}}
    flight = await fly(ideal, SLEW | {"angle_deg": 90})
    assert flight.arcsec("tracking_error").max() == pytest.approx(267, rel=0.03)
    assert np.isnan(flight["star_fix_age_s"]).all()
