"""A run's steps and checks so far, and its verdict."""

import asyncio
from collections.abc import Sequence

from bench.errors import StepFailedError
from bench.procedure.checks import Check
from bench.procedure.injector import Injector
from bench.procedure.measurement import Measurement
from bench.procedure.plan import RunPlan
from bench.procedure.stopping import CheckStops
from bench.record import CheckResult, StepResult, Verdict
from bench.runtime import Bench, ControlLoop, cause_of


class Score:
    def __init__(self, plan: RunPlan, bench: Bench, injector: Injector) -> None:
        self.stops = CheckStops(bench)
        self._injector = injector
        self._is_whole = not plan.only
        self._channels = bench.loop.channels
        self._expectation = plan.procedure.expect
        self.steps = {p.step.name: StepResult(p.step.name, "skipped") for p in plan.every_step}
        self._measurements: dict[str | None, list[Measurement]] = {}
        for step, _, _ in plan.steps:
            self.declare(step.name, step.check)
        self.whole_run = self.measure(plan.procedure.check)

    def declare(self, step: str, checks: Sequence[Check]) -> None:
        self.steps[step] = StepResult(step, "not run")
        self._measurements[step] = [Measurement(check, self._channels, step) for check in checks]

    def skip(self, step: str) -> None:
        """For a step that turns out not to suit this bench."""
        self.steps[step], self._measurements[step] = StepResult(step, "skipped"), []

    def measure(self, checks: Sequence[Check]) -> list[Measurement]:
        """Add checks that belong to no step."""
        added = [Measurement(check, self._channels, None) for check in checks]
        self._measurements.setdefault(None, []).extend(added)
        return added

    def of_step(self, step: str) -> list[Measurement]:
        return self._measurements[step]

    def checks(self) -> list[CheckResult]:
        in_order = sorted(self._measurements.items(), key=lambda item: item[0] is None)
        return [measurement.result() for _, group in in_order for measurement in group]

    def judge(
        self, loop: ControlLoop, ended_by: BaseException | None
    ) -> tuple[Verdict, str | None, list[CheckResult]]:
        """The verdict, why the run ended early if it did, and the checks."""
        checks, unconfirmed = self.checks(), set(loop.unconfirmed)
        cause = loop.failure or (cause_of(ended_by) if ended_by else None)
        has_failed = isinstance(ended_by, StepFailedError | AssertionError)
        is_aborted = bool(loop.failure or (ended_by and not has_failed))
        if self._is_whole and cause is None:  # A fault that never came has proved nothing.
            unstruck = (f"{f.kind!r} is injected into {f.device}" for f in self._injector.waiting)
            checks += [_expectation_check(name, is_met=False) for name in dict.fromkeys(unstruck)]
        if expected := self._expectation:
            is_met = not isinstance(ended_by, asyncio.CancelledError) and expected.abort in (
                loop.failure or ""
            )
            name = f"aborts with {expected.abort!r}"
            checks.append(_expectation_check(name, is_met, expected.requirement))
            if is_met:
                is_aborted, unconfirmed = False, unconfirmed - set(expected.not_confirmed_safe)
        if is_aborted or unconfirmed:
            return "aborted", cause or f"not confirmed safe: {', '.join(loop.unconfirmed)}", checks
        has_failed = has_failed or any(step.outcome == "failed" for step in self.steps.values())
        return (
            "fail" if has_failed or not all(check.passed for check in checks) else "pass",
            cause,
            checks,
        )


def _expectation_check(name: str, is_met: bool, requirement: str | None = None) -> CheckResult:
    return CheckResult(
        name, None, "", "expected", float(is_met), "", 1.0, None, is_met, requirement
    )
