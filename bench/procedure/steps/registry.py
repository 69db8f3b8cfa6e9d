"""Finding the class behind a `do` that another package provides. Each loads only if named."""

import logging
import sys
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract
from typing import NoReturn, get_args

from bench.files import Problem, did_you_mean, refuse
from bench.procedure.steps import AnyStep, Step
from bench.record import Channel

_log = logging.getLogger(__name__)

ENTRY_POINT_GROUP = "slewbench.step"


def do_of(kind: type[Step]) -> str | None:
    """As the class spells it, in its default or its `Literal`."""
    field = kind.model_fields["do"]
    spellings = (field.default, *get_args(field.annotation))
    return next((each for each in spellings if isinstance(each, str)), None)


BUILT_IN_STEPS = tuple(str(do_of(kind)) for kind in get_args(AnyStep))
BUILT_IN = (*BUILT_IN_STEPS, "group")


def plugin_step(do: str, built_in: tuple[str, ...]) -> type[Step]:
    """Fails a validator at the key `do`. A misspelling is also matched against `built_in`."""
    plugins = _plugins(tuple(sys.path))
    if do not in plugins:
        _refuse(f"{do!r} is unknown. {did_you_mean(do, [*built_in, *plugins])}")
    point, *rivals = plugins[do]
    if rivals:
        values = " and ".join(sorted(each.value for each in plugins[do]))
        _refuse(f"{do!r} is registered as {values}. Uninstall all but one.")
    try:
        kind = point.load()
        if isinstance(kind, type) and issubclass(kind, Step):
            kind.model_rebuild()  # An annotation that names nothing would otherwise fail later.
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".")
        _refuse(f"{point.value} cannot be loaded: {cause}. Correct or reinstall it.")
    if not (isinstance(kind, type) and issubclass(kind, Step)):
        _refuse(f"{point.value} is not a Step. Subclass bench.procedure.steps.Step.")
    if mistake := _mistake(kind, do):
        _refuse(f"{point.value} {mistake}")
    return kind


@lru_cache(maxsize=1)
def _plugins(path: tuple[str, ...]) -> dict[str, list[EntryPoint]]:
    """By name in lower case. The search is slow, so it is repeated only for another `sys.path`."""
    found: dict[str, dict[str, EntryPoint]] = {}
    for point in entry_points(group=ENTRY_POINT_GROUP):
        if (name := point.name.lower()) in BUILT_IN:
            _log.warning(
                "The step %s is ignored: %r is built in and cannot be overridden. Rename it.",
                point.value,
                name,
            )
        else:
            found.setdefault(name, {})[point.value] = point
    return {name: list(found[name].values()) for name in sorted(found)}


def _mistake(kind: type[Step], name: str) -> str | None:
    if (do := do_of(kind)) is None:
        return f'has no do. Give it `do: Literal["{name}"] = "{name}"`.'
    if do.lower() != name:
        return f"has do = {do!r}, but is registered as {name!r}. Make them the same."
    if isabstract(kind):
        return f"does not define {', '.join(sorted(kind.__abstractmethods__))}. Add it."
    channels: object = kind.channels
    if not isinstance(channels, tuple | list) or not all(isinstance(c, Channel) for c in channels):
        return "has channels that are not a tuple of Channel. Write (Channel(...),)."
    return None


def _refuse(message: str) -> NoReturn:
    refuse(Problem(("do",), message))
