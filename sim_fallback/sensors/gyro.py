"""A gyro's samples as they would be in flight.

The gyro on the bench feels only its mount. What it reads beyond that is its own error, which is
kept. The mount's motion is replaced by the body's, over the interval of the same sample, and
through the model's scale error, mounting, latency and range.
"""

from random import Random
from typing import Final

from drivers.rotation import (
    ZERO,
    Mat3,
    Quat,
    Vec3,
    add,
    mat_vec,
    norm,
    rotate,
    sub,
    unrotate,
)
from sim_fallback.models.gyro import GyroParameters
from sim_fallback.models.noise import Noise
from sim_fallback.plant.body import Plant

# With no noise at all, an unstable loop would balance on exact zeros for ever, and pass.
# This is 0.0002 deg/h, which is below any real gyro's noise.
_MIN_NOISE_RAD_S: Final = 1e-9


class FlightGyro:
    """Rates are in the axes that the profile's nominal mounting makes of the gyro's own."""

    def __init__(
        self,
        plant: Plant,
        parameters: GyroParameters,
        nominal_mounting: Quat,
        latency_s: float,
        random: Random,
    ) -> None:
        self.latency_s = latency_s
        self.motion = ZERO
        """The body's true mean rate over the last sample."""
        self._plant = plant
        self._nominal_mounting = nominal_mounting
        self._response = _response(parameters, nominal_mounting)
        self._range_rad_s = parameters.range_rad_s
        is_noiseless = parameters.angle_random_walk_rad_sqrt_s == 0.0
        self._noise = Noise(random) if is_noiseless else None

    def own_error(self, measured: Vec3, mount_rate: Vec3) -> Vec3:
        """What the gyro read, less what its model makes of its mount's motion."""
        return sub(measured, mat_vec(self._response, mount_rate))

    def sample(self, end_s: float, interval_s: float, own_error: Vec3) -> Vec3:
        self.motion = self._plant.history.mean_rate(end_s - self.latency_s, interval_s)
        rate = add(mat_vec(self._response, self.motion), own_error)
        if (noise := self._noise) is not None:
            rate = add(rate, noise.draw_vector(_MIN_NOISE_RAD_S))
        return rate

    def saturated_axis(self, rate: Vec3) -> str | None:
        if norm(rate) < self._range_rad_s:
            return None
        x, y, z = unrotate(self._nominal_mounting, rate)
        fastest = max((abs(x), "x"), (abs(y), "y"), (abs(z), "z"))
        return fastest[1] if fastest[0] >= self._range_rad_s else None


def _response(parameters: GyroParameters, nominal_mounting: Quat) -> Mat3:
    """From a true rate to the rate that is read, without bias or noise."""
    error = parameters.scale_error
    columns = []
    for axis in [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]:
        x, y, z = unrotate(parameters.mounting, axis)
        sensed = (x + x * error[0], y + y * error[1], z + z * error[2])
        columns.append(rotate(nominal_mounting, sensed))
    a, b, c = columns
    return (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])
