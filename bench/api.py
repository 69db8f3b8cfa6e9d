"""Driving a bench from Python, with everything that a procedure file can do."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import Any, Literal, TypeVar, Unpack, get_args

import tomli_w
from pydantic import ValidationError

from bench.errors import InputError
from bench.files import Document, Problem, Table, did_you_mean, problems_of, spell
from bench.procedure import Check, Fault, OptionKeys, Options, Session, bind_plan, open_session
from bench.procedure.steps import (
    AnyStep,
    GimbalStep,
    HoldStep,
    PromptStep,
    SlewStep,
    SpinStep,
    Step,
    WaitStep,
)
from bench.procedure.steps.step import suits
from bench.record import UNITS, CheckResult, DeviceChoice, RunResult
from bench.runtime import PromptKind

__all__ = ["CheckFailedError", "LiveBench", "open_bench"]

_Table = TypeVar("_Table", bound=Table)


class CheckFailedError(AssertionError):
    def __init__(self, failed: Sequence[CheckResult]) -> None:
        super().__init__(
            "; ".join(f"{c.name}: {c.spelt_value}, wanted {c.spelt_limits}" for c in failed)
        )


def _made(schema: type[_Table], /, **keys: Any) -> _Table:
    given = {key: value for key, value in keys.items() if value is not None}
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        raise _input_error(list(problems_of(error, given))) from None


def _input_error(problems: list[Problem]) -> InputError:
    return InputError(*(": ".join(filter(None, (spell(key), text))) for key, text in problems))


class LiveBench:
    """Further keyword arguments are the keys of the same step or check in a procedure file."""

    def __init__(self, session: Session) -> None:
        self.session = session

    @property
    def time_s(self) -> float:
        return self.session.bench.time_s

    @property
    def devices(self) -> dict[str, DeviceChoice]:
        return self.session.facts.devices

    @property
    def result(self) -> RunResult:
        """Once the bench has been closed."""
        return self.session.result

    async def run(self, step: Step) -> list[CheckResult]:
        """Run any step, ours or your own. Raises CheckFailedError if a check of it fails."""
        session, score = self.session, self.session.score
        if not suits(step, session.bench.profile):
            return []
        channels = [*session.bench.loop.channels, *step.channels]
        self._reject([*step.problems(session.bench.profile), *step.channel_problems(channels)])
        for entry in step.leaves(session.bench.profile).constraint:
            if entry.name not in session.plan.cones:
                raise InputError(
                    f"{entry.name!r} has no channel. Open the bench with it in `cones`."
                )
        if step.is_live and session.facts.clock != "real":
            raise InputError('live commands need the real clock. Open the bench with clock="real".')
        session.bench.loop.add_step_channels(step.channels)
        checks = []
        for _ in range(step.repeat):
            name = step.name or step.do
            if name in score.steps:
                name = f"{name} ({len(score.steps) + 1})"
            score.declare(name, step.check)
            checks += await session.run_step(step.model_copy(update={"name": name}))
        if failed := [check for check in checks if not check.passed]:
            raise CheckFailedError(failed)
        return checks

    async def slew(
        self,
        *,
        axis: Sequence[float] | None = None,
        angle_deg: float | None = None,
        to_quaternion_xyzw: Sequence[float] | None = None,
        point: str | None = None,
        at: str | None = None,
        **keys: Any,
    ) -> list[CheckResult]:
        goal = {"axis": axis, "angle_deg": angle_deg, "to_quaternion_xyzw": to_quaternion_xyzw}
        return await self.run(_made(SlewStep, point=point, at=at, **goal, **keys))

    async def hold(self, duration_s: float, **keys: Any) -> list[CheckResult]:
        return await self.run(_made(HoldStep, duration_s=duration_s, **keys))

    async def spin(
        self, wheel: int | Literal["all"], speed_rad_s: float, duration_s: float, **keys: Any
    ) -> list[CheckResult]:
        return await self.run(
            _made(SpinStep, wheel=wheel, speed_rad_s=speed_rad_s, duration_s=duration_s, **keys)
        )

    async def gimbal(
        self, azimuth_deg: float, elevation_deg: float, **keys: Any
    ) -> list[CheckResult]:
        return await self.run(
            _made(GimbalStep, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg, **keys)
        )

    async def wait_until(self, channel: str, timeout_s: float, **limits: float) -> None:
        await self.run(_made(WaitStep, until={"channel": channel, **limits}, timeout_s=timeout_s))

    async def prompt(
        self, name: str, text: str, ask: PromptKind = "confirm", **keys: Any
    ) -> bool | float | str:
        await self.run(_made(PromptStep, name=name, text=text, ask=ask, **keys))
        return self.session.bench.desk.last_answer

    def value(self, channel: str, unit: str | None = None) -> float:
        """At the last tick, in `unit` or else the channel's own. NaN if it has none just now."""
        loop = self.session.bench.loop
        channels = {each.name: each for each in loop.channels if not each.is_text}
        if channel not in channels:
            raise InputError(f"{channel!r} is not recorded. {did_you_mean(channel, channels)}")
        sizes = UNITS[channels[channel].unit]
        if unit is not None and unit not in sizes:
            raise InputError(f"{unit!r} does not fit {channel}. {did_you_mean(unit, sizes)}")
        tick = dict(zip(loop.channels, loop.last_row, strict=True))
        return float(tick.get(channels[channel], nan)) / (1.0 if unit is None else sizes[unit])

    def check(self, name: str, channel: str, **keys: Any) -> CheckResult:
        """Judge the last tick, and record it. Raises CheckFailedError at once."""
        (measurement,) = self.session.score.measure([self._check(name, channel, keys)])
        measurement.open(self.time_s)
        measurement.add_row(self.session.bench.loop.last_row)
        if not (result := measurement.result()).passed:
            raise CheckFailedError([result])
        return result

    def require(self, name: str, channel: str, **keys: Any) -> None:
        """Measure from now until the bench is closed. A failure shows in the verdict."""
        self.session.watch(self.session.score.measure([self._check(name, channel, keys)]))

    def inject(self, device: str, kind: str, **keys: Any) -> None:
        fault, session = _made(Fault, device=device, kind=kind, **keys), self.session
        self._reject(list(fault.problems(session.plan.profile, session.bench.loop.channels)))
        self._reject(list(fault.rig_problems(session.bench.rig)))
        session.injector.add(fault)

    def emergency_stop(self) -> None:
        self.session.bench.emergency_stop()

    def _check(self, name: str, channel: str, keys: dict[str, Any]) -> Check:
        check = _made(Check, name=name, channel=channel, **keys)
        self._reject(list(check.problems(self.session.bench.loop.channels)))
        return check

    def _reject(self, problems: list[Problem]) -> None:
        if problems:
            raise _input_error(problems)


@asynccontextmanager
async def open_bench(
    profile: str | Path | None = None,
    *,
    name: str = "session",
    rate_hz: float | None = None,
    cones: Collection[str] = (),
    procedure: dict[str, Any] | None = None,
    **options: Unpack[OptionKeys],
) -> AsyncIterator[LiveBench]:
    """Connect a bench and record all that is done with it. It is made safe however the block ends.

    `cones` names the constraints that steps will add. `procedure` holds any top-level keys of a
    procedure file other than its steps, such as `inertial_vectors`, `clamp_body` or `expect`.
    """
    keys = procedure or {}
    if stray := keys.keys() & {"setup", "step", "teardown"}:
        raise InputError(
            f"procedure: {', '.join(sorted(stray))} would not run. Call the bench instead."
        )
    document = Document(Path(f"{name}.toml"), tomli_w.dumps(keys), keys)
    gauges = tuple(channel for kind in get_args(AnyStep) for channel in kind.channels)
    plan = replace(
        bind_plan(document, profile, rate_hz), more_cones=tuple(cones), more_gauges=gauges
    )
    async with open_session(plan, Options(**options)) as session:
        await session.start()
        yield LiveBench(session)
