"""A two-axis gimbal whose axes follow trapezoidal moves exactly, between hard stops.

Each command plans the whole motion, a collision included, and advancing only looks the plan up.
So the result does not depend on how time is cut. Load, backlash and flexure are not modelled.
"""

from dataclasses import dataclass, replace
from math import inf, isfinite, isnan, nan, tau
from typing import Final

from sim_fallback.models.trapezoid import Span, braking_distance, plan_move, plan_stop

# Coming to rest against a stop is no collision, whatever the rounding.
_TOUCH_RAD: Final = 1e-12


@dataclass(frozen=True)
class AxisParameters:
    min_rad: float
    """A hard stop, as is `max_rad`."""
    max_rad: float
    max_rate_rad_s: float
    max_accel_rad_s2: float
    counts_per_turn: int
    initial_rad: float = 0.0
    overtravel_rad: float = 0.0
    """How far the hard stops lie beyond the travel that is commanded."""
    latency_s: float = 0.0
    """A command takes effect this much later, and a reading shows the axis this much earlier."""

    def __post_init__(self) -> None:
        if not -inf < self.min_rad <= self.initial_rad <= self.max_rad < inf:
            raise ValueError(
                f"initial_rad {self.initial_rad} must lie between finite hard stops, "
                f"which are at {self.min_rad} and {self.max_rad}"
            )
        for name in ("max_rate_rad_s", "max_accel_rad_s2", "counts_per_turn"):
            if not 0 < getattr(self, name) < inf:
                raise ValueError(f"{name} must be positive and finite, not {getattr(self, name)}")


class GimbalAxisModel:
    """Commands are given at `time_s`, so advance first.

    It shows the axis as the host sees it, so with latency it runs a round trip behind its commands.
    """

    def __init__(self, parameters: AxisParameters) -> None:
        self.parameters = parameters
        self.time_s = 0.0
        self.position_rad = parameters.initial_rad
        self.rate_rad_s = 0.0
        self.alarm = False
        """Latched by hitting a hard stop. Moves are ignored until it is set back to False."""
        self._count_rad = tau / parameters.counts_per_turn
        self._spans: list[Span] = []
        self._rest_rad = parameters.initial_rad
        self._collides = False
        self._stuck_counts: int | None = None
        self._delay_s = 2.0 * parameters.latency_s
        self._pending: list[tuple[float, float, float, float]] = []
        """Commands on their way: time, target (NaN to stop), speed and acceleration."""
        self._actual: GimbalAxisModel | None = None
        """With latency, the axis as it really is: only one way behind its commands."""

    @property
    def moving(self) -> bool:
        if self._spans or not self._pending:
            return bool(self._spans)
        return any(not isnan(command[1]) for command in self._pending)

    @property
    def counts(self) -> int:
        if self._stuck_counts is not None:
            return self._stuck_counts
        return round(self.position_rad / self._count_rad)

    def stick_encoder(self) -> None:
        """The count freezes, while the axis goes on obeying."""
        self._stuck_counts = self.counts

    @property
    def encoder_rad(self) -> float:
        return self.counts * self._count_rad

    def move_to(self, target_rad: float, speed_rad_s: float, accel_rad_s2: float = inf) -> None:
        """Replace any move under way. The speed is at least a count a second, as on a drive."""
        if not (isfinite(target_rad) and speed_rad_s >= 0.0 and accel_rad_s2 > 0.0):
            raise ValueError(
                f"cannot move to {target_rad} rad at {speed_rad_s} rad/s and {accel_rad_s2} rad/s2"
            )
        if not self.alarm:
            self._send(target_rad, speed_rad_s, accel_rad_s2)

    def stop(self, accel_rad_s2: float = inf) -> None:
        """Brake to rest."""
        self._send(nan, 0.0, accel_rad_s2)

    def advance_to(self, time_s: float) -> None:
        while self._pending and self._pending[0][0] <= time_s:
            arrival_s, target, speed, accel = self._pending.pop(0)
            self._run_to(arrival_s)
            self._obey(target, speed, accel)
        self._run_to(time_s)

    def _send(self, target_rad: float, speed_rad_s: float, accel_rad_s2: float) -> None:
        if self._delay_s == 0.0:
            self._obey(target_rad, speed_rad_s, accel_rad_s2)
            return
        self._pending.append((self.time_s + self._delay_s, target_rad, speed_rad_s, accel_rad_s2))
        if (actual := self._actual) is not None:
            actual.advance_to(self.time_s)
            actual.alarm = self.alarm
            actual._send(target_rad, speed_rad_s, accel_rad_s2)

    def _obey(self, target_rad: float, speed_rad_s: float, accel_rad_s2: float) -> None:
        if isnan(target_rad):
            self._brake(accel_rad_s2)
        elif not self.alarm:
            self._move(target_rad, speed_rad_s, accel_rad_s2)

    def _move(self, target_rad: float, speed_rad_s: float, accel_rad_s2: float) -> None:
        speed = min(max(speed_rad_s, self._count_rad), self.parameters.max_rate_rad_s)
        accel = min(accel_rad_s2, self.parameters.max_accel_rad_s2)
        spans = plan_move(self.time_s, self.position_rad, self.rate_rad_s, target_rad, speed, accel)
        self._follow(spans, target_rad)

    def _brake(self, accel_rad_s2: float) -> None:
        position, rate = self.position_rad, self.rate_rad_s
        accel = min(accel_rad_s2, self.parameters.max_accel_rad_s2)
        spans = plan_stop(self.time_s, position, rate, accel)
        self._follow(spans, position + braking_distance(rate, accel))

    def _run_to(self, time_s: float) -> None:
        if time_s > self.time_s:
            self.time_s = time_s
            if self._spans:
                self._look_up()

    def _follow(self, spans: list[Span], rest_rad: float) -> None:
        self._collides = False
        for index, span in enumerate(spans):
            end = span.after(span.duration_s)[0]
            wall = self._within_stops(end)
            if abs(end - wall) > _TOUCH_RAD:
                span.duration_s = span.time_to(wall)
                spans = spans[: index + 1]
                rest_rad, self._collides = wall, True
                break
        self._spans, self._rest_rad = spans, self._within_stops(rest_rad)
        self._look_up()

    def _look_up(self) -> None:
        while self._spans:
            span = self._spans[0]
            elapsed_s = self.time_s - span.start_s
            if elapsed_s < span.duration_s:
                position, self.rate_rad_s = span.after(elapsed_s)
                self.position_rad = self._within_stops(position)
                return
            del self._spans[0]
        self.position_rad, self.rate_rad_s = self._rest_rad, 0.0
        self.alarm = self.alarm or self._collides

    def _within_stops(self, position_rad: float) -> float:
        return min(max(position_rad, self.parameters.min_rad), self.parameters.max_rad)


class GimbalModel:
    def __init__(self, azimuth: AxisParameters, elevation: AxisParameters) -> None:
        self.azimuth = GimbalAxisModel(azimuth)
        self.elevation = GimbalAxisModel(elevation)
        self._actual_azimuth = _actual(self.azimuth)
        self._actual_elevation = _actual(self.elevation)

    def advance_to(self, time_s: float) -> None:
        """Time starts at 0. A time in the past changes nothing."""
        self.azimuth.advance_to(time_s)
        self.elevation.advance_to(time_s)

    def stick_encoder(self) -> None:
        self.azimuth.stick_encoder()
        self.elevation.stick_encoder()

    def pose_at(self, time_s: float) -> tuple[float, float]:
        """Advance, and give the true azimuth and elevation."""
        self.advance_to(time_s)
        azimuth, elevation = self._actual_azimuth, self._actual_elevation
        azimuth.advance_to(time_s)
        elevation.advance_to(time_s)
        return azimuth.position_rad, elevation.position_rad


def _actual(seen: GimbalAxisModel) -> GimbalAxisModel:
    if (latency_s := seen.parameters.latency_s) == 0.0:
        return seen
    seen._actual = GimbalAxisModel(replace(seen.parameters, latency_s=0.5 * latency_s))
    return seen._actual
