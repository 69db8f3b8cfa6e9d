"""A campaign's file, and the cases that it stands for."""

import logging
import shlex
from copy import deepcopy
from dataclasses import dataclass, replace
from hashlib import sha256
from importlib.metadata import version
from math import prod
from pathlib import Path
from random import Random
from typing import Annotated, Any, Literal, NamedTuple

import tomli_w
from pydantic import Field

from bench.campaign.keys import Files
from bench.campaign.review import Review
from bench.campaign.variation import Variation, evaluate, in_order
from bench.errors import InputError
from bench.files import Document, Name, Problem, Table, load_document
from bench.procedure import RunPlan, load_plan
from bench.profile import load_profile_files

_log = logging.getLogger(__name__)

MAX_CASES = 100_000
# Other keys of a [[vary]] join the fingerprint only where they are used, so old ones still match.
_ALWAYS_IN_FINGERPRINT = {"key", "values", "uniform", "normal"}


class CampaignFile(Table):
    format: Literal[1] = 1
    description: str = ""
    procedure: Name
    bench: Name | None = None
    repeats: Annotated[int, Field(ge=1)] = 1
    seed: Annotated[int, Field(ge=0)] = 0
    answers: dict[str, str] = Field(default_factory=dict)
    vary: list[Variation] = Field(default_factory=list)

    @property
    def case_count(self) -> int:
        return self.repeats * prod(len(each.values) for each in self.vary if each.values)


class Case(NamedTuple):
    number: int
    seed: int
    values: dict[str, Any]


@dataclass(frozen=True)
class Campaign:
    """Its procedure and profile are read once. Each case reads twin and data files anew."""

    reference: str
    """The path or shipped name that it was loaded by."""
    file: Document
    settings: CampaignFile
    procedure_file: Document
    profile_file: Document
    twin_texts: tuple[str, ...]

    def __len__(self) -> int:
        return self.settings.case_count

    @property
    def fingerprint(self) -> str:
        """Changes with whatever would make the same number a different case."""
        optional = Variation.model_fields.keys() - _ALWAYS_IN_FINGERPRINT
        unused = {
            index: {name for name in optional if not getattr(each, name)}
            for index, each in enumerate(self.settings.vary)
        }
        left_out: dict[str, Any] = {"description": True, "vary": unused}
        settings = self.settings.model_dump_json(exclude=left_out)
        texts = settings, self.procedure_file.text, self.profile_file.text, *self.twin_texts
        return sha256(repr((*texts, version("slewbench"))).encode()).hexdigest()

    @property
    def case_command(self) -> str:
        return f"slewbench campaign {shlex.quote(self.reference)} --case N"

    def case(self, number: int) -> Case:
        """Cases count from 1: repeats change fastest, and the first sweep slowest."""
        if not 1 <= number <= len(self):
            raise InputError(f"--case: {self.file.name} has cases 1 to {len(self)}, not {number}.")
        seed = Random(f"{self.settings.seed} {number}").getrandbits(48)
        point, picks = (number - 1) // self.settings.repeats, {}
        for each in reversed(self.settings.vary):
            if each.values:
                point, picks[each.key] = divmod(point, len(each.values))
            else:
                picks[each.key] = seed
        return Case(number, seed, evaluate(self.settings.vary, _data(self), picks)[0])

    def plan(self, case: Case) -> RunPlan:
        """Raises InputError. Its files hold the case's values, and so will its record."""
        files = {"procedure": self.procedure_file, "profile": self.profile_file}
        data = deepcopy(_data(self))
        for each in in_order(self.settings.vary):
            try:
                if (value := case.values[each.key]) is None:
                    each.value(data, 0)  # Raises the reason why the case has no value.
                data = each.put(deepcopy(value), data)
            except ValueError as error:
                where = "vary", self.settings.vary.index(each), "key"
                message = str(error) if str(error).endswith("?") else f"{error}."
                self.file.reject([Problem(where, message)])
        for name, file in files.items():
            if data[name] != file.data:
                try:
                    files[name] = replace(file, data=data[name], text=tomli_w.dumps(data[name]))
                except TypeError:
                    raise InputError(f"{file.path}: a null cannot be kept. Leave it out.") from None
        plan = load_plan(files["procedure"], files["profile"])
        if plan.is_live:
            raise InputError(f"{self.procedure_file.path}: a campaign cannot take live commands.")
        plan.procedure_file.reject(
            Problem(("fault", index, "kind"), "needs an emulator, and a campaign has only models.")
            for index, fault in enumerate(plan.procedure.fault)
            if fault.needs_emulator
        )
        return plan


def load_campaign(path: str | Path) -> Campaign:
    """Read a campaign and the files that it names, and check its first case. Raises InputError."""
    file = load_document(path, "campaign")
    settings, folder = file.validate(CampaignFile), file.path.parent
    procedure = _anchored(load_document(settings.procedure, "procedure", folder=folder))
    bench = load_document(settings.bench, "profile", folder=folder) if settings.bench else None
    base = load_plan(procedure, bench)
    if broker := base.profile.mqtt:
        procedure = procedure.without(broker.known_password())
    twins = tuple(twin.text for twin in base.profile_files.twins)
    campaign = Campaign(str(path), file, settings, procedure, _anchored(base.profile_file), twins)
    file.reject(_problems(campaign, base))
    try:
        campaign.plan(campaign.case(1))
    except InputError as error:
        raise InputError(*(f"case 1: {problem}" for problem in error.problems)) from None
    for warning in warnings_of(campaign, base.profile_files.twins):
        _log.warning("%s: %s", file.path, warning)
    return campaign


def warnings_of(campaign: Campaign, twins: list[Document] | None = None) -> list[str]:
    if twins is None:
        twins = load_profile_files(campaign.profile_file).twins if campaign.twin_texts else []
    return list(Review(campaign.settings.vary, _data(campaign), twins).warnings())


def _data(campaign: Campaign) -> Files:
    return {"procedure": campaign.procedure_file.data, "profile": campaign.profile_file.data}


def _anchored(file: Document) -> Document:
    """A worker may have another working directory."""
    return replace(file, path=file.path.absolute())


def _problems(campaign: Campaign, base: RunPlan) -> list[Problem]:
    settings, problems = campaign.settings, []
    if settings.case_count > MAX_CASES:
        problems.append(Problem(("repeats",), f"makes over {MAX_CASES:,} cases. Split it."))
    for index, each in enumerate(settings.vary):
        path, where = each.path, ("vary", index, "key")
        if path[:2] == ("procedure", "bench"):
            problems.append(Problem(where, "cannot be varied. Write a campaign for each profile."))
        elif path[1] == "parameters" and not set(path[2:3]) <= set(base.procedure.parameters):
            problems.append(Problem(where, "is not in the procedure's [parameters]."))
    review = Review(settings.vary, _data(campaign), base.profile_files.twins)
    return [*problems, *review.problems()]
