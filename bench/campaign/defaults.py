"""The value that a key has before it is varied, whether or not its file gives it."""

from collections.abc import Iterator
from math import radians
from typing import Any

from bench.campaign.keys import Files, folded, wheels, written
from bench.campaign.shapes import describe
from bench.files import Key, numbers, spell
from drivers.rotation import direction

WHEEL_DEFAULTS: Key = ("profile", "wheel_defaults")

# By table, each model key that defaults to a nominal value, and where that value is.
_NOMINAL: dict[str | int, dict[str | int, Key]] = {
    "spacecraft": {"inertia_kg_m2": ("inertia_kg_m2",)},
    "wheel": {"axis": ("axis",), "inertia_kg_m2": ("inertia_kg_m2",)},
    "gyro": {key: (key,) for key in ("mounting_xyzw", "range_deg_s", "bias_deg_h")},
    "gimbal": {
        "overtravel_deg": ("overtravel_deg",),
        "azimuth_rate_deg_s": ("azimuth", "max_rate_deg_s"),
        "azimuth_accel_deg_s2": ("azimuth", "max_accel_deg_s2"),
        "elevation_rate_deg_s": ("elevation", "max_rate_deg_s"),
        "elevation_accel_deg_s2": ("elevation", "max_accel_deg_s2"),
    },
}
# Limits that are taken from the model's key if the profile gives only that.
_LIMITS = ("profile", "gyro", "range_deg_s"), ("profile", "gimbal", "overtravel_deg")


def model_and_nominal_keys(files: Files) -> Iterator[tuple[Key, Key]]:
    for name, keys in _NOMINAL.items():
        for table in wheels(files) if name == "wheel" else [("profile", name)]:
            for model, nominal in keys.items():
                yield (*table, "model", model), (*table, *nominal)


def given(files: Files, key: Key) -> Any:
    """From the key's own table or from wheel_defaults. None if neither has it."""
    value = written(files, key)
    if value is None and folded(key[:2]) == ("profile", "wheel"):
        return written(files, (*WHEEL_DEFAULTS, *key[3:]))
    return value


def current(files: Files, key: Key) -> Any:
    """None if the key has no value and no default. Raises ValueError if it has several."""
    if (value := given(files, key)) is not None:
        return _filled_in(value, files) if key[0] == "procedure" else value
    key = folded(key)
    if key[:2] == WHEEL_DEFAULTS:
        return _common_to_the_wheels(files, key[2:])
    if key == ("procedure", "initial_quaternion_xyzw"):
        return current(files, ("profile", "spacecraft", key[1]))
    if key in _LIMITS and (value := written(files, (*key[:2], "model", key[2]))) is not None:
        return value
    if nominal := dict(model_and_nominal_keys(files)).get(key):
        return current(files, nominal)
    return describe(files, key).default


def as_direction(value: Any, key: Key) -> Any:
    """An inertial vector may be written as a table. Raises ValueError if that says more."""
    if not isinstance(value, dict):
        return value
    table = {name.lower(): inner for name, inner in value.items()}
    if table.keys() == {"direction"}:
        return table["direction"]
    if table.keys() == {"azimuth_deg", "elevation_deg"}:
        angles_deg = numbers([table["azimuth_deg"], table["elevation_deg"]], 2)
        return list(direction(*map(radians, angles_deg)))
    raise ValueError(
        f"{spell(key)} is not a fixed direction. Vary a key inside it: {', '.join(value)}"
    )


def _common_to_the_wheels(files: Files, inner: Key) -> Any:
    keys = [(*wheel, *inner) for wheel in wheels(files)]
    values = [current(files, key) for key in [k for k in keys if written(files, k) is None] or keys]
    if any(value != values[0] for value in values):
        raise ValueError(
            "starts from a different value in each wheel. "
            f"Give each wheel a [[vary]] of its own, such as {spell(keys[0])}"
        )
    return values[0] if values else None


def _filled_in(value: Any, files: Files) -> Any:
    if isinstance(value, list):
        return [_filled_in(item, files) for item in value]
    if isinstance(value, str) and value.startswith("${") and value.endswith("}"):
        found = written(files, ("procedure", "parameters", value[2:-1]))
        return value if found is None else found
    return value
