"""Setup and teardown, parameters, repeats, prompts, pauses and expected faults."""

import asyncio
import re

import pytest

from bench.errors import BenchUnavailableError, InputError
from bench.procedure import RunObserver, load_plan, run_plan
from bench.profile import load_profile
from bench.record import Record
from bench.runtime import emulate

PAUSE = {"do": "wait", "duration_s": 0.1}
NEVER = {"do": "wait", "until": {"channel": "wheel1", "min_rad_s": 99}, "timeout_s": 0.2}
ASK = {"name": "supply", "do": "prompt", "text": "Supply?", "ask": "number", "unit": "V"}
ASK["check"] = [{"name": "volts", "channel": "answer", "min": 27, "max": 29, "requirement": "P-1"}]
SIGN_OFF = {"name": "sign off", "do": "prompt", "text": "Power off?"}
SPIN = {"do": "spin", "wheel": 1, "speed_rad_s": 50, "duration_s": 2}
DEAD = [{"device": "wheel1", "kind": "dead"}]


def outcomes(result):
    return {step.name: step.outcome for step in result.steps}


class Operator(RunObserver):
    def __init__(self, on_event):
        self.on_event = on_event

    def assembled(self, header, bench):
        self.bench = bench
        bench.desk.attend()

    def event(self, event):
        asyncio.get_running_loop().call_soon(self.on_event, event, self.bench)


async def test_every_teardown_step_runs_after_a_failure_even_of_another(fly, procedure):
    teardown = [NEVER | {"name": "first"}, PAUSE | {"name": "second"}]
    result = await fly(procedure(PAUSE, setup=[NEVER | {"name": "setup"}], teardown=teardown))
    assert outcomes(result) == {
        "setup": "failed",
        "step 1": "not run",
        "first": "failed",
        "second": "done",
    }
    assert result.verdict == "fail"
    assert re.fullmatch(r"step 'setup': after 0.2 s, wheel1 is \S+ rad/s", result.cause)


async def test_after_an_abort_teardown_moves_nothing_but_still_asks(fly, procedure):
    path = procedure(SPIN, teardown=[SPIN | {"name": "move"}, SIGN_OFF], fault=DEAD)
    result = await fly(path, answers={"sign off": "yes"})
    assert result.verdict == "aborted"
    assert outcomes(result) == {"step 1": "aborted", "move": "not run", "sign off": "done"}


async def test_parameters_repeats_and_chosen_steps(procedure, tmp_path):
    turn = {"name": "for ${seconds} s", "do": "wait", "duration_s": "${seconds}"}
    path = procedure(
        {
            "name": "cycle",
            "do": "group",
            "repeat": 2,
            "step": [turn, PAUSE | {"name": "rest", "repeat": 2}],
        },
        NEVER | {"check": [{"name": "unused", "channel": "t", "min_s": 0}]},
        parameters={"seconds": 1},
    )
    plan = load_plan(path, parameters={"seconds": 0.5}, steps=["cycle"])
    result = await run_plan(plan, backend="model", out=tmp_path / "run")
    assert list(outcomes(result))[:4] == [
        "for 0.5 s (1/2)",
        "rest (1/2) (1/2)",
        "rest (1/2) (2/2)",
        "for 0.5 s (2/2)",
    ]
    assert (result.verdict, result.steps[-1].outcome, result.checks) == ("pass", "skipped", [])
    assert (result.simulated_s, result.parameters) == (1.4, {"seconds": 0.5})
    for options, message in [
        ({"parameters": {"second": 1}}, "Did you mean seconds"),
        ({"parameters": {"seconds": "long"}}, "a value like 1"),
        ({"steps": ["cicle"]}, "Did you mean cycle"),
    ]:
        with pytest.raises(InputError, match=message):
            load_plan(path, **options)


async def test_a_wait_ends_at_the_first_tick_that_meets_it(fly, procedure):
    until = {"do": "wait", "until": {"channel": "wheel1", "min_rad_s": 6.57}, "timeout_s": 5}
    result = await fly(procedure(SPIN | {"duration_s": 0.1}, until))
    assert result.simulated_s == pytest.approx(6.57 * 0.021 / 0.138, abs=0.04)


@pytest.mark.parametrize(
    ("answers", "verdict", "value"),
    [({"supply": "28.1"}, "pass", 28.1), ({"supply": "12"}, "fail", 12), ({}, "fail", None)],
)
async def test_unattended_a_prompt_takes_its_given_answer_or_fails_at_once(
    fly, procedure, answers, verdict, value
):
    result = await fly(procedure(ASK), answers=answers, operator="op-7", serials={"wheel1": "SN-4"})
    assert (result.verdict, result.checks[0].value, result.checks[0].requirement) == (
        verdict,
        value,
        "P-1",
    )
    assert (result.operator, result.serials) == ("op-7", {"wheel1": "SN-4"})
    assert answers or '--answer "supply=' in result.cause


@pytest.mark.parametrize(
    ("answers", "message"), [({"suply": "1"}, "supply"), ({"supply": "28 V"}, "no unit")]
)
async def test_a_bad_answer_is_refused_before_the_run(fly, procedure, answers, message):
    with pytest.raises(InputError, match=message):
        await fly(procedure(ASK), answers=answers)


async def test_an_operator_can_say_no_or_stop_during_a_prompt(fly, procedure):
    def react(event, bench):
        if event.kind == "prompt" and event.message == "Supply?":
            bench.emergency_stop()
        elif event.kind == "prompt":
            bench.desk.answer(bench.desk.prompt.id, "no")

    result = await fly(procedure(ASK, teardown=[SIGN_OFF]), observer=Operator(react))
    assert (result.verdict, result.cause) == ("aborted", "emergency stop")
    assert outcomes(result) == {"supply": "aborted", "sign off": "failed"}


async def test_a_pause_holds_the_next_step_until_resumed(fly, procedure, tmp_path):
    async def resume_later(bench):
        await bench.wait(1.0)
        bench.desk.resume()

    tasks = []

    def react(event, bench):
        if event.message == "step 1":
            bench.desk.pause()
            tasks.append(asyncio.create_task(resume_later(bench)))

    result = await fly(procedure(PAUSE, PAUSE), observer=Operator(react))
    assert result.steps[0].end_s == 0.1
    assert result.steps[1].start_s >= 1.0
    assert {"pause", "resume"} <= {event.kind for event in Record(tmp_path / "run").events()}


@pytest.mark.parametrize(
    ("faults", "expected", "verdict"),
    [
        (DEAD, "following error", "pass"),
        (DEAD, "overspeed", "aborted"),
        ([], "following error", "fail"),
    ],
)
async def test_an_expected_abort_passes_only_if_that_one_comes(
    fly, procedure, faults, expected, verdict
):
    result = await fly(procedure(SPIN, fault=faults, expect={"abort": expected}))
    assert (result.verdict, result.checks[-1].passed) == (verdict, verdict == "pass")


@pytest.mark.parametrize(("step", "verdict"), [(NEVER, "pass"), (PAUSE, "fail")])
async def test_a_step_may_be_expected_to_fail(fly, procedure, step, verdict):
    assert (await fly(procedure(step | {"expect_failure": "wheel1 is"}))).verdict == verdict


async def test_real_hardware_does_not_move_unconfirmed(
    fly, procedure, smallsat, toml_file, tmp_path
):
    def answering(text):
        return Operator(
            lambda e, bench: e.kind == "prompt" and bench.desk.answer(bench.desk.prompt.id, text)
        )

    for table in (smallsat["wheel_defaults"], smallsat["gimbal"], smallsat["gyro"]):
        table["backend"] = "model"
    async with emulate(load_profile()) as served:
        smallsat["wheel"][0] |= {
            "backend": "hardware",
            "driver": {"serial_port": served.profile.wheel[0].driver.serial_port},
        }
        files = procedure(PAUSE), toml_file("real", smallsat), "auto"
        with pytest.raises(InputError, match=r"would move \(wheel1: switched on.*\). Pass --yes"):
            await fly(*files)
        with pytest.raises(BenchUnavailableError, match="did not clear"):
            await fly(*files, observer=answering("no"))
        assert not (tmp_path / "run").exists()
        result = await fly(*files, observer=answering("yes"))
    assert result.verdict == "pass"
    assert "Bootloader" in result.devices["wheel1"].identity
    assert [event.kind for event in Record(tmp_path / "run").events()][:2] == ["prompt", "answer"]
