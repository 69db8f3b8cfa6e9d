"""The tables of actuators whose kind another package has added."""

import re
from importlib.metadata import entry_points
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    SerializeAsAny,
    ValidationError,
    ValidationInfo,
)

from bench.devices import DriverSettings
from bench.files import Problem, Table, did_you_mean, problems_of, refuse
from bench.profile.devices import DeviceEntry

_GROUP = "slewbench.actuator"
_TAKEN = re.compile(r"wheel\d*|gimbal|gyro|star_tracker|format")


class ActuatorEntry(DeviceEntry):
    """A kind's own subclass adds its keys, and narrows `driver` and `model`."""

    kind: str
    driver: SerializeAsAny[DriverSettings]
    model: SerializeAsAny[Table] = Table()

    def driver_parameters(self) -> Self:
        """All that a driver is told. No `model` key changes it."""
        return self.model_copy(update={"model": type(self).model_fields["model"].default})

    def parameters(self) -> Self:
        return self


def load_kind(name: str) -> Any:
    """The object registered under a name. Raises ValueError with the cause."""
    known = {point.name: point for point in entry_points(group=_GROUP)}
    if name not in known:
        raise ValueError(f"{name!r} is not installed. {did_you_mean(name, known)}")
    try:
        kind = known[name].load()
        if not issubclass(kind.entry, ActuatorEntry):
            raise TypeError("its entry is not an ActuatorEntry")
    except Exception as error:
        raise ValueError(f"{known[name].value} cannot be loaded: {error}. Reinstall it.") from None
    return kind


def _validate(data: Any, info: ValidationInfo) -> Any:
    if not isinstance(data, dict):
        return data
    if "kind" not in data:
        refuse(Problem(("kind",), "is missing. Add it."))
    try:
        kind = load_kind(str(data["kind"]))
    except ValueError as error:
        refuse(Problem(("kind",), str(error)))
    try:
        return kind.entry.model_validate(data, context=info.context)
    except ValidationError as error:
        refuse(*problems_of(error, data))


def _well_named(actuators: dict[str, ActuatorEntry]) -> dict[str, ActuatorEntry]:
    for name in actuators:
        if _TAKEN.fullmatch(name) or not re.fullmatch(r"[a-z][a-z\d_]*", name):
            remedy = "Use letters, digits and underscores, and no other device's name."
            refuse(Problem((name,), f"cannot name an actuator. {remedy}"))
    return actuators


Actuators = Annotated[
    dict[str, Annotated[SerializeAsAny[ActuatorEntry], BeforeValidator(_validate)]],
    AfterValidator(_well_named),
]
