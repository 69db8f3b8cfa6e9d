"""What every step of a procedure has."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bench.files import Name, Problem, Table, within
from bench.procedure.checks import Check
from bench.procedure.steps.moves import Move, everything
from bench.profile import Profile
from bench.record import Channel
from bench.runtime import Bench

Repeats = Annotated[int, Field(ge=1)]


class Step(Table, ABC):
    channels: ClassVar[tuple[Channel, ...]] = ()
    """Those that it measures, beyond what every run records."""
    is_live: ClassVar[bool] = False
    """Whether it talks to another program, which needs the broker and the real clock."""

    do: str
    name: Name = ""
    repeat: Repeats = 1
    expect_failure: Name | None = None
    only_with: Literal["wheel", "gimbal", "gyro", "table"] | None = None
    check: list[Check] = Field(default_factory=list)

    def problems(self, profile: Profile) -> Iterator[Problem]:
        """Why this step cannot run on that bench, found before anything moves."""
        return iter(())

    def moves(self, profile: Profile) -> list[Move]:
        """What it may move. A step that does not say is taken to move everything, to its limits."""
        return everything(profile)

    def channel_problems(self, channels: list[Channel]) -> Iterator[Problem]:
        for number, check in enumerate(self.check):
            yield from within(("check", number), check.problems(channels))

    def leaves(self, profile: Profile) -> Profile:
        """The profile as later steps will find it."""
        return profile

    async def prepare(self, bench: Bench) -> None:
        """Get ready, before the window of the step's checks opens."""

    @abstractmethod
    async def run(self, bench: Bench) -> None: ...


class GyroStep(Step):
    """Calibrates or tests the gyro, which the bench therefore does not judge meanwhile."""

    async def prepare(self, bench: Bench) -> None:
        with bench.testing_gyro():
            await bench.rest_gyro()

    async def run(self, bench: Bench) -> None:
        with bench.testing_gyro():
            await self._examine(bench)

    @abstractmethod
    async def _examine(self, bench: Bench) -> None: ...


def suits(step: Step, profile: Profile) -> bool:
    if step.only_with == "table":
        return bool(profile.gyro and profile.gimbal and profile.gimbal.role == "table")
    return step.only_with is None or bool(getattr(profile, step.only_with))


def needs(profile: Profile, kind: Literal["wheel", "gimbal", "gyro"]) -> Iterator[Problem]:
    if not getattr(profile, kind):
        lack = "wheels. Add some" if kind == "wheel" else f"{kind}. Add one"
        yield Problem(("do",), f"the profile has no {lack}, or remove this step.")


def needs_gyro_on_table(profile: Profile) -> Iterator[Problem]:
    if profile.gyro is None or profile.gimbal is None or profile.gimbal.role != "table":
        yield Problem(("do",), 'needs a gyro on a gimbal with role = "table". Add them.')
