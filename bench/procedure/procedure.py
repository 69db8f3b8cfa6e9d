"""A procedure file."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    Field,
    SerializeAsAny,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from bench.files import Key, Name, Quaternion, Table, problems_of, refuse
from bench.procedure.checks import Check
from bench.procedure.faults import Fault
from bench.procedure.steps import AnyStep, Repeats, Step
from bench.procedure.steps.registry import BUILT_IN, BUILT_IN_STEPS, do_of, plugin_step
from bench.profile import DEFAULT_PROFILE, Profile, Sky

MAX_STEPS = 10_000

Phase = Literal["setup", "step", "teardown"]


def _or_plugin(built_in: tuple[str, ...]) -> WrapValidator:
    """The step's class is chosen by its `do`, in any case, before any of its keys is read."""

    def validate(step: Any, as_built_in: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if isinstance(step, Step):
            return step
        if not isinstance(step, dict) or not isinstance(step.get("do"), str):
            return as_built_in(step)
        if (do := step["do"].strip().lower()) in BUILT_IN:
            return as_built_in(step | {"do": do})
        kind = plugin_step(do, built_in)
        try:
            return kind.model_validate(step | {"do": do_of(kind)}, context=info.context)
        except ValidationError as error:
            refuse(*problems_of(error, step))

    return WrapValidator(validate)


_BY_KIND = Field(discriminator="do")
_Member = Annotated[AnyStep, _BY_KIND, _or_plugin(BUILT_IN_STEPS), SerializeAsAny()]


class Group(Table):
    """Steps that repeat together."""

    do: Literal["group"]
    name: Name
    repeat: Repeats = 1
    step: list[_Member] = Field(min_length=1)


Entry = Annotated[AnyStep | Group, _BY_KIND, _or_plugin(BUILT_IN), SerializeAsAny()]


class Placed(NamedTuple):
    """One turn of a step, under a name of its own, and where the file has it."""

    step: Step
    key: Key
    chosen_by: tuple[str, ...]


class Expectation(Table):
    """The abort that the procedure sets out to cause."""

    abort: Name
    requirement: Name | None = None
    not_confirmed_safe: list[Name] = Field(default_factory=list)


class Procedure(Sky):
    """Its vectors and constraints are added to the profile's, replacing those of the same name."""

    format: Literal[1] = 1
    description: str = ""
    bench: Name = DEFAULT_PROFILE
    parameters: dict[str, Any] = Field(default_factory=dict)
    initial_quaternion_xyzw: Quaternion | None = None
    clamp_body: bool = False
    setup: list[Entry] = Field(default_factory=list)
    step: list[Entry] = Field(default_factory=list)
    teardown: list[Entry] = Field(default_factory=list)
    check: list[Check] = Field(default_factory=list)
    fault: list[Fault] = Field(default_factory=list)
    expect: Expectation | None = None

    def placed(self, phase: Phase) -> list[Placed]:
        """With repeats written out, stopping just beyond MAX_STEPS."""
        return list(islice(_written_out(getattr(self, phase), (phase,), "", ()), MAX_STEPS + 1))

    def applied_to(self, profile: Profile) -> Profile:
        changes: dict[str, Any] = {}
        if start := self.initial_quaternion_xyzw:
            changes["initial_quaternion_xyzw"] = start
        if self.clamp_body and profile.spacecraft.body == "simulated":
            changes["body"] = "clamped"
        constraints = {entry.name: entry for entry in [*profile.constraint, *self.constraint]}
        return profile.model_copy(
            update={
                "spacecraft": profile.spacecraft.model_copy(update=changes),
                "orbit": self.orbit or profile.orbit,
                "body_vectors": profile.body_vectors | self.body_vectors,
                "inertial_vectors": profile.inertial_vectors | self.inertial_vectors,
                "constraint": list(constraints.values()),
            }
        )


def _written_out(
    entries: Sequence[Step | Group],
    key: Key,
    suffix: str,
    groups: tuple[str, ...],
) -> Iterator[Placed]:
    for index, entry in enumerate(entries):
        for turn in range(1, entry.repeat + 1):
            ending = suffix + (f" ({turn}/{entry.repeat})" if entry.repeat > 1 else "")
            names = (*groups, entry.name)
            if isinstance(entry, Group):
                yield from _written_out(entry.step, (*key, index, "step"), ending, names)
            else:
                yield Placed(
                    entry.model_copy(update={"name": entry.name + ending}), (*key, index), names
                )
