"""The gimbal's handler."""

from dataclasses import replace
from math import degrees, inf, radians, tau
from typing import Final

from bench.errors import BenchAbortedError
from bench.profile import AxisTable, GimbalEntry, WheelStop
from bench.record import Channel, Row
from bench.record.channels import channels_named
from bench.runtime.components.component import Layout
from bench.runtime.handlers.handler import Binding, DeviceHandler
from bench.runtime.safety.gimbal_stop import GimbalSafeStop
from drivers import Device, Gimbal, GimbalMove, GimbalReading
from sim_fallback.models import AxisParameters, GimbalAxisModel

# An axis may run this late, and two periods more, before any of its lag counts as an error.
_LATENCY_S: Final = 0.25
_EARLY_RAD: Final = radians(0.1)


def gimbal_channels(name: str) -> list[Channel]:
    return channels_named(
        f"{name}_", ["azimuth", "elevation", "cmd_azimuth", "cmd_elevation"], "rad"
    )


class _Axis:
    def __init__(
        self, name: str, table: AxisTable, parameters: AxisParameters, late_s: float
    ) -> None:
        self.name = name
        self.late_s = late_s
        self.min_rad, self.max_rad = table.travel_rad
        self.parameters = parameters
        self.top_rate_rad_s = parameters.max_rate_rad_s
        self.ideal = GimbalAxisModel(parameters)
        """A perfect axis, given the same moves."""
        self.lag_rad = -inf

    def allows(self, position_rad: float, speed_rad_s: float) -> bool:
        return (
            self.min_rad <= position_rad <= self.max_rad
            and 0.0 <= speed_rad_s <= self.top_rate_rad_s
        )

    def within_travel(self, position_rad: float) -> float:
        return min(max(position_rad, self.min_rad), self.max_rad)

    def start_move(
        self, time_s: float, position: float, rate: float, target: float, speed: float
    ) -> None:
        # An axis that is early, as a rotator that takes no speed can be, sets the new start.
        if self.lag_rad < -_EARLY_RAD:
            if rate * (target - position) < 0.0:  # It runs on until the new move reaches it.
                position += rate * self.late_s
            endless = replace(self.parameters, min_rad=-1e9, max_rad=1e9, initial_rad=position)
            self.ideal, self.lag_rad = GimbalAxisModel(endless), 0.0
            self.ideal.rate_rad_s = rate
        self.ideal.advance_to(time_s)
        self.ideal.move_to(target, speed)


class GimbalHandler(DeviceHandler[GimbalReading]):
    def __init__(self, device: Gimbal, entry: GimbalEntry, hookup: Binding) -> None:
        super().__init__(entry, hookup)
        self.device = device
        self.entry = entry
        self.move: GimbalMove | None = None
        azimuth, elevation = entry.driver_parameters()
        late_s = _LATENCY_S + 2.0 / self.rate_hz + self.response_s
        self._axes = [
            _Axis("azimuth", entry.azimuth, azimuth, late_s),
            _Axis("elevation", entry.elevation, elevation, late_s),
        ]
        self.count_rad = tau / min(azimuth.counts_per_turn, elevation.counts_per_turn)
        self._max_error_rad = radians(entry.max_following_error_deg)
        self._sent: GimbalMove | None = None
        self._sent_s = -inf
        self._channels_at = 0

    def any_device(self) -> Device:
        return self.device

    def place_channels(self, layout: Layout) -> None:
        self._channels_at = layout.place(gimbal_channels(self.name))

    def record(self, row: Row) -> None:
        at = self._channels_at
        row[at], row[at + 1] = self.reading.azimuth_rad, self.reading.elevation_rad
        if (move := self.move) is not None:
            row[at + 2], row[at + 3] = move.azimuth_rad, move.elevation_rad

    def safe_stop(self, wheel_stop: WheelStop) -> GimbalSafeStop:
        return GimbalSafeStop(self.name, self.device, self.entry)

    def describe(self) -> str:
        reading = self.reading
        return (
            f"{'moving through' if reading.moving else 'at'} azimuth "
            f"{degrees(reading.azimuth_rad):z.2f}, "
            f"elevation {degrees(reading.elevation_rad):z.2f} deg"
        )

    def outside_travel(self) -> list[str]:
        """For each axis whose newest reading is beyond its travel, by more than a count."""
        complaints = []
        for index, axis in enumerate(self._axes):
            position = _position(self.reading, index)
            slack_rad = tau / axis.parameters.counts_per_turn + _EARLY_RAD
            if not abs(position - axis.within_travel(position)) <= slack_rad:
                complaints.append(
                    f"the {axis.name} is at {degrees(position):.2f} deg, outside its travel of "
                    f"{degrees(axis.min_rad):g} to {degrees(axis.max_rad):g}"
                )
        return complaints

    def command(self, move: GimbalMove) -> None:
        total = move.azimuth_rad + move.elevation_rad
        if not abs(total + move.azimuth_speed_rad_s + move.elevation_speed_rad_s) < inf:
            raise BenchAbortedError(f"{self.name}: refused {move}.")
        self.move = self.within_travel(move)

    def within_travel(self, move: GimbalMove) -> GimbalMove:
        """The move, held within the travel and the rates."""
        azimuth, elevation = self._axes
        azimuth_speed, elevation_speed = move.azimuth_speed_rad_s, move.elevation_speed_rad_s
        if azimuth.allows(move.azimuth_rad, azimuth_speed) and elevation.allows(
            move.elevation_rad, elevation_speed
        ):
            return move
        return GimbalMove(
            azimuth.within_travel(move.azimuth_rad),
            elevation.within_travel(move.elevation_rad),
            min(abs(azimuth_speed), azimuth.top_rate_rad_s),
            min(abs(elevation_speed), elevation.top_rate_rad_s),
        )

    def brake(self) -> None:
        """Replace a move that is under way with one that ends as soon as the axes can stop."""
        if (move := self.move) is None:
            return
        ends = []
        for index, axis in enumerate(self._axes):
            position, rate = _position(self.reading, index), _rate(self.reading, index)
            stop = position + 0.5 * rate * abs(rate) / axis.parameters.max_accel_rad_s2
            target = _aim(move, index)[0]
            ends.append(min(max(stop, min(position, target)), max(position, target)))
        self.command(GimbalMove(ends[0], ends[1], move[2], move[3]))

    def has_read_since_move(self) -> bool:
        """Whether the present move has been acknowledged, and the axes read afterwards."""
        return self._sent == self.move and self.reading.time_s >= self._sent_s

    def time_to_arrive_s(self) -> float:
        """An upper estimate for the present move."""
        assert self.move
        longest_s = 0.0
        for index, axis in enumerate(self._axes):
            target, speed = _aim(self.move, index)
            cruise_s = abs(target - _position(self.reading, index)) / max(speed, 1e-9)
            longest_s = max(longest_s, cruise_s + speed / axis.parameters.max_accel_rad_s2)
        return longest_s + 2.0 * self.response_s

    def pose_at(self, time_s: float) -> tuple[float, float]:
        """Azimuth and elevation, carried forward from the newest reading."""
        reading = self.reading
        age_s = time_s - reading.time_s
        return (
            reading.azimuth_rad + reading.azimuth_rate_rad_s * age_s,
            reading.elevation_rad + reading.elevation_rate_rad_s * age_s,
        )

    async def _read_device(self) -> GimbalReading:
        return await self.device.read()

    async def _write(self) -> None:
        if (move := self.move) is None or move == self._sent:
            return
        # Until it is acknowledged, neither this move nor the last is known to be running.
        self._sent = None
        self._note_sending()
        await self.device.move(move)
        self._sent = move
        now_s = self._sent_s = self._now()
        for index, axis in enumerate(self._axes):
            target, speed = _aim(move, index)
            position, rate = _position(self.reading, index), _rate(self.reading, index)
            axis.start_move(now_s, position, rate, target, speed)

    def _why_implausible(self, reading: GimbalReading) -> str | None:
        span_s = reading.time_s - self.reading.time_s + _LATENCY_S + self.response_s
        for index, axis in enumerate(self._axes):
            old, new = _position(self.reading, index), _position(reading, index)
            if not abs(new - old) <= axis.top_rate_rad_s * span_s + self._max_error_rad:
                return f"the {axis.name} jumps from {degrees(old):.3f} to {degrees(new):.3f} deg"
        return None

    def _supervise(self, previous: GimbalReading) -> None:
        if (sent := self._sent) is None:
            return
        dt = max(self.reading.time_s - previous.time_s, 1e-9)
        for index, axis in enumerate(self._axes):
            ideal = axis.ideal
            ideal.advance_to(self.reading.time_s)
            position, target = _position(self.reading, index), _aim(sent, index)[0]
            speed = max(abs(ideal.rate_rad_s), abs(position - _position(previous, index)) / dt)
            lag = axis.lag_rad = abs(target - position) - abs(target - ideal.position_rad)
            if lag - axis.late_s * speed > self._max_error_rad:
                behind = f"{degrees(lag):.2f} deg behind its move"
                self.fail(f"following error: the {axis.name} is {behind}")


def _position(reading: GimbalReading, axis: int) -> float:
    return reading.azimuth_rad if axis == 0 else reading.elevation_rad


def _rate(reading: GimbalReading, axis: int) -> float:
    return reading.azimuth_rate_rad_s if axis == 0 else reading.elevation_rate_rad_s


def _aim(move: GimbalMove, axis: int) -> tuple[float, float]:
    """The axis's target and speed."""
    if axis == 0:
        return move.azimuth_rad, move.azimuth_speed_rad_s
    return move.elevation_rad, move.elevation_speed_rad_s
