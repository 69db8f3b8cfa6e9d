import pytest

from bench.errors import InputError
from bench.procedure import Fault, load_plan, run_plan
from bench.record import Record

SLEW = {"do": "slew", "axis": [1, 1, 0], "angle_deg": 20, "settle_s": 8}
ARRIVES = [{"name": "arrives", "channel": "pointing_error", "statistic": "last", "max_deg": 0.1}]
DEAD = {"device": "wheel2", "kind": "dead", "at_s": 1}


@pytest.fixture
def fly(procedure, smallsat, toml_file, tmp_path):
    async def run(*faults, backend="model"):
        plan = load_plan(procedure(SLEW, check=ARRIVES), toml_file("bench", smallsat))
        plan = plan.with_faults(*(Fault(**fault) for fault in faults))
        return await run_plan(plan, backend=backend, out=tmp_path / "run")

    return run


def events(tmp_path, kind):
    return [event for event in Record(tmp_path / "run").events() if event.kind == kind]


async def test_a_fault_waits_for_its_condition_and_a_small_bias_step_is_learned(fly, tmp_path):
    step = {"device": "gyro", "kind": "bias_step", "bias_deg_s": [0.1, 0, 0]}
    result = await fly(step | {"when": {"channel": "cmd_wx", "min_deg_s": 1}})
    ticks = list(Record(tmp_path / "run").ticks())
    (injected,) = events(tmp_path, "fault")
    assert injected.t_s == next(tick["t_s"] for tick in ticks if tick["cmd_wx_rad_s"] >= 0.0174533)
    assert result.verdict == "pass"
    assert ticks[-1]["est_bias_x_rad_s"] == pytest.approx(0.00189, abs=1e-4)


async def test_a_dead_wheel_stops_the_run_unless_a_spare_may_take_over(fly):
    result = await fly(DEAD | {"device": "wheel1"})
    assert (result.verdict, result.cause[:23]) == ("aborted", "wheel1: following error")


async def test_the_other_wheels_take_over_from_a_dead_one(fly, smallsat, tmp_path):
    smallsat["safety"] = {"continue_on_spare": True}
    assert (await fly(DEAD | {"device": "wheel1"})).verdict == "pass"
    assert "going on without wheel1" in events(tmp_path, "wheel-lost")[0].message


async def test_there_is_no_spare_for_a_second_wheel(fly, smallsat):
    smallsat["safety"] = {"continue_on_spare": True}
    result = await fly(DEAD | {"device": "wheel1"}, DEAD | {"device": "wheel3", "at_s": 3})
    assert (result.verdict, result.cause[:7]) == ("aborted", "wheel3:")


async def test_a_lost_wheel_that_may_still_be_driving_is_not_flown_without(
    fly, smallsat, monkeypatch
):
    monkeypatch.setattr("bench.runtime.safety.safe_stop._DEADLINE_S", 0.6)
    smallsat["safety"] = {"continue_on_spare": True}
    for table in (*smallsat["wheel"][1:], smallsat["gimbal"], smallsat["gyro"]):
        table["backend"] = "model"
    result = await fly({"device": "wheel1", "kind": "unplug", "at_s": 0.2}, backend="auto")
    assert "may still be driving" in result.cause
    assert list(result.not_confirmed_safe) == ["wheel1"]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (DEAD | {"device": "wheel9"}, r"fault\[1\].device: 'wheel9' is not in the profile"),
        (DEAD | {"device": "gyro"}, r"fault\[1\].kind: does not apply to gyro"),
        (DEAD | {"kind": "friction"}, r"fault\[1\].friction_nm: is missing"),
        (DEAD | {"count": 2}, r"fault\[1\].count: does not go with dead"),
        (DEAD | {"when": {"channel": "weel1", "min_rad_s": 1}}, r"fault\[1\].when.channel"),
        (DEAD | {"kind": "drop"}, "on the model backend, where drop cannot be injected"),
    ],
)
async def test_a_fault_that_cannot_be_injected_is_bad_input(procedure, tmp_path, fault, message):
    with pytest.raises(InputError, match=message):
        await run_plan(
            load_plan(procedure(SLEW, fault=[fault])), backend="model", out=tmp_path / "run"
        )
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("trigger", [{"at_s": 500}, {"when": {"channel": "t", "min_s": 500}}])
async def test_a_fault_that_never_strikes_fails_the_run(fly, trigger):
    result = await fly(DEAD | trigger)
    failed = [check.name for check in result.checks if not check.passed]
    assert (result.verdict, failed) == ("fail", ["'dead' is injected into wheel2"])
