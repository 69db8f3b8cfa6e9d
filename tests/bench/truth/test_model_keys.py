"""A `model` key or a twin file is the truth alone: no driver sees it, and nonsense is refused."""

from math import degrees

import pytest

from bench.devices.vn100 import Vn100Settings
from bench.errors import InputError
from bench.procedure import load_plan, run_plan
from bench.profile import load_profile
from bench.runtime import emulate

TWINS = {
    "wheel1": {"inertia_kg_m2": 0.03, "latency_s": 0.1, "initial_speed_rad_s": 9, "lag_s": 0.1},
    "gimbal": {"overtravel_deg": 1e6, "azimuth_rate_deg_s": 3, "initial_azimuth_deg": 5},
    "gyro": {"range_deg_s": 1e6, "mounting_xyzw": [1, 0, 0, 0], "bias_deg_h": [1, 2, 3]},
}
WAIT = {"do": "wait", "duration_s": 0.3}


def told(profile):
    return {name: entry.driver_parameters() for name, entry in profile.devices.items()}


def test_no_twin_changes_what_a_driver_is_told(smallsat, toml_file):
    twin = toml_file("twin", {name: {"model": keys} for name, keys in TWINS.items()})
    twinned = load_profile(toml_file("twinned", smallsat | {"twin_files": [twin.name]}))
    assert degrees(twinned.gyro.parameters().range_rad_s) == pytest.approx(1e6)
    assert told(twinned) == told(load_profile("smallsat"))


def test_no_model_key_does_once_the_limits_are_given(smallsat, toml_file):
    smallsat["gyro"] |= {"range_deg_s": 400, "model": TWINS["gyro"]}
    smallsat["gimbal"] |= {"overtravel_deg": 2, "model": TWINS["gimbal"]}
    smallsat["wheel"][0]["model"] = TWINS["wheel1"]
    assert told(load_profile(toml_file("bench", smallsat))) == told(load_profile("smallsat"))


@pytest.mark.parametrize(("device", "key"), [("gyro", "range_deg_s"), ("gimbal", "overtravel_deg")])
@pytest.mark.parametrize("is_released", [True, False])
def test_either_key_alone_gives_both(smallsat, toml_file, device, key, is_released):
    smallsat[device] |= {"model": {key: 7}} if is_released else {"model": {}, key: 7}
    entry = load_profile(toml_file("bench", smallsat)).devices[device]
    assert (getattr(entry, key), getattr(entry.model, key)) == (7, 7)


@pytest.mark.parametrize("twin_deg_s", [1e-3, 2000])
async def test_a_real_gyros_driver_gets_the_profiles_range_whatever_its_twin_says(
    ideal, toml_file, procedure, tmp_path, monkeypatch, caplog, twin_deg_s
):
    built, build = [], Vn100Settings.build
    monkeypatch.setattr(Vn100Settings, "build", lambda *given: built.append(given) or build(*given))
    async with emulate(load_profile(toml_file("served", ideal))) as served:
        real = served.profile.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        del real["gyro"]["range_deg_s"]  # As in a released profile.
        real["twin_files"] = [
            toml_file("twin", {"gyro": {"model": {"range_deg_s": twin_deg_s}}}).name
        ]
        await run_plan(load_plan(procedure(WAIT), toml_file("real", real)), out=tmp_path / "run")
    assert [degrees(given[1].range_rad_s) for given in built] == [pytest.approx(125)]
    assert "gyro.range_deg_s is not given, so the real gyro takes 125" in caplog.text


MODE = {"frequency_hz": 1, "coupling_sqrt_kg_m": [0, 0, 1.6]}


@pytest.mark.parametrize(
    ("table", "model", "complaint"),
    [
        (
            "spacecraft",
            {"inertia_kg_m2": [0.02] * 3},
            "model.inertia_kg_m2: is less than the wheels",
        ),
        ("spacecraft", {"mode": [MODE, MODE]}, r"mode\[2\].coupling_sqrt_kg_m: its square"),
        ("spacecraft", {"gravity_gradient": True}, "gravity_gradient: needs an orbit"),
        ("spacecraft", {"initial_rate_deg_s": [0, -1e4, 0]}, "initial_rate_deg_s: give at most"),
        ("wheel_defaults", {"inertia_kg_m2": 9}, "inertia_kg_m2: is less than the wheels"),
        ("wheel_defaults", {"latency_s": -1}, "latency_s: give a value of at least 0"),
        ("gimbal", {"initial_elevation_deg": -88}, "between the hard stops, at -87 and 87"),
        ("gyro", {"range_deg_s": 0}, r"^[^\n]*gyro.model.range_deg_s: give a value above 0[^\n]*$"),
    ],
)
def test_an_impossible_truth_is_refused(smallsat, toml_file, procedure, table, model, complaint):
    smallsat[table]["model"] = model
    with pytest.raises(InputError, match=complaint):
        load_plan(procedure(WAIT), toml_file("bench", smallsat))


def test_an_impossible_twin_is_refused_by_name(smallsat, toml_file):
    smallsat["twin_files"] = [toml_file("twin", {"wheel2": {"model": {"inertia_kg_m2": 90}}}).name]
    with pytest.raises(InputError, match=r"twin.toml: with its values, spacecraft.inertia_kg_m2"):
        load_profile(toml_file("bench", smallsat))


@pytest.mark.parametrize(("rotor_kg_m2", "is_warned"), [(1e-4, False), (4e-4, True)])
def test_rotors_too_heavy_for_a_fixed_bench_are_warned_of(
    ideal, toml_file, slewbench, rotor_kg_m2, is_warned
):
    ideal["wheel_defaults"]["inertia_kg_m2"] = rotor_kg_m2
    status, _, said = slewbench("check", toml_file("bench", ideal))
    assert (status, "The rotors are 5%" in said) == (0, is_warned)
