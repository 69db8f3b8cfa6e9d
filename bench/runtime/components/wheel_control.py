"""Commanding the wheels: by the flight software, or to speeds and torques that a step names."""

from collections.abc import Mapping
from typing import Final

from bench.flight.allocation import spans_three_axes
from bench.flight.estimator import AttitudeEstimator
from bench.flight.software import Control
from bench.record import Channel, Event, Row
from bench.runtime.components.command import AttitudeCommand
from bench.runtime.components.component import Component, Layout, TickTime
from bench.runtime.handlers.gyro import GyroHandler
from bench.runtime.handlers.wheel import WheelHandler

WHEEL_CONTROL_CHANNELS: Final = [Channel("fastest_wheel", "rad_s")]

# A spin closes a fifth of its speed error each sample, up to this rate, which still settles
# with 0.1 s of delay on the link.
_MAX_SPEED_GAIN_PER_S: Final = 5.0


def speed_gain_per_s(slowest_hz: float) -> float:
    return min(_MAX_SPEED_GAIN_PER_S, 0.2 * slowest_hz)


class WheelControl(Component):
    def __init__(
        self,
        layout: Layout,
        wheels: list[WheelHandler],
        gyro: GyroHandler | None,
        command: AttitudeCommand,
        estimator: AttitudeEstimator,
        control: Control,
        loop_rate_hz: float,
    ) -> None:
        self._wheels = wheels
        self._gyro = gyro
        self._command = command
        self._estimator = estimator
        self._control = control
        self._targets: Mapping[int, float] = {}
        self._torques: Mapping[int, float] = {}
        slowest_hz = min(loop_rate_hz, *[wheel.rate_hz for wheel in wheels])
        self.speed_gain_per_s = speed_gain_per_s(slowest_hz)
        self._fastest_rad_s = 0.0
        self._fastest_at = layout.place(WHEEL_CONTROL_CHANNELS)

    def spin(self, targets: Mapping[int, float], torques: Mapping[int, float]) -> None:
        """Give up attitude control and drive wheels, by index. The rest coast."""
        self._targets, self._torques = targets, torques
        self._command.let_go()

    def coast(self) -> None:
        """End whatever `spin` began."""
        self._targets, self._torques = {}, {}

    def can_spare(self, failed: WheelHandler) -> bool:
        others = [wheel for wheel in self._wheels if wheel is not failed and not wheel.is_retired]
        return spans_three_axes([wheel.entry.axis for wheel in others])

    def update(self, now: TickTime, events: list[Event]) -> None:
        speeds = [wheel.reading.speed_rad_s for wheel in self._wheels]
        self._fastest_rad_s = 0.0
        for speed in speeds:
            self._fastest_rad_s = max(self._fastest_rad_s, abs(speed))
        if self._command.is_flown:
            self._fly(speeds, now.dt)
            return
        for index, wheel in enumerate(self._wheels):
            if index in self._torques:
                wheel.command(self._torques[index])
            elif index in self._targets:
                error = self._targets[index] - speeds[index]
                wheel.command(wheel.limits.inertia_kg_m2 * self.speed_gain_per_s * error)
            else:
                wheel.coast()

    def record(self, row: Row) -> None:
        row[self._fastest_at] = self._fastest_rad_s

    def _fly(self, speeds: list[float], dt: float) -> None:
        estimator, gyro = self._estimator, self._gyro
        for index, wheel in enumerate(self._wheels):
            if wheel.is_retired:
                self._control.leave_out(index)
        command = self._command.command
        torques = self._control.step(command, estimator.attitude, estimator.rate, speeds, dt)
        for index, wheel in enumerate(self._wheels):
            wheel.command(torques[index])
            if gyro is not None:
                wheel.sampled_s = min(wheel.sampled_s, gyro.sampled_s)
