"""Writes docs/profile-keys.md from the schema: python -m tests.profile_reference"""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bench.devices import DriverSettings
from bench.devices.modbus_registers import RegisterTable
from bench.devices.registry import driver_types
from bench.devices.stim300 import CONTENTS
from bench.devices.vn100 import BAUD_RATES
from bench.profile import Profile
from drivers.nsp import HOST_ADDRESS, NSP_MODELS

PAGE = Path(__file__).parents[1] / "docs" / "profile-keys.md"
COMMAND = "python -m tests.profile_reference"

_OPENING = f"""# Profile keys

Every table and key of a profile, generated from the schema by `{COMMAND}`.
[Profiles](profiles.md) and the [device pages](devices/README.md) say what they mean. A default of
"none" is a key that may be left out. Rules that span keys are not shown:
`slewbench check` applies them.
"""
_PLAIN = {float: "number", int: "integer", bool: "boolean", str: "text", datetime: "date"}
# By the name of the function that validates it: the type as written, and its bounds.
_VALIDATED = {
    "_vector": ("3 numbers", ""),
    "_direction": ("3 numbers", "not all 0"),
    "_semi_axes": ("1 or 3 numbers", "> 0"),
    "_quaternion": ("4 numbers", "unit length"),
    "_inertia": ("3 numbers, or 3 by 3", "symmetric, physically possible"),
    "_angle": ("number, or sexagesimal text", ""),
    "_join_lines": ("text, or list of lines", ""),
    "_beside_the_file": ("path", ""),
    "_one_topic": ("text", "no `+` or `#`"),
}
_BOUNDS = {"gt": "> {}", "ge": "≥ {}", "lt": "< {}", "le": "≤ {}", "max_length": "at most {}"}
# What a table's own validators decide, which its fields do not show.
_CELLS = {
    ("NspSettings", "product"): {"type": ", ".join(f'`"{name}"`' for name in NSP_MODELS)},
    ("NspSettings", "baud"): {"default": "the product's"},
    ("NspSettings", "address"): {"bounds": f"not the host's `{HOST_ADDRESS:#04x}`"},
    ("Stim300Settings", "datagram"): {
        "bounds": ", ".join(f"`{code:#04x}`" for code in sorted(CONTENTS))
    },
    ("Vn100Settings", "baud"): {"bounds": ", ".join(map(str, BAUD_RATES))},
    ("Profile", "wheel_defaults"): {"type": "any keys of [`wheel`](#wheel)"},
    ("Profile", "actuator"): {
        "type": "[an added kind's keys](architecture.md#adding-a-kind-of-actuator), by name"
    },
    ("GyroEntry", "range_deg_s"): {"default": "`model.range_deg_s`, or `400`"},
    ("GyroModelTable", "range_deg_s"): {"default": "the gyro's"},
    ("GimbalEntry", "overtravel_deg"): {"default": "`model.overtravel_deg`, or `2`"},
    ("GimbalModelTable", "overtravel_deg"): {"default": "the gimbal's"},
    ("ModbusGimbalSettings", "both"): {"type": "any keys of `azimuth`, for both axes"},
}

_IN_HEX = {("NspSettings", "address"), ("Stim300Settings", "datagram")}


def anchor(heading):
    """As GitHub makes them."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _toml(value):
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value).removesuffix(".0")


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    return "none" if value in (None, "", [], {}) else f"`{_toml(value)}`"


def _unwrapped(kind, marks):
    """The type without `| None` or `Annotated`, and all that was attached to it."""
    if get_origin(kind) is Annotated:
        inner, *more = get_args(kind)
        for mark in more:
            marks = [*marks, *(mark.metadata if isinstance(mark, FieldInfo) else [mark])]
        return _unwrapped(inner, marks)
    if get_origin(kind) in (Union, UnionType):
        (inner,) = (part for part in get_args(kind) if part is not NoneType)
        return _unwrapped(inner, marks)
    return kind, marks


class _Reference:
    """A table that is used in several places is described at the first."""

    def __init__(self):
        self.headings = {}
        self.sections = {}

    def table(self, model, path, driver=""):
        if model not in self.headings:
            heading = (f"`{'.'.join(path)}`" if path else "Top level") + (driver and f" ({driver})")
            if issubclass(model, RegisterTable):
                heading = f"{model.__name__.removesuffix('Table')} register"
            self.headings[model] = heading
            rows = self.sections[heading] = []
            rows += [self._row(model, key, path, driver) for key in model.known_keys()]
        return self.headings[model]

    def _link(self, model, path, driver, text=None):
        heading = self.table(model, path, driver)
        return f"[{text or heading}](#{anchor(heading)})"

    def _row(self, model, key, path, driver):
        cells = {"type": "", "default": "none", "bounds": ""}
        given = _CELLS.get((model.__name__, key), {})
        if field := model.model_fields.get(key):
            in_hex = (model.__name__, key) in _IN_HEX
            cells["default"] = f"`{field.default:#04x}`" if in_hex else _default(field)
            if "type" not in given:
                described = self._describe(field.annotation, field.metadata, (*path, key), driver)
                cells["type"], cells["bounds"] = described
        bounds = ", ".join(filter(None, [cells["bounds"], given.get("bounds")]))
        return f"| `{key}` | {' | '.join((cells | given | {'bounds': bounds}).values())} |"

    def _describe(self, kind, marks, path, driver):
        kind, marks = _unwrapped(kind, marks)
        bounds = ", ".join(
            form.format(_toml(getattr(mark, name)))
            for name, form in _BOUNDS.items()
            for mark in marks
            if getattr(mark, name, None) is not None
        )
        for mark in marks:
            if known := _VALIDATED.get(getattr(getattr(mark, "func", None), "__name__", "")):
                return known[0], ", ".join(filter(None, [known[1], bounds]))
        if get_origin(kind) is Literal:
            return ", ".join(f"`{_toml(value)}`" for value in get_args(kind)), bounds
        if get_origin(kind) is list:
            item, _ = self._describe(get_args(kind)[0], [], path, driver)
            return f"{item}, in a list", bounds
        if get_origin(kind) is dict:
            item, each = self._describe(get_args(kind)[1], [], (*path, "NAME"), driver)
            return f"{item}, by name", ", ".join(filter(None, [each, bounds]))
        if kind is DriverSettings:
            points = driver_types(path[0]).values()
            ours = [point for point in points if point.module.startswith("bench.")]
            return ", ".join(self._link(p.load(), path, p.name, p.name) for p in ours), bounds
        if kind in _PLAIN:
            return _PLAIN[kind], bounds
        link = self._link(kind, path, driver)
        is_shared = self.headings[kind].startswith("`") and f"`{'.'.join(path)}`" not in link
        return f"as {link}" if is_shared else link, bounds


def render():
    reference = _Reference()
    reference.table(Profile, ())
    header = "| Key | Type | Default | Bounds |\n|---|---|---|---|\n"
    return _OPENING + "".join(
        f"\n## {heading}\n\n{header}" + "\n".join(rows) + "\n"
        for heading, rows in reference.sections.items()
    )


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
