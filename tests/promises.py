"""What programs may rely on: public names and their arguments, flags, and the keys of files.

`python -m tests.promises` appends what is new to the list. It never changes a line.
"""

import re
from pathlib import Path
from typing import get_args

import griffe
from typer.main import get_command

from bench.campaign.campaign import CampaignFile
from bench.cli import app
from bench.devices.registry import driver_types
from bench.files import Table
from bench.plan import METHODS
from bench.procedure import Procedure
from bench.profile import Profile

ROOT = Path(__file__).parents[1]
LIST = ROOT / "tests" / "data" / "promises.txt"
PACKAGES = ("bench", "drivers", "sim_fallback")

# What was released of these stays, but their newer members are for the runtime's own use.
CLOSED = re.compile(r"bench\.runtime\.(Rig|ControlLoop|(stations\.)?\w*Station)")
# Members that one package of ours calls in another, and that no program needs.
INTERNAL = {
    r"bench\.procedure\.steps\.\w*Step": r"\.moves\b",
    r"bench\.record\.Recorder": r"\.(failure|is_behind|try_closing)\b",
    r"bench\.runtime\.Bench": r"\.(excuse_gyro|testing_gyro|halt)\b",
}

Promises = dict[str, set[str]]
"""By name, its parts. An argument that may be given by position has its place before it."""


def offered() -> Promises:
    # From the sources, since a compiled class does not show its signatures.
    loader = griffe.GriffeLoader(search_paths=[ROOT], allow_inspection=False)
    found = {
        f"{module.path}.{name}": set(_parts(module[name]))
        for package in [loader.load(package) for package in PACKAGES]
        for module in _modules(package)
        for name in module.exports or ()
    }
    for name, command in get_command(app).commands.items():
        flags = {flag for option in command.params for flag in option.opts if flag[0] == "-"}
        found[f"slewbench {name}"] = flags
    files = {"profile": Profile, "procedure": Procedure, "campaign": CampaignFile}
    files |= {f"plan({name})": schema for name, schema in METHODS.items()}
    for kind in ("wheel", "gimbal", "gyro"):
        for name, entry in driver_types(kind).items():
            files[f"driver({kind},{name})"] = entry.load()
    for name, schema in files.items():
        found |= _tables(f"keys of {name}", schema, set())
    return found


def meant(found: Promises) -> Promises:
    """What is offered for programs to rely on."""
    return {
        name: {part for part in parts if not _is_internal(name, part)}
        for name, parts in found.items()
    }


def _is_internal(name: str, part: str) -> bool:
    return bool(CLOSED.fullmatch(name)) or any(
        re.fullmatch(owner, name) and re.match(members, part) for owner, members in INTERNAL.items()
    )


def promised() -> Promises:
    found = {}
    for name, _, parts in (line.partition(":") for line in LIST.read_text().splitlines()):
        found.setdefault(name, set()).update(parts.split())
    return found


def lacking(wanted: Promises, given: Promises) -> list[str]:
    return [
        *sorted(wanted.keys() - given.keys()),
        *(
            f"{name}: {part}"
            for name in sorted(wanted.keys() & given.keys())
            for part in sorted(wanted[name] - given[name])
        ),
    ]


def _tables(path, annotation, seen):
    """Each kind of table is listed once, where it is first met."""
    if not (isinstance(annotation, type) and issubclass(annotation, Table)):
        for inner in get_args(annotation):
            yield from _tables(path, inner, seen)
    elif annotation not in seen:
        seen.add(annotation)
        fields = annotation.model_fields
        path += f"({get_args(fields['do'].annotation)[0]})" if "do" in fields else ""
        yield path, set(annotation.known_keys())
        for key in sorted(fields, key=lambda key: (key != "step", key == "actuator", key)):
            yield from _tables(f"{path}.{key}", fields[key].annotation, seen)


def _modules(module):
    yield module
    for member in module.members.values():
        if not member.is_alias and member.is_module and not member.name.startswith("_"):
            yield from _modules(member)


def _parts(item):
    if item.is_function:
        yield from _arguments(item)
    elif item.is_class:
        for name, member in item.all_members.items():
            if name == "__init__":
                yield from _arguments(member)
            elif not re.match(r"_|model_(config|post_init)", name):
                yield f".{name}"
                if member.is_function:
                    yield from (f".{name}{argument}" for argument in _arguments(member))


def _arguments(function):
    kinds = griffe.ParameterKind
    parameters = [each for each in function.parameters if each.name not in ("self", "cls")]
    for place, each in enumerate(parameters, 1):
        if each.kind is kinds.keyword_only:
            yield f"({each.name})"
        elif each.kind not in (kinds.var_positional, kinds.var_keyword):
            yield f"({place}:{each.name})"


if __name__ == "__main__":
    old, new = promised(), meant(offered())
    with LIST.open("a") as lines:
        for name in sorted(new):
            if (added := new[name] - old.get(name, set())) or name not in old:
                print(f"{name}:", *sorted(added), file=lines)
