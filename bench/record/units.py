"""For each channel's unit, the units that a user may write, and their size in it."""

from math import radians, tau

UNITS: dict[str, dict[str, float]] = {
    "": {"": 1.0, "percent": 0.01, "ppm": 1e-6},
    "rad": {"deg": radians(1.0), "arcsec": radians(1.0 / 3600.0), "rad": 1.0},
    "rad_s": {
        "deg_s": radians(1.0),
        "deg_h": radians(1.0 / 3600.0),
        "rpm": tau / 60.0,
        "rad_s": 1.0,
    },
    "rad_s2": {"deg_s2": radians(1.0), "rad_s2": 1.0},
    "rad_sqrt_s": {"deg_sqrt_h": radians(1.0 / 60.0), "rad_sqrt_s": 1.0},
    "nm": {"nm": 1.0},
    "nms": {"nms": 1.0},
    "v": {"v": 1.0},
    "a": {"a": 1.0},
    "degc": {"degc": 1.0},
    "s": {"s": 1.0, "ms": 1e-3},
}

_SPELLINGS = {
    "nm": "N m",
    "nms": "N m s",
    "v": "V",
    "a": "A",
    "degc": "deg C",
    "percent": "%",
    "deg_sqrt_h": "deg/sqrt(h)",
    "rad_sqrt_s": "rad/sqrt(s)",
}


def spell_unit(unit: str) -> str:
    return _SPELLINGS.get(unit, unit.replace("_", "/"))
