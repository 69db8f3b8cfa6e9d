"""The spacecraft's position, cheap enough to ask for at every step of the plant."""

from functools import lru_cache
from math import floor

import numpy as np

from bench.arrays import as_vec3
from bench.ephemeris.epoch import Epoch
from bench.ephemeris.orbits import Orbit
from drivers.rotation import Vec3, add_scaled, sub

_BLOCK_S = 32


class SampledPosition:
    """Exact once a second. The chord in between cuts a low orbit by about a metre."""

    def __init__(self, orbit: Orbit, epoch: Epoch) -> None:
        self._orbit, self._epoch = orbit, epoch
        self._block = lru_cache(maxsize=2)(self._compute_block)

    def at(self, time_s: float) -> Vec3:
        """In km, in inertial axes."""
        index, second = divmod(floor(time_s), _BLOCK_S)
        before, after = self._block(index)[second : second + 2]
        return add_scaled(before, sub(after, before), time_s % 1.0)

    def _compute_block(self, index: int) -> list[Vec3]:
        times_s = index * _BLOCK_S + np.arange(_BLOCK_S + 1.0)
        return [as_vec3(position) for position in self._orbit.state(self._epoch, times_s)[0]]
