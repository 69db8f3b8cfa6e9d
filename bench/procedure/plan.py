"""A procedure bound to the bench that will run it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

from bench.errors import InputError
from bench.files import Document, Problem, did_you_mean, load_document, within
from bench.procedure.checks import can_stop_a_run
from bench.procedure.faults import Fault
from bench.procedure.parameters import with_parameters
from bench.procedure.procedure import MAX_STEPS, Phase, Placed, Procedure
from bench.procedure.steps.checkout import for_each_wheel
from bench.procedure.steps.step import suits
from bench.profile import MAX_RATE_HZ, MIN_RATE_HZ, Profile, ProfileFiles, load_profile_files
from bench.record import Channel
from bench.runtime.components.channels import channel_mistakes, run_channels


@dataclass(frozen=True)
class RunPlan:
    """A procedure and a profile that have been checked against each other."""

    procedure: Procedure
    profile: Profile
    """With the procedure's additions and the rate asked for."""
    procedure_file: Document
    profile_files: ProfileFiles
    only: Collection[str] = ()
    """The names of the steps to run, if not all. Setup and teardown run regardless."""
    more_cones: tuple[str, ...] = ()
    more_gauges: tuple[Channel, ...] = ()
    """For steps that a program will supply as it goes."""

    @property
    def profile_file(self) -> Document:
        return self.profile_files.main

    @cached_property
    def every_step(self) -> list[Placed]:
        return [
            Placed(step, key, (*chosen_by, step.name))
            for phase in get_args(Phase)
            for written, key, chosen_by in self.procedure.placed(phase)
            for step in for_each_wheel(written, self.profile)
        ]

    @cached_property
    def steps(self) -> list[Placed]:
        """Those that will run."""
        return [
            placed
            for placed in self.every_step
            if suits(placed.step, self.profile)
            if not self.only or placed.key[0] != "step" or set(placed.chosen_by) & set(self.only)
        ]

    @cached_property
    def cones(self) -> list[str]:
        """Every constraint that exists at some time in the run."""
        names = [entry.name for profile in self._profiles() for entry in profile.constraint]
        return list(dict.fromkeys([*names, *self.more_cones]))

    @cached_property
    def gauges(self) -> list[Channel]:
        own = [channel for placed in self.steps for channel in placed.step.channels]
        return list(dict.fromkeys([*own, *self.more_gauges]))

    @property
    def is_live(self) -> bool:
        return any(placed.step.is_live for placed in self.steps)

    @cached_property
    def channels(self) -> list[Channel]:
        return run_channels(self.profile, self.cones, self.gauges)

    def problems(self) -> Iterator[Problem]:
        procedure, channels, names = self.procedure, self.channels, set()
        yield from self.profile.sky_problems(procedure)
        yield from self._channel_problems()
        if len(self.every_step) > MAX_STEPS:
            yield Problem(("step",), f"repeats make over {MAX_STEPS:,} steps. Split the procedure.")
        if procedure.step and not any(placed.key[0] == "step" for placed in self.steps):
            yield Problem(("step",), "only_with leaves no step for this profile. Use another.")
        for (step, key, _), found in zip(self.steps, self._profiles(), strict=False):
            if not step.name:
                yield Problem((*key, "name"), "is missing. Add it.")
            elif step.name in names:
                yield Problem((*key, "name"), f"{step.name!r} is taken. Rename it.")
            names.add(step.name)
            yield from within(key, (*step.problems(found), *step.channel_problems(channels)))
        for number, check in enumerate(procedure.check):
            yield from within(
                ("check", number), (*check.problems(channels), *can_stop_a_run(check))
            )
        for number, fault in enumerate(procedure.fault):
            yield from within(("fault", number), fault.problems(self.profile, channels))

    def with_faults(self, *faults: Fault) -> "RunPlan":
        """The same plan, with more faults after the procedure's own. Raises InputError."""
        procedure = self.procedure.model_copy(update={"fault": [*self.procedure.fault, *faults]})
        plan = replace(self, procedure=procedure)
        self.procedure_file.reject(plan.problems())
        return plan

    def _channel_problems(self) -> Iterator[Problem]:
        """Two steps may share a channel, but a step and the bench may not."""
        of_bench = run_channels(self.profile, self.cones)
        of_steps: list[Channel] = []
        for step, key, _ in self.steps:
            if new := [channel for channel in step.channels if channel not in of_steps]:
                for mistake in channel_mistakes(new, [*of_bench, *of_steps]):
                    yield Problem((*key, "do"), mistake)
                of_steps += new

    def _profiles(self) -> Iterator[Profile]:
        """As each step finds it, and as the last leaves it."""
        yield (profile := self.profile)
        for placed in self.steps:
            yield (profile := placed.step.leaves(profile))


def load_plan(
    procedure: str | Path | Document,
    bench: str | Path | Document | None = None,
    rate_hz: float | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    steps: Collection[str] = (),
) -> RunPlan:
    """Read a procedure and its profile, each by path or shipped name. Raises InputError."""
    document = load_document(procedure, "procedure")
    plan = bind_plan(with_parameters(document, parameters or {}), bench, rate_hz, steps)
    if not plan.procedure.step:
        document.reject([Problem(("step",), "is missing. Add at least one [[step]].")])
    return plan


def bind_plan(
    document: Document,
    bench: str | Path | Document | None,
    rate_hz: float | None,
    only: Collection[str] = (),
) -> RunPlan:
    procedure = document.validate(Procedure)
    if bench is None:
        files = load_profile_files(procedure.bench, folder=document.path.parent)
    else:
        files = load_profile_files(bench)
    broker = files.profile.mqtt
    # Validating reads the steps' tables, so it is repeated only if the text has changed.
    if broker and (masked := document.without(broker.known_password())) is not document:
        document, procedure = masked, masked.validate(Procedure)
    profile = procedure.applied_to(files.profile)
    if rate_hz is not None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--rate: give {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {rate_hz}.")
        loop = profile.loop.model_copy(update={"rate_hz": float(rate_hz)})
        profile = profile.model_copy(update={"loop": loop})
    files.main.reject(profile.flight_problems())
    plan = RunPlan(procedure, profile, document, files, only)
    known = [name for _, key, names in plan.every_step if key[0] == "step" for name in names]
    for name in only:
        if name not in known:
            raise InputError(
                f"--step: {document.name} has no {name!r}. {did_you_mean(name, known)}"
            )
    document.reject(plan.problems())
    for vector in profile.build_inertial_vectors().values():
        vector.at(0.0)  # Reads any table, and finds out now if it misses the start.
    return plan
