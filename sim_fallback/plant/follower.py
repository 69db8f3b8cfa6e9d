"""The speed of a real wheel, as well as its tachometer can tell it.

A plain low-pass filter would add lag that the wheel does not have. This Kalman filter predicts
from the commands instead, and estimates the speed and the acceleration that they leave
unexplained. It trusts no change of command until the readings bear it out, so a wheel that is
slow, weak or dead shows as it is. With a noiseless tachometer it follows every reading exactly.
"""

from collections import deque
from math import sqrt
from statistics import fmean, median, stdev
from typing import Final

from sim_fallback.plant.rotor import Rotor

# Friction may wander by this share of full torque in a second.
_DRIFT: Final = 0.002
# A reading this many standard deviations from its prediction is news, not noise.
_SURPRISE: Final = 3.0
_NOISE_READINGS: Final = 41
# From the median size of second differences to the standard deviation of white noise.
_MEDIAN_TO_SIGMA: Final = 1.4826 / sqrt(6.0)


class TachometerFollower(Rotor):
    """The readings that come before it is first asked give the speed at which it starts."""

    def __init__(
        self,
        inertia_kg_m2: float,
        max_torque_nm: float,
        noise_rad_s: float,
        scale_error: float,
        latency_s: float,
        silence_s: float,
    ) -> None:
        """The values are the twin's. More noise than the twin's is found from the readings.

        After `silence_s` without a reading, the wheel is taken to keep its speed.
        """
        top_accel_rad_s2 = max_torque_nm / inertia_kg_m2
        self._inertia_kg_m2 = inertia_kg_m2
        self._horizon_s = silence_s + latency_s
        self._drift_variance = (_DRIFT * top_accel_rad_s2) ** 2
        self._twin_noise = noise_rad_s
        self._scale = 1.0 + scale_error
        self._latency_s = latency_s
        self._first_speeds: list[float] = []
        self._has_started = False
        self._time_s = self._speed = self._angle = self._extra_accel = self._accel = 0.0
        self._commands: list[tuple[float, float]] = []
        """The time and acceleration of each that takes effect after `_time_s`."""
        self._speed_variance = self._covariance = 0.0
        self._accel_variance = top_accel_rad_s2**2
        self._last_reading = self._last_unexplained = 0.0
        self._differences: deque[float] = deque(maxlen=_NOISE_READINGS)
        self._readings = 0
        self._noise_sum = self._error_sum = self._walk_sum = self._span_s = 0.0

    @property
    def noise_rad_s(self) -> float:
        """The tachometer's, as a root mean square over the run."""
        return sqrt(self._noise_sum / max(self._readings, 1))

    @property
    def speed_error_rad_s(self) -> float:
        """What smoothing leaves of that noise."""
        return sqrt(self._error_sum / max(self._readings, 1))

    @property
    def angle_walk_rad_sqrt_s(self) -> float:
        """The random walk of the summed speed, which no smoothing removes."""
        return sqrt(self._walk_sum / self._span_s) if self._span_s > 0.0 else 0.0

    def take_command(self, time_s: float, torque_nm: float) -> None:
        if self._has_started:
            self._commands.append((time_s + self._latency_s, torque_nm / self._inertia_kg_m2))

    def take_reading(self, time_s: float, speed_rad_s: float) -> None:
        time_s, reading = time_s - self._latency_s, speed_rad_s / self._scale
        if not self._has_started:
            self._first_speeds.append(reading)
            self._time_s, self._last_reading = time_s, reading
        elif time_s > self._time_s:
            self._correct(time_s, reading)

    def state_at(self, time_s: float) -> tuple[float, float]:
        if not self._has_started:
            self._start()
        from_s, speed, angle, accel = self._time_s, self._speed, self._angle, self._accel
        end_s = min(time_s, from_s + self._horizon_s)
        for command_s, commanded in [*self._commands, (end_s, 0.0)]:
            dt = min(command_s, end_s) - from_s
            change = (accel + self._extra_accel) * dt
            speed, angle = speed + change, angle + (speed + 0.5 * change) * dt
            if command_s >= end_s:
                break
            from_s, accel = command_s, commanded
        return speed, angle + speed * (time_s - end_s)

    def _start(self) -> None:
        speeds = self._first_speeds or [0.0]
        noise = max(self._twin_noise, stdev(speeds) if len(speeds) > 1 else 0.0)
        # An error here would stay in the total momentum, and turn the body for ever. Friction
        # holds an idle wheel exactly at rest, so a speed lost in the noise is taken as none.
        mean = fmean(speeds)
        self._speed = mean if abs(mean) > 2.0 * noise else 0.0
        self._speed_variance = noise * noise / len(speeds)
        self._differences.extend([noise / _MEDIAN_TO_SIGMA] * (len(speeds) // 2))
        self._has_started = True

    def _correct(self, time_s: float, reading: float) -> None:
        dt = time_s - self._time_s
        speed, angle = self.state_at(time_s)
        commanded = speed - self._speed - self._extra_accel * dt
        noise = self._measure_noise(reading - self._last_reading - commanded) ** 2
        accel_variance = self._accel_variance + self._drift_variance * dt
        while self._commands and self._commands[0][0] < time_s:
            accel = self._commands.pop(0)[1]
            accel_variance += (accel - self._accel) ** 2
            self._accel = accel

        error = reading - speed
        known = self._speed_variance + 2.0 * self._covariance * dt
        accel_variance = max(accel_variance, ((error / _SURPRISE) ** 2 - noise - known) / dt**2)
        speed_variance = known + accel_variance * dt * dt
        covariance = self._covariance + accel_variance * dt
        speed_gain = speed_variance / (speed_variance + noise)
        accel_gain = covariance / (speed_variance + noise)

        self._time_s, self._last_reading = time_s, reading
        self._speed = speed + speed_gain * error
        self._angle = angle + 0.5 * speed_gain * error * dt
        self._extra_accel += accel_gain * error
        self._speed_variance = (1.0 - speed_gain) * speed_variance
        self._covariance = (1.0 - speed_gain) * covariance
        self._accel_variance = max(accel_variance - accel_gain * covariance, 0.0)
        self._readings += 1
        self._noise_sum += noise
        self._error_sum += self._speed_variance
        self._walk_sum += noise * dt * dt
        self._span_s += dt

    def _measure_noise(self, unexplained: float) -> float:
        """By a median, which a few real jumps do not raise."""
        self._differences.append(abs(unexplained - self._last_unexplained))
        self._last_unexplained = unexplained
        return max(self._twin_noise, _MEDIAN_TO_SIGMA * median(self._differences))
