"""The step that edits the constraint table in mid-run."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from bench.files import Name, Problem, did_you_mean, problems_of, within
from bench.procedure.steps.moves import Move
from bench.procedure.steps.step import Step
from bench.profile import ConstraintEntry, Profile
from bench.runtime import Bench


class ConstraintStep(Step):
    """Takes no time. It removes, then changes, then adds."""

    do: Literal["constraint"] = "constraint"
    remove: list[Name] = Field(default_factory=list)
    change: list[dict[str, Any]] = Field(default_factory=list)
    add: list[ConstraintEntry] = Field(default_factory=list)

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.remove or self.change or self.add):
            raise ValueError("does nothing. Give add, change or remove")
        return self

    def problems(self, profile: Profile) -> Iterator[Problem]:
        return iter(self._edit(profile)[1])

    def moves(self, profile: Profile) -> list[Move]:
        return []

    def leaves(self, profile: Profile) -> Profile:
        return profile.model_copy(update={"constraint": self._edit(profile)[0]})

    async def run(self, bench: Bench) -> None:
        bench.set_constraints(self.leaves(bench.profile).constraint)

    def _edit(self, profile: Profile) -> tuple[list[ConstraintEntry], list[Problem]]:
        table = {entry.name: entry for entry in profile.constraint}
        problems: list[Problem] = []

        def unknown(name: object) -> str:
            return f"{name!r} is not a constraint at this step. {did_you_mean(str(name), table)}"

        for index, name in enumerate(self.remove):
            if table.pop(name, None) is None:
                problems.append(Problem(("remove", index), unknown(name)))
        for index, keys in enumerate(self.change):
            if (name := str(keys.get("name", ""))) not in table:
                problems.append(Problem(("change", index, "name"), unknown(name)))
                continue
            try:
                table[name] = ConstraintEntry.model_validate(dict(table[name]) | keys)
                problems += within(("change", index), profile.vector_problems(table[name]))
            except ValidationError as error:
                problems += within(("change", index), problems_of(error, keys))
        for index, entry in enumerate(self.add):
            if table.setdefault(entry.name, entry) is not entry:
                problems.append(
                    Problem(("add", index, "name"), "is taken. Rename it, or use change.")
                )
            problems += within(("add", index), profile.vector_problems(entry))
        return list(table.values()), problems
