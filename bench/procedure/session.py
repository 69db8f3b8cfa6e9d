"""A bench in use: the one runner behind the command line, the Python API and pytest."""

import asyncio
import platform
import traceback
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from bench.errors import (
    BenchError,
    InputError,
    NoSolutionError,
    StepFailedError,
)
from bench.procedure.confirmation import confirm_motion
from bench.procedure.injector import Injector
from bench.procedure.measurement import Measurement
from bench.procedure.options import Options
from bench.procedure.plan import RunPlan
from bench.procedure.recording import Recording, claim, verdict_event
from bench.procedure.scoring import Score
from bench.procedure.steps import Step
from bench.procedure.stopping import CheckStoppedError
from bench.record import (
    CheckResult,
    Event,
    RunFacts,
    RunHeader,
    RunResult,
    StepResult,
    Wiretap,
)
from bench.runtime import Bench, ControlLoop, Rig
from bench.runtime.realism import summarise_plant
from drivers.compiled import tick_build

_RECORDED_PACKAGES = (
    "slewbench",
    "pyserial",
    "pymodbus",
    "aiomqtt",
    "amqtt",
    "mcap",
    "numpy",
    "scipy",
    "pyerfa",
    "sgp4",
)


class Session:
    result: RunResult
    """Exists once the session has finished."""

    def __init__(self, plan: RunPlan, rig: Rig, options: Options) -> None:
        self.plan = plan
        self.failure: AssertionError | None = None
        """Set it to fail a run whose exception never passes through the session."""
        self._options = options
        self._recording: Recording | None = None
        self._loop = ControlLoop(
            plan.profile,
            rig,
            options.seed,
            plan.cones,
            plan.gauges,
            options.scheduling,
            self._keep_pace,
        )
        self.bench = Bench(plan.profile, rig, self._loop, options.answers)
        self.injector = Injector(self.bench, self._loop.channels)
        self.score = Score(plan, self.bench, self.injector)
        self.facts = RunFacts(
            procedure=plan.procedure_file.name,
            profile=plan.profile_file.name,
            description=plan.procedure.description,
            started_utc=datetime.now(UTC),
            seed=options.seed,
            clock=rig.clock.name,
            rate_hz=plan.profile.loop.rate_hz,
            operator=options.operator,
            serials=dict(options.serials),
            parameters=plan.procedure.parameters,
            devices=rig.choices,
            versions={"python": platform.python_version(), "tick": tick_build()}
            | {name: version(name) for name in _RECORDED_PACKAGES},
        )

    @property
    def folder(self) -> Path:
        if self._recording is None:
            raise InputError("This run is not recorded, so it has no folder.")
        return self._recording.folder

    async def begin(self, wiretap: Wiretap | None) -> None:
        """Get confirmation to move, and open the record. If this raises, nothing has moved."""
        options, early = self._options, list[Event]()
        self._loop.event_listeners += [options.observer.event, early.append]
        declared = RunHeader(
            **vars(self.facts),
            steps=[placed.step.name for placed in self.plan.steps],
            checks=self.score.checks(),
        )
        options.observer.assembled(declared, self.bench)
        await confirm_motion(self.plan, self.bench, options)
        # The operator may have taken a while, and ticks are timed from the start.
        self.facts = replace(self.facts, started_utc=datetime.now(UTC))
        declared = replace(declared, started_utc=self.facts.started_utc)
        claimed = await claim(options.folder, declared) if options.recorded else None
        self._loop.event_listeners.remove(early.append)
        if claimed is None:
            return
        self._recording = Recording(self.plan, declared, self.bench, claimed, options.observer)
        if wiretap:
            wiretap.record_in(self._recording.recorder, lambda: self._loop.time_s)
        for event in early:
            self._recording.recorder.add_event(event)

    async def start(self) -> None:
        """Enable the devices, and return after the first tick."""
        self.watch(self.score.whole_run)
        for fault in self.plan.procedure.fault:
            self.injector.add(fault)
        if self._recording:
            await self._recording.until_begun()
            if failure := self._recording.recorder.failure:
                self._loop.abort(failure)
        await self._loop.start()

    async def _keep_pace(self) -> None:
        if self._recording:
            await self._recording.keep_pace()

    def watch(self, measurements: list[Measurement]) -> None:
        """Feed them every tick from now to the end."""
        for measurement in measurements:
            measurement.open(self._loop.time_s)
            self._loop.row_listeners.append(self.score.stops.listener(measurement))

    async def run_step(self, step: Step) -> list[CheckResult]:
        """Run a step that the score knows. Raises StepFailedError, or BenchAbortedError."""
        if self.bench.desk.is_paused and self._loop.is_running:
            await self._loop.alongside(self.bench.desk.until_resumed())
        self._loop.add_step_channels(step.channels)
        start_s, measurements = self._loop.time_s, self.score.of_step(step.name)
        outcome: Literal["done", "failed", "aborted"] = "aborted"
        try:
            self._loop.report("procedure", "step", step.name)
            await self._measured(step, measurements)
            outcome = "done"
        except StepFailedError as error:
            outcome = "failed"
            self._loop.report("procedure", "failed", str(error))
            raise StepFailedError(f"step {step.name!r}: {error}") from error
        finally:
            result = self.score.steps[step.name] = StepResult(
                step.name, outcome, start_s, self._loop.time_s
            )
            checks = [measurement.result() for measurement in measurements]
            if self._recording:
                self._recording.note_outcome(result, checks)
        return checks

    async def _measured(self, step: Step, measurements: list[Measurement]) -> None:
        expected = step.expect_failure
        try:
            await step.prepare(self.bench)
            with ExitStack() as window:
                window.callback(self.bench.stop_measuring)
                for measurement in measurements:
                    measurement.open(self._loop.time_s)
                    listener = self.score.stops.listener(measurement)
                    window.enter_context(self._loop.listening(listener))
                await step.run(self.bench)
        except CheckStoppedError:
            raise
        except (StepFailedError, NoSolutionError) as error:
            if expected is None or expected not in str(error):
                raise StepFailedError(str(error)) from error
            self.bench.note(f"failed as expected: {error}")
        else:
            if expected is not None:
                raise StepFailedError(f"it was expected to fail with {expected!r}")
        self.score.stops.judge(measurements)

    async def finish(self, ended_by: BaseException | None) -> None:
        """Stop the bench and close the record. A cancellation meanwhile is passed on afterwards."""
        cancellation = None
        try:
            await self._loop.stop()
        except asyncio.CancelledError as error:
            ended_by = cancellation = error
        self.result = self._result(ended_by)
        try:
            self._report_end(ended_by)
        finally:
            if recording := self._recording:
                if isinstance(ended_by, asyncio.CancelledError):
                    recording.cancellation = ended_by
                self.result = await recording.close(self.result)
                if recording.cancellation is not ended_by:
                    cancellation = cancellation or recording.cancellation
        verdict = verdict_event(self._loop.time_s, self.result)
        self._loop.report(verdict.source, verdict.kind, verdict.message)
        if self._recording:
            self._recording.announce(self.result)
        if cancellation:
            raise cancellation

    def _result(self, ended_by: BaseException | None) -> RunResult:
        loop = self._loop
        verdict, cause, checks = self.score.judge(loop, ended_by)
        return RunResult(
            **vars(self.facts),
            verdict=verdict,
            cause=cause,
            simulated_s=loop.time_s,
            wall_s=loop.wall_s,
            loop=loop.summary(),
            steps=list(self.score.steps.values()),
            checks=checks,
            not_confirmed_safe=loop.unconfirmed,
            confirmed_safe=loop.confirmed,
            final_state=loop.final_state,
            plant=summarise_plant(self.bench.rig, loop.tick.gyro) if loop.last_row else None,
        )

    def _report_end(self, ended_by: BaseException | None) -> None:
        report, result = self._loop.report, self.result
        if isinstance(ended_by, Exception) and not isinstance(
            ended_by, BenchError | AssertionError
        ):
            report("bench", "traceback", "".join(traceback.format_exception(ended_by)))
        for name, reason in result.not_confirmed_safe.items():
            report("bench", "unsafe", f"{name}: {reason}")
        kind = "partly-safe" if result.not_confirmed_safe else "safe"
        report("bench", kind, self._loop.final_state)
