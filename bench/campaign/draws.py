"""Random values from a hash, so that neither another key nor a library's version changes them."""

from hashlib import sha256
from math import hypot
from statistics import NormalDist

from drivers.rotation import (
    add_scaled,
    cross,
    from_rotvec,
    perpendicular,
    rotate,
    scale,
    turned,
    unit,
)


def quantile(label: str) -> float:
    """Uniform between 0 and 1, and never either."""
    return (int.from_bytes(sha256(label.encode()).digest()[:6]) + 0.5) / 2**48


def quantiles(label: str, count: int) -> list[float]:
    return [quantile(f"{label} {number}") for number in range(1, count + 1)]


def on_sphere(label: str, count: int) -> list[float]:
    """A uniform unit vector. With four components, it is a quaternion uniform over rotations."""
    components = _normals(label, count, 1.0)
    return [each / hypot(*components) for each in components]


def tilted_direction(label: str, start: tuple[float, ...], sigma_rad: float) -> list[float]:
    """Turned about the two axes at right angles to it."""
    axis = unit((start[0], start[1], start[2]))
    first, second = _normals(label, 2, sigma_rad)
    across = perpendicular(axis)
    turn = add_scaled(scale(across, first), cross(axis, across), second)
    return list(rotate(from_rotvec(turn), axis))


def tilted_quaternion(label: str, start: tuple[float, ...], sigma_rad: float) -> list[float]:
    x, y, z = _normals(label, 3, sigma_rad)
    return list(turned((start[0], start[1], start[2], start[3]), (x, y, z)))


def _normals(label: str, count: int, sigma: float) -> list[float]:
    return [sigma * NormalDist().inv_cdf(each) for each in quantiles(label, count)]
