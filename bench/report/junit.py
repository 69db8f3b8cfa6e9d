"""`junit.xml`: a case for each check, one for each step, and two for how the run ended."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bench.report.summary import Summary
from bench.report.thinning import Message
from bench.report.wording import limits, measured, printable


class _Case(NamedTuple):
    group: str
    name: str
    problem: str | None
    """`failure`, `error` or `skipped`."""
    message: str
    time_s: float = 0.0
    properties: Message | None = None


_STEP_PROBLEMS = {
    "failed": "failure",
    "aborted": "error",
    "not run": "skipped",
    "skipped": "skipped",
}
_VERDICT_PROBLEMS = {"fail": "failure", "aborted": "error"}
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def junit_xml(run: Summary) -> bytes:
    result = run.result
    cases = [*_step_cases(run), *map(_check_case, result["checks"]), *_ending_cases(run)]
    totals = {key: sum(case.problem == tag for case in cases) for key, tag in _COUNTS.items()}
    totals |= {"tests": len(cases)}
    root = Element("testsuites")
    suite = _add(
        root,
        "testsuite",
        name=result["procedure"],
        timestamp=result["started_utc"][:19],
        time=f"{result['simulated_s']:.3f}",
        **totals,
    )
    _add_properties(suite, _run_properties(result))
    for case in cases:
        classname = f"{result['procedure']}.{case.group}"
        element = _add(
            suite, "testcase", classname=classname, name=case.name, time=f"{case.time_s:.3f}"
        )
        if case.properties:
            _add_properties(element, case.properties)
        if case.problem:
            _add(element, case.problem, message=case.message).text = printable(case.message)
        elif case.message:
            _add(element, "system-out").text = printable(case.message)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _step_cases(run: Summary) -> Iterator[_Case]:
    reasons = {e["t_s"]: e["message"] for e in run.events.kept() if e["kind"] == "failed"}
    for step in run.result["steps"]:
        outcome, reason = step["outcome"], None
        if outcome == "failed":
            reason = reasons.get(step["end_s"])
        if outcome not in ("done", "skipped"):
            reason = reason or run.result["cause"]
        message = ": ".join(filter(None, (outcome, reason)))
        time_s = step["end_s"] - step["start_s"] if step["end_s"] is not None else 0.0
        is_expected = outcome == "aborted" and run.result["verdict"] != "aborted"
        problem = None if is_expected else _STEP_PROBLEMS.get(outcome)
        yield _Case("steps", step["name"], problem, message, time_s)


def _check_case(check: Message) -> _Case:
    # Two steps may each have a check of one name, and CI tells cases apart by name.
    group = "checks" if check["step"] is None else f"checks.{check['step']}"
    message = f"{measured(check)}, required {limits(check)}"
    if check["requirement"]:
        message += f" by {check['requirement']}"
    keys = ("requirement", "channel", "statistic", "value", "unit", "min", "max")
    problem = None if check["passed"] else "failure"
    return _Case(group, check["name"], problem, message, properties={k: check[k] for k in keys})


def _ending_cases(run: Summary) -> Iterator[_Case]:
    """A procedure may expect an abort, and devices left unconfirmed. Its verdict allows for it."""
    verdict, cause = run.result["verdict"], run.result["cause"]
    problem = _VERDICT_PROBLEMS.get(verdict)
    yield _Case("run", "verdict", problem, ": ".join(filter(None, (verdict, cause))))
    unsafe = [f"{name}: {why}" for name, why in run.result["not_confirmed_safe"].items()]
    if run.is_stop_unknown and not unsafe:
        unsafe = ["the record is cut off"]
    message = f"NOT CONFIRMED SAFE: {'; '.join(unsafe)}" if unsafe else ""
    message = ". ".join(filter(None, (message, run.result.get("final_state"))))
    yield _Case("run", "confirmed safe", problem if unsafe else None, message)


def _run_properties(result: Message) -> Message:
    return {
        **{key: result[key] for key in ("verdict", "profile", "clock", "seed", "operator")},
        **{f"backend.{name}": device["backend"] for name, device in result["devices"].items()},
        **{f"serial.{name}": serial for name, serial in result["serials"].items()},
        **{f"parameter.{name}": value for name, value in result["parameters"].items()},
    }


def _add_properties(parent: Element, values: Message) -> None:
    properties = _add(parent, "properties")
    for name, value in values.items():
        if value is not None:
            _add(properties, "property", name=name, value=value)


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {key: printable(str(v)) for key, v in attributes.items()})
