"""Making the rate table follow the body."""

from bench.control import TableFollower
from bench.record import Event
from bench.runtime.components.body import Body
from bench.runtime.components.component import Component, TickTime
from bench.runtime.handlers.gimbal import GimbalHandler


class RateTable(Component):
    def __init__(self, gimbal: GimbalHandler, follower: TableFollower, body: Body) -> None:
        self.is_following = True
        self._gimbal = gimbal
        self._follower = follower
        self._body = body

    def update(self, now: TickTime, events: list[Event]) -> None:
        gimbal, body = self._gimbal, self._body
        if self.is_following and gimbal.is_due:
            age_s = now.clock_s - gimbal.reading.time_s
            gimbal.command(self._follower.move(body.attitude, body.rate, gimbal.reading, age_s))
