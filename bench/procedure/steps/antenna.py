"""The step that tracks a target with the gimbal as an antenna."""

import asyncio
from collections.abc import Callable, Iterator
from math import dist, inf, nan, radians
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from bench.control import chase, lead_time_s
from bench.errors import StepFailedError
from bench.files import Direction, Name, Positive, Problem, Vector
from bench.guidance.antenna import AntennaTracker, SkyTrack, beam_direction, gimbal_angles
from bench.plan import AntennaKeys
from bench.procedure.steps.moves import Move, whole_travel
from bench.procedure.steps.step import Step
from bench.profile import Profile, undefined
from bench.record import Channel
from bench.runtime import Bench
from drivers.rotation import angle_between, norm, sub, unrotate

_ACQUIRED_RAD = radians(0.02)
_SPARE_LEADS = 20.0


class AntennaStep(Step, AntennaKeys):
    """The gimbal's azimuth and elevation axes are g1 and g2, and its frame is the body's."""

    channels: ClassVar = (
        Channel("antenna_error", "rad"),
        Channel("antenna_flops"),
        Channel("antenna_reduced_data"),
    )

    do: Literal["antenna"] = "antenna"
    target: Direction | None = None
    planet_rate_rad_s: Vector | None = None
    at: Name | None = None
    duration_s: Positive

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        self.one_form({"target", "planet_rate_rad_s"}, {"at"})
        return self

    def problems(self, profile: Profile) -> Iterator[Problem]:
        gimbal = profile.gimbal
        if gimbal is None or gimbal.role != "antenna":
            yield Problem(("do",), 'needs a gimbal with role = "antenna". Add one to the profile.')
        elif gimbal.azimuth.max_deg - gimbal.azimuth.min_deg >= 360.0:
            yield Problem(("do",), "needs hard stops. Give the azimuth under 360 deg of travel.")
        elif gimbal.elevation.min_deg > 0.0 or gimbal.elevation.max_deg < 180.0:
            yield Problem(
                ("do",), "needs both branches. Give the elevation 0 to 180 deg of travel."
            )
        if self.at:
            yield from undefined("at", self.at, "inertial_vectors", profile.inertial_vectors)

    def moves(self, profile: Profile) -> list[Move]:
        return [whole_travel(profile.gimbal)] if profile.gimbal else []

    async def run(self, bench: Bench) -> None:
        travel = bench.gimbal.entry.azimuth.travel_rad
        sky = await asyncio.to_thread(self.sky, travel)
        first = self._track(bench, 0.0)
        tracker = AntennaTracker(sky, first)
        await bench.move_gimbal_to(*gimbal_angles(first.start, tracker.branch, travel))
        start_s = bench.time_s
        await _Pass(bench, tracker, lambda: self._track(bench, bench.time_s - start_s)).fly(
            self.duration_s
        )

    def _track(self, bench: Bench, elapsed_s: float) -> SkyTrack:
        """The target's direction in the gimbal's frame, and how it is circling just now."""
        if self.target and self.planet_rate_rad_s:
            now = SkyTrack(self.target, self.planet_rate_rad_s).at(elapsed_s)
            return SkyTrack(now, self.planet_rate_rad_s)
        assert self.at
        command = bench.loop.tick.command
        attitude, body_rate = command.attitude, command.rate
        direction, own_rate = bench.loop.tick.inertial_vectors[self.at].at(bench.time_s)
        return SkyTrack(unrotate(attitude, direction), sub(body_rate, unrotate(attitude, own_rate)))


class _Pass:
    def __init__(
        self, bench: Bench, tracker: AntennaTracker, track: Callable[[], SkyTrack]
    ) -> None:
        self._bench = bench
        self._gimbal = bench.gimbal
        self._travel = bench.gimbal.entry.azimuth.travel_rad
        self._lead_s = lead_time_s(min(self._gimbal.rate_hz, bench.profile.loop.rate_hz))
        self._tracker = tracker
        self._track = track
        self._acquire_by_s = inf

    async def fly(self, duration_s: float) -> None:
        bench, tracker = self._bench, self._tracker
        end_s, acquired_on = bench.time_s + duration_s, None
        bench.measure("antenna_flops", lambda: float(tracker.flops))
        bench.measure("antenna_reduced_data", lambda: float(tracker.reduced_data))
        bench.measure("antenna_error", lambda: nan if self._is_acquiring else self._error_rad())
        while bench.time_s < end_s or self._is_acquiring:
            if news := tracker.update(self._track().start):
                bench.note(f"antenna: {news}")
            if tracker.ended_by:
                break
            self._point()
            if tracker.branch != acquired_on:
                allowed_s = self._gimbal.time_to_arrive_s() + _SPARE_LEADS * self._lead_s
                self._acquire_by_s, acquired_on = bench.time_s + allowed_s, tracker.branch
            elif self._is_acquiring:
                self._follow_acquisition()
            await bench.next_tick()

    @property
    def _is_acquiring(self) -> bool:
        return self._acquire_by_s < inf

    def _point(self) -> None:
        ahead = self._track().at(self._lead_s)
        angles = gimbal_angles(ahead, self._tracker.branch, self._travel)
        reading = self._gimbal.reading
        age_s = self._bench.rig.clock.now() - reading.time_s
        self._gimbal.command(chase(angles, reading, self._lead_s + age_s))

    def _follow_acquisition(self) -> None:
        # By joint angles: near the zenith the beam is close to the target on either branch.
        track, branch = self._track(), self._tracker.branch
        wanted = gimbal_angles(track.start, branch, self._travel)
        tolerance = _ACQUIRED_RAD + 0.2 * self._lead_s * norm(track.planet_rate_rad_s)
        if dist(wanted, self._gimbal.pose_at(self._bench.rig.clock.now())) < tolerance:
            self._acquire_by_s = inf
            self._bench.note(f"antenna: on the target, branch {branch}")
        elif self._bench.time_s > self._acquire_by_s:
            raise StepFailedError(f"the antenna has not reached the target on branch {branch}")

    def _error_rad(self) -> float:
        """By the encoders."""
        pose = self._gimbal.pose_at(self._bench.rig.clock.now())
        return angle_between(beam_direction(*pose), self._track().start)
