"""The gravity gradient torque of a point-mass Earth."""

from collections.abc import Callable
from typing import Final

from drivers.rotation import Mat3, Quat, Vec3, cross, mat_vec, norm, scale, unrotate

_EARTH_GM_KM3_S2: Final = 398600.4418


class GravityGradient:
    def __init__(self, inertia: Mat3, position_km: Callable[[float], Vec3]) -> None:
        """`position_km` gives the spacecraft's place at a time, in inertial axes."""
        self._inertia = inertia
        self._position_km = position_km

    def torque(self, time_s: float, attitude: Quat) -> Vec3:
        position = unrotate(attitude, self._position_km(time_s))
        gain = 3.0 * _EARTH_GM_KM3_S2 / norm(position) ** 5
        return scale(cross(position, mat_vec(self._inertia, position)), gain)
