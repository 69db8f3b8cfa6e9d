"""Making the rate table follow the body, once a step has asked for that."""

from math import degrees, radians
from typing import Final

from bench.control import TableFollower
from bench.record import Event
from bench.runtime.components.body import Body
from bench.runtime.components.component import Component, TickTime
from bench.runtime.handlers.gimbal import GimbalHandler
from drivers import GimbalMove

# A target this far off is no longer the boresight's own motion, but another way round to it.
_SWING_RAD: Final = radians(90.0)


class RateTable(Component):
    def __init__(self, gimbal: GimbalHandler, follower: TableFollower, body: Body) -> None:
        self.is_following = False
        self._gimbal = gimbal
        self._follower = follower
        self._body = body
        self._is_swinging = False

    def next_move(self, age_s: float) -> GimbalMove:
        body = self._body
        return self._follower.move(body.attitude, body.rate, self._gimbal.reading, age_s)

    def update(self, now: TickTime, events: list[Event]) -> None:
        gimbal = self._gimbal
        if not (self.is_following and gimbal.is_due):
            return
        gimbal.command(self.next_move(now.clock_s - gimbal.reading.time_s))
        assert gimbal.move is not None
        swing_rad = gimbal.move.azimuth_rad - gimbal.reading.azimuth_rad
        if abs(swing_rad) > _SWING_RAD and not self._is_swinging:
            message = (
                f"the table swings {degrees(swing_rad):+.0f} deg in azimuth, at up to "
                f"{gimbal.entry.azimuth.max_rate_deg_s:g} deg/s, to go on following the body"
            )
            events.append(Event(now.time_s, "bench", "implied-move", message))
        self._is_swinging = abs(swing_rad) > (0.5 if self._is_swinging else 1.0) * _SWING_RAD
