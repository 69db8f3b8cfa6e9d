from hashlib import sha256
from importlib.metadata import version
from typing import get_args

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from bench.campaign import load_campaign
from bench.errors import InputError
from bench.files import Table
from bench.profile import Profile

INERTIA = "profile.spacecraft.model.inertia_kg_m2"
SMALLSAT = np.array([[6.0, 0.2, -0.1], [0.2, 7.0, 0.15], [-0.1, 0.15, 5.0]])
CUBE = np.diag([0.035, 0.035, 0.0075])
MODE = {"frequency_hz": 2, "damping_ratio": 0.01, "coupling_sqrt_kg_m": [0.1, 0.1, 0.1]}


@pytest.fixture
def planned(campaign_file):
    def plan(*vary, **keys):
        campaign = load_campaign(campaign_file(*vary, **keys))
        return campaign.plan(campaign.case(1)).profile

    return plan


@pytest.fixture
def drawn(campaign_file):
    def draw(key, bench="smallsat", **form):
        campaign = load_campaign(campaign_file({"key": key, **form}, repeats=1500, bench=bench))
        return np.array([campaign.case(n).values[key] for n in range(1, 1501)])

    return draw


def fits(sample, distribution):
    return stats.kstest(sample, distribution).pvalue > 0.001


def test_a_released_campaign_keeps_its_draws_and_fingerprint():
    campaign = load_campaign("sun-dispersions")
    assert list(campaign.case(5).values.values()) == [100, 14.31823164102564, 0.0022933077090628567]
    # As the release computed it, but for the version, which is meant to change it.
    settings = (
        '{"format":1,"procedure":"sun-avoidance","bench":null,"repeats":8,"seed":0,"answers":{},'
        '"vary":[{"key":"procedure.step[1].angle_deg","values":[100,120,150],"uniform":null,'
        '"normal":null},{"key":"profile.inertial_vectors.sun.elevation_deg","values":null,'
        '"uniform":null,"normal":[0.0,10.0]},{"key":"profile.wheel_defaults.model.'
        'coulomb_friction_nm","values":null,"uniform":[0.001,0.004],"normal":null}]}'
    )
    texts = settings, campaign.procedure_file.text, campaign.profile_file.text, version("slewbench")
    assert campaign.fingerprint == sha256(repr(texts).encode()).hexdigest()


def test_each_new_form_changes_the_fingerprint(campaign_file):
    axis, lag = {"key": "profile.wheel[1].model.axis"}, {"key": "profile.wheel[1].rate_hz"}
    forms = [axis | {"tilt_sigma_deg": 1}, axis | {"tilt_sigma_deg": 2}]
    forms += [axis | {"random": "direction"}]
    forms += [lag | {"values": [10], "scale": scale} for scale in (True, False)]
    assert len({load_campaign(campaign_file(form)).fingerprint for form in forms}) == 5


def model_keys(table=Profile, path=()):
    for name, field in table.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        inner = [k for k in kinds if isinstance(k, type) and issubclass(k, Table)]
        if inner and name != "driver":
            entry = (0,) if name in ("wheel", "mode") else ()
            yield from model_keys(inner[0], (*path, name, *entry))
        elif "model" in path:
            yield (*path, name)


FORMS = {
    "inertia_kg_m2": {"uniform": [0.95, 1.05], "scale": True},
    "axis": {"tilt_sigma_deg": 1},
    "mounting_xyzw": {"tilt_sigma_deg": 1},
    "gravity_gradient": {"values": [False, True]},
    "blinded_by": {"values": [[], ["camera-sun"]]},
}
ORBIT = {
    "tle": "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
    "start": "2000-06-28T00:00:00Z",
}


@pytest.mark.parametrize("path", list(model_keys()), ids=lambda path: ".".join(map(str, path)))
def test_every_model_key_can_be_dispersed(path, campaign_file, smallsat, toml_file, caplog):
    smallsat["spacecraft"]["model"] = {"mode": [MODE]}
    smallsat["gimbal"]["overtravel_deg"] = 2
    smallsat["gyro"]["range_deg_s"] = 400
    toml_file("lab", smallsat | ({"orbit": ORBIT} if "gravity_gradient" in path else {}))
    key = "profile" + "".join("[1]" if part == 0 else f".{part}" for part in path)
    form = FORMS.get(path[-1], {"uniform": [0.01, 0.02]})
    repeats = 1 if "values" in form else 2
    campaign = load_campaign(campaign_file({"key": key} | form, bench="lab.toml", repeats=repeats))
    found = []
    for case in map(campaign.case, (1, 2)):
        value = campaign.plan(case).profile
        for part in path:
            value = value[0] if part == 0 else getattr(value, part)
        wanted = case.values[key]
        assert value == wanted or np.allclose(value, wanted, rtol=1e-12, atol=0)
        found.append(value)
    assert found[0] != found[1]
    assert not caplog.records


def test_an_entry_starts_from_what_its_vector_defaults_to(planned, smallsat, toml_file):
    smallsat["wheel_defaults"]["model"]["axis"] = [0, 3, 4]
    toml_file("lab", smallsat)
    axis = {"key": "profile.wheel[2].model.axis[1]", "values": [0]}
    torque = {"key": "profile.spacecraft.model.torque_nm[2]", "values": [0.5]}
    profile = planned(axis, torque)
    assert profile.wheel[1].model.axis == pytest.approx(np.array([0, 1, 1]) / 2**0.5)
    assert profile.wheel[1].axis == pytest.approx(np.array([-1, 1, 1]) / 3**0.5)
    assert profile.spacecraft.model.torque_nm == (0, 0.5, 0)
    assert planned(axis, bench="lab.toml").wheel[1].model.axis == pytest.approx((0, 0.6, 0.8))


@pytest.mark.parametrize(("bench", "nominal"), [("smallsat", SMALLSAT), ("cube3u", CUBE)])
@pytest.mark.parametrize(
    ("entry", "cell", "change"),
    [("[2]", (1, 1), 0.002), ("[2][2]", (1, 1), 0.002), ("[3][1]", (2, 0), 0.001)],
)
def test_an_entry_of_inertia_keeps_it_symmetric(planned, bench, nominal, entry, cell, change):
    expected = nominal.copy()
    expected[cell] = expected[cell[::-1]] = value = float(nominal[cell] + change)
    spacecraft = planned({"key": INERTIA + entry, "values": [value]}, bench=bench).spacecraft
    assert np.array_equal(spacecraft.model.inertia_kg_m2, expected)
    assert np.array_equal(spacecraft.inertia_kg_m2, nominal)


def test_a_vector_has_independent_components(drawn):
    rates = drawn("profile.spacecraft.model.initial_rate_deg_s", normal=[1, 2])
    assert all(fits(column, stats.norm(1, 2).cdf) for column in rates.T)
    assert np.corrcoef(rates.T) == pytest.approx(np.eye(3), abs=0.08)


def test_semi_axes_take_one_draw_as_released(drawn):
    assert drawn("profile.spacecraft.max_rate_deg_s", uniform=[1, 2]).shape == (1500,)


def test_a_matrix_is_scaled_axis_by_axis(drawn, planned):
    ratios = drawn(INERTIA, uniform=[0.9, 1.1], scale=True) / SMALLSAT
    factors = np.diagonal(ratios, axis1=1, axis2=2)
    assert all(fits(column, stats.uniform(0.9, 0.2).cdf) for column in factors.T)
    assert np.corrcoef(factors.T) == pytest.approx(np.eye(3), abs=0.08)
    assert np.allclose(ratios**2, factors[:, :, None] * factors[:, None, :])
    swept = planned({"key": INERTIA, "values": [1.1], "scale": True})
    assert np.allclose(swept.spacecraft.model.inertia_kg_m2, 1.1 * SMALLSAT)
    assert (drawn(INERTIA, uniform=[5, 6])[:, 0, 1] == 0.2).all()


def test_a_scale_starts_from_the_cases_own_nominal_value(planned):
    true = {"key": "profile.wheel[1].model.inertia_kg_m2", "values": [2], "scale": True}
    nominal = {"key": "profile.wheel_defaults.inertia_kg_m2", "values": [0.03]}
    assert planned(true, nominal).wheel[0].model.inertia_kg_m2 == 0.06


def test_a_tilted_direction_is_off_by_a_rayleigh_angle_any_way_round(drawn):
    axes = drawn("profile.wheel[3].model.axis", "cube3u", tilt_sigma_deg=2)
    assert fits(np.degrees(np.arccos(axes[:, 2])), stats.rayleigh(scale=2).cdf)
    assert fits(np.arctan2(axes[:, 1], axes[:, 0]), stats.uniform(-np.pi, 2 * np.pi).cdf)


def test_a_tilted_quaternion_is_off_by_a_normal_angle_about_each_axis(drawn, smallsat, toml_file):
    smallsat["gyro"]["mounting_xyzw"] = mounting = [0.5, 0.5, -0.5, 0.5]
    toml_file("lab", smallsat)
    found = drawn("profile.gyro.model.mounting_xyzw", "lab.toml", tilt_sigma_deg=0.3)
    turns = Rotation.from_quat(mounting).inv() * Rotation.from_quat(found)
    assert all(fits(column, stats.norm(0, 0.3).cdf) for column in turns.as_rotvec(degrees=True).T)
    assert fits(np.degrees(turns.magnitude()), stats.maxwell(scale=0.3).cdf)


def test_random_attitudes_and_directions_are_uniform(drawn):
    attitudes = Rotation.from_quat(drawn("procedure.initial_quaternion_xyzw", random="attitude"))
    assert fits(attitudes.magnitude(), lambda angle: (angle - np.sin(angle)) / np.pi)
    suns = drawn("profile.inertial_vectors.sun", random="direction")
    # By Archimedes, each component of a uniform direction is uniform.
    components = [*attitudes.as_matrix().reshape(-1, 9).T, *suns.T]
    assert all(fits(column, stats.uniform(-1, 2).cdf) for column in components)


@pytest.mark.parametrize("key", ["step[1].to_quaternion_xyzw", "parameters.goal"])
def test_a_slew_goes_to_a_random_attitude(procedure, toml_file, key):
    procedure({"do": "slew", "to_quaternion_xyzw": "${goal}"}, parameters={"goal": [0, 0, 0, 1]})
    vary = {"key": f"procedure.{key}", "random": "attitude"}
    campaign = load_campaign(toml_file("campaign", {"procedure": "procedure.toml", "vary": [vary]}))
    case = campaign.case(1)
    goal = campaign.plan(case).procedure.step[0].to_quaternion_xyzw
    assert goal == pytest.approx(case.values[vary["key"]])


SCALED, TILTED = {"normal": [1, 0.1], "scale": True}, {"tilt_sigma_deg": 1}


@pytest.mark.parametrize(
    ("key", "form", "complaint"),
    [
        ("spacecraft.model.torque_nm", SCALED, "is zero, which no factor changes"),
        ("star_tracker.model.max_rate_deg_s", SCALED, "has no value to start from"),
        ("spacecraft.model.torque_nm", TILTED, "not a whole direction or quaternion"),
        ("spacecraft.model.torque_nm[4]", {"values": [1]}, "has no entry 4"),
        ("spacecraft.model.inertia_kg_m2[4]", SCALED, r"Give \[1\] to \[3\]"),
        ("spacecraft.model.mode[1].frequency_hz", SCALED, "mode has no entry 1"),
        ("gyro.model.bias_deg_h[4]", SCALED, "no such entry"),
        ("gyro.model.mounting_xyzw", {"normal": [0, 1]}, "Give tilt_sigma_deg"),
        ("gyro.model.mounting", TILTED, r"Did you mean mounting_xyzw\?$"),
        ("gyro.driver.type", SCALED, "cannot be scaled"),
        ("wheel[1].model.axis", {"random": "attitude"}, 'Give random = "direction"'),
        ("wheel[1].model.axis", SCALED, "Give tilt_sigma_deg"),
        ("wheel[1].model.axis", TILTED | {"scale": True}, "goes only with"),
        ("wheel[9].model.axis", TILTED, "has no entry 9"),
        ("wheel_defaults.model.axis", TILTED, r"such as profile.wheel\[1\].model.axis"),
        ("loop.rate_hz", {"values": [[1, 2]], "scale": True}, "are factors"),
    ],
)
def test_a_form_that_does_not_suit_its_key_is_refused(planned, key, form, complaint):
    with pytest.raises(InputError, match=complaint):
        planned({"key": f"profile.{key}"} | form)


def test_a_product_of_inertia_is_varied_only_once(planned):
    with pytest.raises(InputError, match="overwrites an earlier"):
        planned(*({"key": INERTIA + entry, "normal": [0, 0.1]} for entry in ("[1][2]", "[2][1]")))


def test_a_later_case_that_lacks_a_starting_value_is_invalid(campaign_file):
    modes = {"key": "profile.spacecraft.model.mode", "values": [[MODE], []]}
    campaign = load_campaign(
        campaign_file(modes, {"key": modes["key"] + "[1].frequency_hz"} | SCALED)
    )
    with pytest.raises(InputError, match=r"vary\[2\].key: .* has no entry 1"):
        campaign.plan(campaign.case(2))
