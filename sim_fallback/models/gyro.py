"""A three-axis rate gyro riding an azimuth-elevation table, or any other mount.

Errors are a scale factor, a mounting, a bias that walks, white rate noise and a range.
Quantisation, bandwidth and the Earth's rotation are not modelled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt
from random import Random
from typing import Any, NamedTuple

from drivers.quick import named
from drivers.rotation import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    add_scaled,
    mount_turn,
    scale,
    unrotate,
)
from sim_fallback.models.noise import Noise


@dataclass(frozen=True)
class GyroParameters:
    bias_rad_s: Vec3 = ZERO
    angle_random_walk_rad_sqrt_s: float = 0.0
    """The density of the white rate noise."""
    rate_random_walk_rad_s_sqrt_s: float = 0.0
    scale_error: Vec3 = ZERO
    """A fraction: 0.01 reads 1% high."""
    range_rad_s: float = inf
    mounting: Quat = IDENTITY
    """Rotates the gyro's own axes into those of its mount."""


class GyroSample(NamedTuple):
    rate_rad_s: Vec3
    saturated: bool


class GyroModel:
    """`pose_at` gives its mount's pose at a time, and `turn` the mount's turn between two."""

    def __init__(
        self,
        parameters: GyroParameters,
        random: Random,
        pose_at: Callable[[float], Any],
        turn: Callable[[Any, Any], Vec3] = mount_turn,
    ) -> None:
        self.parameters = parameters
        self.bias_rad_s = parameters.bias_rad_s
        self.sampled_at_s = -inf
        self._gaussian = Noise(random)
        self._pose_at = pose_at
        self._turn = turn
        self._pose: Any = None

    def sample(self, time_s: float) -> GyroSample:
        """The mean rate since the previous sample. The first, with no interval, is the bias."""
        if not time_s > self.sampled_at_s:
            raise ValueError(f"gyro sampled at {time_s} s, not after {self.sampled_at_s} s")
        pose = self._pose_at(time_s)
        if self._pose is None:
            rate = self.bias_rad_s
        else:
            rate = self._measure(
                unrotate(self.parameters.mounting, self._turn(self._pose, pose)),
                time_s - self.sampled_at_s,
            )
        self._pose, self.sampled_at_s = pose, time_s
        limit = self.parameters.range_rad_s
        clipped = (_clip(rate[0], limit), _clip(rate[1], limit), _clip(rate[2], limit))
        return named(GyroSample, (clipped, clipped != rate))

    def _measure(self, turn: Vec3, dt: float) -> Vec3:
        error = self.parameters.scale_error
        white = self.parameters.angle_random_walk_rad_sqrt_s
        walk = self.parameters.rate_random_walk_rad_s_sqrt_s
        sensed = add(turn, (turn[0] * error[0], turn[1] * error[1], turn[2] * error[2]))
        step = self._noise(walk * sqrt(dt))
        mean_bias = add_scaled(self.bias_rad_s, step, 0.5)
        self.bias_rad_s = add(self.bias_rad_s, step)
        # The second term is the walk's mean about the line between its ends. With it the
        # statistics are exact at any sample rate.
        noise = self._noise(sqrt(white * white / dt + walk * walk * dt / 12.0))
        return add(scale(sensed, 1.0 / dt), add(mean_bias, noise))

    def _noise(self, sigma: float) -> Vec3:
        return ZERO if sigma == 0.0 else self._gaussian.draw_vector(sigma)


def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
