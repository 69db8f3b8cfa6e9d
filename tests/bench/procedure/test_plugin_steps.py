"""The tutorial in docs/steps.md, installed as another package would be."""

import csv
import re
import sys
import tomllib
from pathlib import Path

import pytest

from bench.errors import InputError
from bench.procedure import Procedure, load_plan
from bench.procedure.steps import HoldStep, registry
from bench.record import UNITS, Record

TUTORIAL = (Path(__file__).parents[3] / "docs" / "steps.md").read_text()
CODE, PROJECT, PROCEDURE = re.findall(r"```(?:python|toml)\n(.*?)```", TUTORIAL, re.DOTALL)
((GROUP, POINTS),) = tomllib.loads(PROJECT)["project"]["entry-points"].items()
WANDER = {"do": "wander", "duration_s": 0.1}
HOLD = {"do": "hold", "duration_s": 0.1}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def write(code=CODE, **more_points):
        (installed := tmp_path / "site" / "wander-1.dist-info").mkdir(parents=True)
        (installed.parent / "wander.py").write_text(code)
        (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: wander\nVersion: 1\n")
        lines = [f"{name} = {value}" for name, value in (POINTS | more_points).items()]
        (installed / "entry_points.txt").write_text("\n".join([f"[{GROUP}]", *lines]))
        monkeypatch.syspath_prepend(installed.parent)

    yield write
    sys.modules.pop("wander", None)


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_plan(path)
    return "\n".join(caught.value.problems).replace(f"{path}: ", "")


def test_the_tutorial_is_checked_and_run_and_its_channels_are_judged(install, slewbench, tmp_path):
    install()
    (path := tmp_path / "stay.toml").write_text(PROCEDURE)
    assert slewbench("check", path)[0] == 0
    assert slewbench("run", path, "--backend", "model", "--out", tmp_path / "run")[0] == 0
    record = Record(tmp_path / "run")
    ticks = list(record.ticks())
    furthest, rate = (check["value"] for check in record.result()["checks"])
    assert ticks[0]["wander_rad"] is None
    assert (
        0
        < furthest * UNITS["rad"]["deg"]
        == pytest.approx(max(tick["wander_rad"] for tick in ticks[1:]))
    )
    assert rate * UNITS["rad_s"]["deg_s"] == pytest.approx(ticks[-2]["wander_rad"] / 2)

    path.write_text(PROCEDURE.replace("max_deg = 0.1", f"max_deg = {furthest / 2:.12f}"))
    assert slewbench("run", path, "--backend", "model")[0] == 1


def test_a_campaigns_workers_find_the_step(install, slewbench, toml_file, tmp_path):
    install()
    (tmp_path / "stay.toml").write_text(PROCEDURE)
    vary = [{"key": "procedure.step[1].duration_s", "values": [0.5, 1.0]}]
    path = toml_file("campaign", {"procedure": "stay.toml", "vary": vary})
    assert slewbench("campaign", path, "--workers", 1, "--out", tmp_path / "out")[0] == 0
    with (tmp_path / "out" / "cases.csv").open() as file:
        values = [float(v) for row in csv.DictReader(file) for k, v in row.items() if "near" in k]
    assert len(values) == 2
    assert min(values) > 0


async def test_it_runs_in_every_list_and_in_a_group_in_any_case(install, procedure, fly):
    install()
    check = [{"name": "near", "channel": "wander", "max_deg": 1}]
    first, inner, last = (
        WANDER | {"name": name, "do": do, "check": check}
        for name, do in [("first", "WANDER"), ("inner", " Wander "), ("last", "wander")]
    )
    group = {"do": "Group", "repeat": 2, "step": [inner]}
    result = await fly(procedure(group, setup=[first], teardown=[last]))
    assert result.verdict == "pass"
    assert [c.step for c in result.checks] == ["first", "inner (1/2)", "inner (2/2)", "last"]


def test_a_procedure_dumps_a_plugins_own_keys_and_takes_its_instances(install, procedure):
    install()
    loaded = load_plan(procedure(WANDER, {"do": "group", "step": [WANDER | {"name": "b"}]}))
    first, group = loaded.procedure.model_dump()["step"]
    assert first["duration_s"] == group["step"][0]["duration_s"] == 0.1
    assert Procedure(step=loaded.procedure.step).step == loaded.procedure.step


def test_the_package_may_spell_its_name_in_capitals(install, procedure):
    install(CODE.replace('Literal["wander"] = "wander"', 'Literal["Roam"]'), ROAM=POINTS["wander"])
    assert load_plan(procedure(WANDER | {"do": "roam"})).steps[0].step.do == "Roam"


def test_a_file_that_it_names_is_found_beside_the_procedure(install, procedure, tmp_path):
    code = CODE.replace("import Positive", "import FilePath, Positive")
    install(code.replace("    duration_s:", "    table: FilePath\n    duration_s:"))
    plan = load_plan(procedure(WANDER | {"table": "a.csv"}))
    assert plan.steps[0].step.table == str(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (WANDER | {"duration_s": -1}, "step[2].duration_s: give a value above 0, not -1."),
        ({"do": "wander"}, "step[2].duration_s: is missing. Add it."),
        (WANDER | {"check": [{"name": "a", "max": 1}]}, "step[2].check[1].channel: is missing."),
        ({"do": "slew", "axis": [0, 0, 1], "angle_deg": "a"}, "step[2].angle_deg: give a number"),
        ({"do": "group", "step": [{"do": "WANDER"}]}, "step[2].step[1].duration_s: is missing."),
        ({"do": "wandr"}, "step[2].do: 'wandr' is unknown. Did you mean wander?"),
        ({"do": "Sleww"}, "step[2].do: 'sleww' is unknown. Did you mean slew?"),
        ({"do": "grup"}, "step[2].do: 'grup' is unknown. Did you mean group?"),
        ({"do": "group", "step": [{"do": "group"}]}, "step[2].step[1].do: 'group' is unknown."),
        ({"do": 3}, "step[2].do: '3' is unknown."),
        ({}, "step[2].do: is missing. Add it."),
    ],
)
def test_a_mistake_in_the_file_is_named_by_its_key(install, procedure, step, message):
    install()
    assert refusal(procedure(HOLD, step)).startswith(message)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("from typing", "import lost\nfrom typing", "ModuleNotFoundError: No module named 'lost'"),
        ("class WanderStep", "class Other", "cannot be loaded: AttributeError"),
        ("duration_s: Positive", 'duration_s: "Lost"', "name 'Lost' is not defined"),
        ("WanderStep(Step)", "WanderStep", "is not a Step"),
        ("class WanderStep", "WanderStep = 3\nclass Other", "is not a Step"),
        (
            '["wander"] = "wander"',
            '["roam"] = "roam"',
            "do = 'roam', but is registered as 'wander'",
        ),
        ('do: Literal["wander"] = "wander"', "", "has no do"),
        ("def run", "def walk", "does not define run"),
        (', Channel("wander_rate", "rad_s"))', ")", "not a tuple of Channel"),
    ],
)
def test_a_faulty_plugin_is_refused_with_the_cause(install, procedure, old, new, cause):
    install(CODE.replace(old, new))
    message = refusal(procedure(WANDER))
    assert message.startswith("step[1].do: wander:WanderStep ")
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"rad_s"', '"volt"', "has the unit 'volt'"),
        ('"rad_s"', "is_text=True", "must hold numbers"),
        ('"wander_rate"', '"Rate"', "lower-case name"),
        ('"wander_rate"', '"detour"', "'detour' is taken"),
        ('"wander_rate"', '"wheel2"', "'wheel2' is taken"),
        ('"wander_rate"', '"momentum"', "'momentum' is taken"),
    ],
)
def test_a_channel_that_cannot_be_recorded_is_refused(install, procedure, old, new, cause):
    install(CODE.replace(old, new))
    message = refusal(procedure(WANDER))
    assert message.startswith("step[1].do: the channel ")
    assert cause in message


def test_a_faulty_plugin_harms_only_procedures_that_name_it(install, procedure):
    install(broken="lost:Step")
    assert load_plan(procedure(WANDER)).steps


def test_two_plugins_of_one_name_are_both_named(install, procedure):
    install(Wander="other:Step")
    assert "other:Step and wander:WanderStep" in refusal(procedure(WANDER))


def test_two_steps_cannot_give_one_channel_two_units(install, procedure):
    install(CODE.replace('"wander_rate"', '"answer"'))
    message = refusal(procedure({"do": "prompt", "text": "Ready?"}, WANDER))
    assert message.startswith("step[2].do: the channel name 'answer' is taken")


def test_a_built_in_name_is_kept_and_the_plugin_is_warned_of_once(install, procedure, caplog):
    install(Hold=POINTS["wander"])
    plan = load_plan(procedure(WANDER, HOLD, WANDER))
    assert type(plan.steps[1].step) is HoldStep
    (warning,) = caplog.messages
    assert "wander:WanderStep is ignored: 'hold' is built in" in warning


def test_built_in_steps_need_no_search(install, procedure, monkeypatch):
    install()
    monkeypatch.setattr(registry, "entry_points", lambda group: pytest.fail("it searched"))
    group = {"do": "GROUP", "step": [HOLD | {"name": "inner", "do": "Hold"}]}
    assert len(load_plan(procedure(HOLD, group)).steps) == 2


def test_the_page_lists_every_unit():
    assert [unit for unit in UNITS if unit and f"`{unit}`" not in TUTORIAL] == []
