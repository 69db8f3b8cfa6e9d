import csv
import json
import re
from pathlib import Path

import pytest

from bench.campaign import load_campaign
from bench.errors import InputError
from tests.browser import page as page

SCALED, TILTED = {"uniform": [0.95, 1.05], "scale": True}, {"tilt_sigma_deg": 1}
INERTIA = {"key": "profile.spacecraft.inertia_kg_m2"} | SCALED
FRICTION = {"key": "profile.wheel_defaults.model.coulomb_friction_nm"} | SCALED


@pytest.fixture
def warned(campaign_file, smallsat, toml_file, caplog):
    """What loading logs, with `smallsat` as the test has left it."""
    smallsat["gyro"]["range_deg_s"] = smallsat["gyro"]["model"].pop("range_deg_s")

    def load(*vary):
        caplog.clear()
        load_campaign(campaign_file(*vary, bench=toml_file("lab", smallsat).name))
        return [record.getMessage() for record in caplog.records]

    return load


@pytest.mark.parametrize(
    ("key", "form", "model"),
    [
        ("spacecraft.inertia_kg_m2", SCALED, "spacecraft.model.inertia_kg_m2"),
        (
            "spacecraft.inertia_kg_m2[1][1]",
            {"values": [6.5]},
            "spacecraft.model.inertia_kg_m2[1][1]",
        ),
        ("wheel[2].axis", TILTED, "wheel[2].model.axis"),
        ("wheel[2]", {"values": [{"axis": [-1, 1, z]} for z in (1, 2)]}, "wheel[2].model.axis"),
        ("wheel[2].inertia_kg_m2", SCALED, "wheel[2].model.inertia_kg_m2"),
        ("wheel_defaults.inertia_kg_m2", SCALED, "wheel_defaults.model.inertia_kg_m2"),
        ("gyro.mounting_xyzw", TILTED, "gyro.model.mounting_xyzw"),
        ("gyro.range_deg_s", SCALED, "gyro.model.range_deg_s"),
        ("gimbal.azimuth.max_rate_deg_s", SCALED, "gimbal.model.azimuth_rate_deg_s"),
        ("gimbal.elevation.max_accel_deg_s2", SCALED, "gimbal.model.elevation_accel_deg_s2"),
    ],
)
def test_a_nominal_key_names_its_model_key(warned, key, form, model):
    (warning,) = warned({"key": f"profile.{key}"} | form)
    assert f"profile.{key} changes the truth" in warning
    assert warning.endswith(f"vary profile.{model} instead.")


def test_only_the_belief_changes_once_the_truth_is_given(warned, smallsat):
    assert (
        warned(INERTIA, {"key": "profile.spacecraft.model.inertia_kg_m2", "values": [[6] * 3]})
        == []
    )
    smallsat["spacecraft"]["model"] = {"inertia_kg_m2": [6, 7, 5]}
    smallsat["wheel_defaults"]["model"]["inertia_kg_m2"] = 0.02
    assert warned(INERTIA, {"key": "profile.wheel[1].inertia_kg_m2"} | SCALED) == []
    assert len(warned(INERTIA, {"key": "profile.spacecraft.model", "values": [{}]})) == 1


def test_a_swept_table_is_judged_by_what_differs(warned, smallsat):
    def sweep(*changes):
        tables = [smallsat["spacecraft"] | change for change in changes]
        return warned({"key": "profile.spacecraft", "values": tables})

    assert sweep({}, {"max_rate_deg_s": 3}) == []
    assert len(sweep({}, {"inertia_kg_m2": [6, 6, 6]})) == 1
    pairs = [{"inertia_kg_m2": [j] * 3, "model": {"inertia_kg_m2": [j + 1] * 3}} for j in (5, 6)]
    assert sweep(*pairs) == []


def test_a_limit_that_follows_its_model_key_is_warned_of(warned, smallsat):
    vary = {"key": "profile.gyro.model.range_deg_s"} | SCALED
    assert warned(vary) == []
    del smallsat["gyro"]["range_deg_s"]
    assert "give gyro.range_deg_s in the profile" in warned(vary)[0]


def test_an_overridden_key_is_warned_of(warned, smallsat):
    start = {"key": "profile.spacecraft.initial_quaternion_xyzw", "random": "attitude"}
    assert warned(start) == []
    (warning,) = warned(start, start | {"key": "procedure.initial_quaternion_xyzw"})
    assert re.search("has no effect.* Vary procedure.initial_quaternion_xyzw", warning)
    for wheel in smallsat["wheel"]:
        assert warned(FRICTION) == []
        wheel["model"] = {"coulomb_friction_nm": 0.001}
    assert "no wheel takes it" in warned(FRICTION)[0]


def test_only_what_a_twin_overrides_is_refused(warned, smallsat, toml_file):
    fit = {"model": {"coulomb_friction_nm": 0.003, "inertia_kg_m2": 0.02}}
    smallsat["twin_files"] = [toml_file("twin", {"wheel2": fit}).name]
    for key in (
        "spacecraft.model.inertia_kg_m2",
        "wheel[1].model.coulomb_friction_nm",
        "wheel[2].model.viscous_friction_nms",
        "wheel[2].inertia_kg_m2",
    ):
        assert warned({"key": f"profile.{key}"} | SCALED) == []
    assert "does not change wheel[2].model.coulomb_friction_nm" in warned(FRICTION)[0]
    for vary in (
        {"key": "profile.wheel[2].model.coulomb_friction_nm"} | SCALED,
        {"key": "profile.wheel[2].model", "values": [{"inertia_kg_m2": 0.03}]},
    ):
        with pytest.raises(InputError, match=r"overridden by the twin file twin\.toml"):
            warned(vary)
    toml_file("twin", {f"wheel{number}": fit for number in range(1, 5)})
    with pytest.raises(InputError, match="overridden by the twin file"):
        warned(FRICTION)


def test_the_manuals_example_is_valid_and_warns_of_nothing(slewbench):
    manual = Path(__file__).parents[3] / "docs" / "campaigns.md"
    _, campaign, procedure = re.findall(r"```toml\n(.*?)```", manual.read_text(), re.DOTALL)
    Path("cube.toml").write_text(campaign)
    Path("turn.toml").write_text(procedure)
    status, output, errors = slewbench("check", "cube.toml")
    assert (status, errors) == (0, "")
    assert "20 cases" in output


def test_the_warning_and_the_vectors_reach_every_output(slewbench, campaign_file, request):
    rate = {"key": "profile.spacecraft.model.initial_rate_deg_s", "normal": [0, 0.01]}
    path = campaign_file(INERTIA, rate, repeats=3)
    for words in ["check"], ["campaign", "--case", 2], ["campaign", "--out", "out", "--workers", 1]:
        status, _, errors = slewbench(*words, path)
        assert (status, errors.count("changes the truth")) == (0, 1)
    values = load_campaign(path).case(1).values
    row = next(csv.DictReader(Path("out/cases.csv").read_text().splitlines()))
    assert {key: json.loads(row[key]) for key in values} == values
    assert json.loads(Path("out/cases.jsonl").read_text().splitlines()[1])["values"] == values

    page = request.getfixturevalue("page")  # Only now, since it takes this thread's event loop.
    page.goto(Path("out/summary.html").absolute().as_uri())
    assert "vary profile.spacecraft.model.inertia_kg_m2" in page.locator(".warn").inner_text()
    assert "[{:.4g}, {:.4g}, {:.4g}]".format(*values[rate["key"]]) in page.inner_text("main")
