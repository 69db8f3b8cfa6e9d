"""What the schema says of a key: the shape of its value, and its default."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from bench.campaign.keys import Files, folded, leaves, written
from bench.files import Direction, Key, Quaternion, SemiAxes, Table, Vector, did_you_mean, spell
from bench.procedure import Procedure
from bench.profile import Inertia, Profile
from bench.profile.sky import InertialVectorEntry

Shape = Literal["vector", "direction", "quaternion", "inertia", "semi-axes"]

# These types are all tuples of floats. Only their validators tell them apart.
_VALIDATORS: dict[Shape, object] = {
    "vector": get_args(Vector)[1],
    "direction": get_args(Direction)[1],
    "quaternion": get_args(Quaternion)[1],
    "inertia": get_args(Inertia)[1],
    "semi-axes": get_args(SemiAxes)[1],
}


class Described(NamedTuple):
    shape: Shape | None = None
    default: Any = None
    mistake: str | None = None
    """Set if the schema has no such key."""


def describe(files: Files, key: Key) -> Described:
    if folded(key[:2]) == ("procedure", "parameters") and len(key) == 3:
        return _as_it_is_used(files, key[2])
    if folded(key[:2]) == ("profile", "wheel_defaults"):
        key = ("profile", "wheel", 0, *key[2:])
    options: list[Any] = [Profile if key[0] == "profile" else Procedure]
    default = None
    for depth, part in enumerate(folded(key)[1:], 1):
        containers = [each for each in options if get_origin(each) in (list, dict)]
        if containers:
            options, default = list(_options(get_args(containers[0])[-1])), None
        elif isinstance(part, int) or not (table := _table(options, written(files, key[:depth]))):
            return Described()
        elif field := table.model_fields.get(part):
            options = [*_options(field.annotation), *field.metadata]
            default = None if field.is_required() or field.default_factory else field.default
        elif part in table.known_keys() or "driver" in key:  # A driver brings keys of its own.
            return Described()
        else:
            remedy = did_you_mean(part, table.known_keys())
            return Described(mistake=f"{spell(key[: depth + 1])} is an unknown key. {remedy}")
    if InertialVectorEntry in options:
        return Described("direction")
    shape = next((name for name, each in _VALIDATORS.items() if each in options), None)
    return Described(shape, list(default) if isinstance(default, tuple) else default)


def _as_it_is_used(files: Files, parameter: str | int) -> Described:
    for key, value in leaves(("procedure",), files["procedure"]):
        if value == f"${{{parameter}}}" and key[1] != "parameters":
            return Described(describe(files, key).shape)
    return Described()


def _options(annotation: Any) -> Iterator[Any]:
    """The members of a union, with their validators."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        for part in get_args(annotation):
            yield from _options(part)
    elif annotation is not NoneType:
        yield annotation


def _table(options: list[Any], data: Any) -> type[Table] | None:
    """A step's table is chosen by its `do`."""
    kind = str(written(data, ("do",))).strip().lower()
    for each in options:
        if isinstance(each, type) and issubclass(each, Table):
            do = each.model_fields.get("do")
            if do is None or kind in get_args(do.annotation):
                return each
    return None
