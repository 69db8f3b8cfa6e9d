"""The attitude command: guidance through the monitor, or none while attitude control is off."""

from math import radians
from typing import Final

from bench.flight.estimator import AttitudeEstimator
from bench.guidance import Guidance, Hold
from bench.monitor import ConstraintMonitor, Mode
from bench.motion import Motion, MotionLimits, ellipsoid_load
from bench.record import Channel, Event, Row
from bench.record.channels import channels_named
from bench.runtime.components.component import (
    Component,
    Layout,
    TickTime,
    put_quaternion,
    put_vector,
)
from drivers.rotation import norm, turn_between

_MODE: Final = [Channel("mode", is_text=True)]
_GUIDANCE: Final = channels_named("guidance_q", "xyzw")
_ATTITUDE: Final = channels_named("cmd_q", "xyzw")
_RATE: Final = channels_named("cmd_w", "xyz", "rad_s")
_ACCEL: Final = channels_named("cmd_a", "xyz", "rad_s2")
_LOADS: Final = channels_named("cmd_", ["rate_load", "accel_load"])
COMMAND_CHANNELS: Final = [*_MODE, *_GUIDANCE, *_ATTITUDE, *_RATE, *_ACCEL, *_LOADS]

_MODE_NAMES: Final = {mode: mode.value for mode in Mode}
# A body that would stop within this angle, or is this near its command, can simply be held.
_NEAR_RAD: Final = radians(0.1)

_IDLE: Final = 0
"""No step has asked for anything yet. The command is the initial attitude, and nothing flies it."""
_GUIDED: Final = 1
_DETUMBLING: Final = 2
_DIRECT: Final = 3


class AttitudeCommand(Component):
    def __init__(
        self,
        layout: Layout,
        monitor: ConstraintMonitor,
        estimator: AttitudeEstimator,
        limits: MotionLimits,
        bandwidth_rad_s: float,
    ) -> None:
        self.monitor = monitor
        self.command = Motion(estimator.attitude)
        self.wanted: Motion | None = self.command
        """What guidance asks for, before the monitor."""
        self._estimator = estimator
        self._limits = limits
        self._bandwidth_rad_s = bandwidth_rad_s
        self._state = _IDLE
        self._time_s = self._guidance_start_s = 0.0
        self._guidance: Guidance = Hold(self.command.attitude)
        self._was_found_tumbling = False
        self._mode_at = layout.place(_MODE)
        self._guidance_at = layout.place(_GUIDANCE)
        self._attitude_at = layout.place(_ATTITUDE)
        self._rate_at = layout.place(_RATE)
        self._accel_at = layout.place(_ACCEL)
        self._loads_at = layout.place(_LOADS)
        monitor.reset(0.0, self.command)

    @property
    def is_guided(self) -> bool:
        return self._state == _GUIDED

    @property
    def is_flown(self) -> bool:
        """Whether the controller is to follow the command."""
        return self._state == _GUIDED or self._state == _DETUMBLING

    @property
    def mode(self) -> str:
        has_guidance = self._state == _GUIDED or self._state == _IDLE
        return _MODE_NAMES[self.monitor.mode] if has_guidance else "direct"

    @property
    def is_undisturbed(self) -> bool:
        """Whether the body still rests where the run began, by the estimate."""
        drift_rad = norm(turn_between(self._estimator.attitude, self.command.attitude))
        return self._state == _IDLE and drift_rad < _NEAR_RAD and not self.is_turning

    @property
    def is_turning(self) -> bool:
        """Whether the body would go noticeably far before it could be stopped."""
        rate = self._estimator.rate
        stopping_s = 0.5 * ellipsoid_load(rate, self._limits.accel) + 0.5 / self._bandwidth_rad_s
        return norm(rate) * stopping_s > _NEAR_RAD

    @property
    def is_tumbling(self) -> bool:
        """Whether it turns in a way that no step of ours caused, or faster than a command may."""
        is_too_fast = ellipsoid_load(self._estimator.rate, self._limits.rate) > 1.0
        is_unasked = self._state == _IDLE or self._was_found_tumbling
        return self.is_turning and (is_unasked or is_too_fast)

    def fly(self, guidance: Guidance) -> None:
        """Take attitude commands from `guidance`, counting its time from the last tick."""
        if self._state != _GUIDED:
            self.monitor.reset(self._time_s, self.command)
        self._state, self._was_found_tumbling = _GUIDED, False
        self._guidance, self._guidance_start_s = guidance, self._time_s

    def detumble(self) -> None:
        """Command no rate, at whatever attitude the body has."""
        self._state = _DETUMBLING

    def let_go(self) -> None:
        """Give up attitude control. The command then only follows the estimate."""
        if self._state == _IDLE:
            self._was_found_tumbling = self.is_turning
        self._state = _DIRECT
        self.command = Motion(self._estimator.attitude, self._estimator.rate)

    def update(self, now: TickTime, events: list[Event]) -> None:
        self._time_s, estimator = now.time_s, self._estimator
        if self._state == _GUIDED:
            self.wanted = self._guidance.at(now.time_s - self._guidance_start_s)
            self.command = self.monitor.step(now.time_s, self.wanted)
        elif self._state == _DETUMBLING:
            self.wanted, self.command = None, Motion(estimator.attitude)
        elif self._state == _DIRECT:
            self.wanted, self.command = None, Motion(estimator.attitude, estimator.rate)
        for e in self.monitor.take_events():
            events.append(Event(e.time_s, "monitor", e.kind, e.message, e.constraint, e.margin_rad))

    def record(self, row: Row) -> None:
        command = self.command
        row[self._mode_at] = self.mode
        if (wanted := self.wanted) is not None:
            put_quaternion(row, self._guidance_at, wanted.attitude)
        put_quaternion(row, self._attitude_at, command.attitude)
        put_vector(row, self._rate_at, command.rate)
        put_vector(row, self._accel_at, command.accel)
        row[self._loads_at] = ellipsoid_load(command.rate, self._limits.rate)
        row[self._loads_at + 1] = ellipsoid_load(command.accel, self._limits.accel)
