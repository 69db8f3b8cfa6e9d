"""One value of a profile or a procedure, and how it differs from case to case."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from math import radians
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bench.campaign import draws, inertia
from bench.campaign.defaults import as_direction, current
from bench.campaign.keys import Files, folded, with_value, written
from bench.campaign.shapes import Shape, describe
from bench.files import Interval, Key, Name, Pair, Problem, Table, numbers, refuse, spell

_KEY = re.compile(r"(profile|procedure)(\.[\w-]+(\[[1-9]\d*\])*)+")
_PART = re.compile(r"\[(\d+)\]|([\w-]+)")
_RANDOM: dict[Shape | None, str] = {"quaternion": "attitude", "direction": "direction"}


class Variation(Table):
    key: Name
    values: Annotated[list[Any], Field(min_length=1)] | None = None
    uniform: Interval | None = None
    normal: Pair | None = None
    scale: bool = False
    tilt_sigma_deg: Annotated[float, Field(gt=0, le=90)] | None = None
    random: Literal["attitude", "direction"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_form({"values"}, {"uniform"}, {"normal"}, {"tilt_sigma_deg"}, {"random"})
        if not _KEY.fullmatch(self.key):
            example = "profile.gyro.model.bias_deg_h[1] or procedure.step[2].angle_deg"
            refuse(Problem(("key",), f"write it like {example}. Entries count from 1."))
        if self.normal and self.normal[1] <= 0.0:
            refuse(Problem(("normal",), "give the mean, then a standard deviation above 0."))
        if self.scale and (self.tilt_sigma_deg or self.random):
            refuse(Problem(("scale",), "goes only with values, uniform or normal. Remove it."))
        if self.scale and self.values:
            try:
                numbers(self.values, len(self.values))
            except ValueError:
                refuse(Problem(("values",), "are factors, with scale. Give numbers such as 1.1."))
        return self

    @cached_property
    def path(self) -> Key:
        return tuple(name or int(entry) - 1 for entry, name in _PART.findall(self.key))

    @cached_property
    def field(self) -> Key:
        """The path without the indices at its end."""
        last = max(depth for depth, part in enumerate(self.path) if isinstance(part, str))
        return self.path[: last + 1]

    @property
    def entry(self) -> Key:
        return self.path[len(self.field) :]

    def value(self, files: Files, pick: int) -> Any:
        """What the key is set to. `pick` is a sweep's index, or else the case's seed.

        Raises ValueError if this form does not suit the key.
        """
        shape, label = self._shape(files), f"{pick} {self.key}"
        if self.random:
            return draws.on_sphere(label, 4 if shape == "quaternion" else 3)
        if self.tilt_sigma_deg:
            start, sigma_rad = self._start(files, shape), radians(self.tilt_sigma_deg)
            if shape == "quaternion":
                return draws.tilted_quaternion(label, _nonzero(start, 4), sigma_rad)
            return draws.tilted_direction(label, _nonzero(start, 3), sigma_rad)
        if self.values:
            drawn = self.values[pick]
        elif self.entry or shape in (None, "semi-axes"):  # One number stands for three semi-axes.
            drawn = self.draw(pick)
        else:
            drawn = [self._at(each) for each in draws.quantiles(label, 3)]
        if self.scale:
            return self._scaled(files, shape, drawn)
        if shape == "inertia" and not (self.entry or self.values):
            return inertia.with_moments(current(files, self.field), drawn)
        return drawn

    def draw(self, case_seed: int) -> float:
        return self._at(draws.quantile(f"{case_seed} {self.key}"))

    def put(self, value: Any, files: Files) -> Files:
        """The files with `value` at the key. Raises ValueError if the key leads nowhere."""
        if self.entry and (shape := self._shape(files)):
            start = self._start(files, shape)
            if shape == "inertia":
                whole = inertia.with_entry(start, self.entry, value)
                return dict(with_value(files, self.field, whole))
            files = with_value(files, self.field, start)
        return dict(with_value(files, self.path, value))

    def _at(self, quantile: float) -> float:
        if self.uniform:
            least, most = self.uniform
            return least + quantile * (most - least)
        assert self.normal
        return NormalDist(*self.normal).inv_cdf(quantile)

    def _shape(self, files: Files) -> Shape | None:
        """Of the field. Raises ValueError if this form does not suit it."""
        shape, _, mistake = describe(files, self.field)
        is_rotation = self.tilt_sigma_deg or self.random
        if mistake and (self.entry or self.scale or is_rotation):
            raise ValueError(mistake.removesuffix("."))
        suited = None if self.entry else _RANDOM.get(shape)
        if is_rotation and not suited:
            raise ValueError("is not a whole direction or quaternion. Give uniform or normal")
        if self.random and self.random != suited:
            raise ValueError(f'is a {shape}. Give random = "{suited}"')
        if suited and (self.scale or (suited == "attitude" and (self.uniform or self.normal))):
            raise ValueError(
                f'is a {shape}, whose length is fixed. Give tilt_sigma_deg, or random = "{suited}"'
            )
        if suited and not self.values and folded(self.field)[1] == "inertial_vectors":
            # Its rate or its target would be lost unnoticed.
            as_direction(current(files, self.field), self.field)
        return shape

    def _start(self, files: Files, shape: Shape | None) -> Any:
        start = current(files, self.field)
        if start is None:
            with_value(files, self.field, 0.0)  # A key that leads nowhere has a better message.
            raise ValueError(f"{spell(self.field)} has no value to start from. Add it to its file")
        if shape == "semi-axes" and self.entry and not isinstance(start, list):
            return [start] * 3
        return as_direction(start, self.field) if shape == "direction" else start

    def _scaled(self, files: Files, shape: Shape | None, factor: Any) -> Any:
        start = self._start(files, shape)
        factors = numbers(factor if isinstance(factor, list) else [factor] * 3, 3)
        if shape == "inertia":
            if not self.entry:
                return inertia.scaled(start, list(factors))
            start = written(inertia.as_matrix(start), inertia.cell(self.entry))
        elif (start := written(start, self.entry)) is None:
            raise ValueError(f"{spell(self.field)} has no such entry. Entries count from 1")
        is_vector = shape is not None and isinstance(start, list)
        try:
            values = numbers(start, 3) if is_vector else numbers([start], 1)
        except ValueError:
            raise ValueError(f"is {start!r}, which cannot be scaled. Remove scale") from None
        if not any(values):
            raise ValueError("is zero, which no factor changes. Remove scale, and give the values")
        products = [value * each for value, each in zip(values, factors, strict=False)]
        return products if is_vector else products[0]


def _nonzero(value: Any, count: int) -> tuple[float, ...]:
    if not any(components := numbers(value, count)):
        raise ValueError("is zero, so it cannot be tilted. Give it a value in its file")
    return components


def in_order(vary: Iterable[Variation]) -> list[Variation]:
    """A key comes after those that it may start from, wherever the campaign lists it."""

    def rank(each: Variation) -> tuple[bool, ...]:
        path = folded(each.path)
        is_inherited = path[1] in ("wheel_defaults", "parameters")
        return path[0] == "procedure", "model" in path, not is_inherited

    return sorted(vary, key=rank)


def evaluate(
    vary: list[Variation], files: Files, picks: Mapping[str, int]
) -> tuple[dict[str, Any], Files]:
    """Each key's value, and the files that hold them. A value that cannot be found is None."""
    values: dict[str, Any] = dict.fromkeys(each.key for each in vary)
    for each in in_order(vary):
        with suppress(ValueError):  # Planning the case reports it.
            values[each.key] = each.value(files, picks[each.key])
            files = each.put(values[each.key], files)
    return values, files
