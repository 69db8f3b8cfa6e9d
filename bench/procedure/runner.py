"""Opening a session, and running a procedure's steps in one."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Unpack

from bench.errors import BenchAbortedError, InputError, StepFailedError
from bench.files import did_you_mean, within
from bench.procedure.confirmation import OUTSIDE_TRAVEL
from bench.procedure.options import OptionKeys, Options
from bench.procedure.plan import RunPlan
from bench.procedure.session import Session
from bench.procedure.steps import PromptStep, Step, WheelCheckoutStep
from bench.procedure.steps.step import GyroStep
from bench.profile import Profile
from bench.profile.truth import plant_warnings
from bench.record import RunResult, Scheduling, Wiretap, require_unused
from bench.runtime import PromptKind, Rig, assemble, check_scheduling, parse_answer, uses_broker

_log = logging.getLogger(__name__)


async def run_plan(plan: RunPlan, **options: Unpack[OptionKeys]) -> RunResult:
    """Run a procedure and record it.

    Raises InputError or BenchUnavailableError, leaving no folder, if the run cannot start.
    Cancelling it stops the bench safely and records an aborted run, with the cancellation's
    message as the cause.
    """
    settings = Options(**options)
    _check_answers(plan, settings)
    session = None
    try:
        async with open_session(plan, settings) as session:
            await _run_steps(session)
    except Exception:
        if not hasattr(session, "result"):
            raise
    assert session
    return session.result


@asynccontextmanager
async def open_session(plan: RunPlan, options: Options) -> AsyncIterator[Session]:
    """However the block ends, the bench is made safe and the record finished."""
    profile, faults, clock = plan.profile, plan.procedure.fault, options.clock
    if not options.recorded and options.backend != "model":
        raise InputError('Only a run with backend="model" may go unrecorded.')
    if folder := options.folder:
        require_unused(folder)
    for name in options.faulty:
        if name not in profile.devices:
            remedy = did_you_mean(name, profile.devices)
            raise InputError(f"faulty: {name!r} is not in the profile. {remedy}")
    check_scheduling(options.scheduling)
    if plan.is_live:
        if clock == "virtual":
            _log.warning("A step takes live commands, so the run uses the real clock.")
        clock = "real"
    if profile.mqtt and (plan.is_live or uses_broker(profile, options.backend)):
        plan.profile_file.reject(profile.mqtt.host_problems())
    wiretap = Wiretap() if options.raw else None
    faulted = {*options.faulty, *(fault.device for fault in faults)}
    async with assemble(
        profile,
        options.backend,
        clock,
        options.seed,
        purpose=f"run {plan.procedure_file.name}",
        faulty={*options.faulty, *(fault.device for fault in faults if fault.needs_emulator)},
        wiretap=wiretap,
        apart=profile.devices.keys() - faulted if options.emulators_apart else (),
    ) as rig:
        plan.procedure_file.reject(
            problem
            for number, fault in enumerate(faults)
            for problem in within(("fault", number), fault.rig_problems(rig))
        )
        _warn_about(profile, rig)
        _warn_of_inherited_limits(plan, rig)
        for warning in (
            plant_warnings(profile.spacecraft, profile.wheel) if options.recorded else ()
        ):
            _log.warning(warning)
        if rig.clock.name == "virtual" and options.scheduling != Scheduling():
            _log.warning("A priority and a core are for the real clock, and are not used.")
        session = Session(plan, rig, options)
        await session.begin(wiretap)
        try:
            yield session
        except BaseException as error:
            await session.finish(error)
            raise
        await session.finish(session.failure)


async def _run_steps(session: Session) -> None:
    steps = session.plan.steps
    teardown = [placed.step for placed in steps if placed.key[0] == "teardown"]
    try:
        await session.start()
        if any(isinstance(placed.step, GyroStep) for placed in steps):
            session.bench.excuse_gyro()
        for step, key, _ in steps:
            if key[0] != "teardown":
                await _run_if_suited(session, step)
    except StepFailedError:
        await _tear_down(session, teardown)
        raise
    except Exception:
        await session.bench.loop.stop()
        await _tear_down(session, teardown)
        raise
    if failure := await _tear_down(session, teardown):
        raise failure


async def _run_if_suited(session: Session, step: Step) -> None:
    if step.only_with == "table" and not session.bench.rig.gyro_rides_table:
        session.score.skip(step.name)
        session.bench.note(f"{step.name!r} is skipped: a simulated table cannot turn a real gyro")
    else:
        await session.run_step(step)


async def _tear_down(session: Session, steps: list[Step]) -> Exception | None:
    """Try every step. Once the bench has been stopped, only prompts are left to do."""
    first: Exception | None = None
    session.score.stops.disarm()
    for step in steps:
        if session.bench.loop.is_running or isinstance(step, PromptStep):
            try:
                await _run_if_suited(session, step)
            except (StepFailedError, BenchAbortedError) as error:
                first = first or error
    return first


def _check_answers(plan: RunPlan, options: Options) -> None:
    prompts: dict[str, PromptKind] = {OUTSIDE_TRAVEL: "confirm"} if plan.profile.gimbal else {}
    for step, _, _ in plan.steps:
        if isinstance(step, PromptStep | WheelCheckoutStep):
            prompts[step.name] = step.ask if isinstance(step, PromptStep) else "confirm"
    for name, text in options.answers.items():
        if name not in prompts:
            raise InputError(
                f"--answer: no prompt is named {name!r}. {did_you_mean(name, prompts)}"
            )
        try:
            parse_answer(prompts[name], text)
        except ValueError as error:
            raise InputError(f"--answer: {name}: {error}") from None


def _warn_about(profile: Profile, rig: Rig) -> None:
    if rig.clock.name == "real":
        for warning in profile.bus_warnings():
            _log.warning(warning)
    real = [wheel for wheel in rig.wheels if rig.choices[wheel.name].backend == "hardware"]
    if unguarded := [wheel.name for wheel in real if wheel.entry.can_run_away]:
        _log.warning(
            'If this host dies, %s will keep the last torque. command = "speed" prevents that.',
            ", ".join(unguarded),
        )


def _warn_of_inherited_limits(plan: RunPlan, rig: Rig) -> None:
    """A released profile gives these limits only in a `model` table, where no one would look."""
    for name, key in (("gyro", "range_deg_s"), ("gimbal", "overtravel_deg")):
        if name in rig.choices and rig.choices[name].backend == "hardware":
            entry = plan.profile.devices[name]
            value, is_given = getattr(entry, key), key in plan.profile_file.data[name]
            if not is_given and value != type(entry).model_fields[key].default:
                taken = f"the real {name} takes {value:g} from its model table"
                _log.warning("%s.%s is not given, so %s. Add the key.", name, key, taken)
