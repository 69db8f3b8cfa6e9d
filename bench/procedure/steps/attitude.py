"""Steps that command an attitude, all of them through the monitor."""

import asyncio
from abc import abstractmethod
from collections.abc import Iterator
from math import radians
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench.files import Direction, Name, NonNegative, Positive, Problem, Quaternion, Table
from bench.guidance import EigenaxisSlew, Guidance
from bench.motion import MotionLimits
from bench.procedure.steps.moves import Move, every_wheel, whole_travel
from bench.procedure.steps.step import Step, needs
from bench.profile import Profile, undefined
from bench.runtime import Bench
from drivers.rotation import Vec3, scale, turn_between, turn_onto, unrotate

Fraction = Annotated[float, Field(gt=0, le=100)]


class Pace(Table):
    """How much of the spacecraft's limits a slew asks for."""

    rate_fraction: Fraction = 0.9
    accel_fraction: Fraction = 0.9

    def limits(self, bench: Bench) -> MotionLimits:
        limits = bench.profile.spacecraft.limits
        return MotionLimits(
            scale(limits.rate, self.rate_fraction), scale(limits.accel, self.accel_fraction)
        )


class AttitudeStep(Step):
    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "wheel")
        if profile.spacecraft.body == "clamped":
            yield Problem(("do",), "a clamped body cannot turn. Remove clamp_body, or this step.")

    def moves(self, profile: Profile) -> list[Move]:
        gimbal = profile.gimbal
        table = [whole_travel(gimbal)] if gimbal and gimbal.role == "table" else []
        return [*every_wheel(profile), *table]

    async def prepare(self, bench: Bench) -> None:
        await bench.take_attitude_control()


class HoldStep(AttitudeStep):
    """Go on with the last attitude command."""

    do: Literal["hold"] = "hold"
    duration_s: Positive

    async def run(self, bench: Bench) -> None:
        await bench.wait(self.duration_s)


class GuidedStep(AttitudeStep):
    """Fly a guidance to its end and let the body settle, or else for exactly `duration_s`."""

    settle_s: NonNegative = 5.0
    timeout_s: Positive | None = None
    duration_s: Positive | None = None

    @model_validator(mode="after")
    def _ends_one_way(self) -> Self:
        if self.duration_s and {"settle_s", "timeout_s"} & self.model_fields_set:
            raise ValueError("duration_s fixes the step's length. Remove settle_s and timeout_s")
        return self

    @abstractmethod
    def plan(self, bench: Bench) -> Guidance:
        """Called in a thread, while the loop goes on holding the attitude."""

    async def run(self, bench: Bench) -> None:
        guidance = await asyncio.to_thread(self.plan, bench)
        await bench.fly(guidance, self.duration_s, self.timeout_s)
        if self.duration_s is None:
            await bench.wait(self.settle_s)


class SlewStep(GuidedStep, Pace):
    """A plain turn about one axis. Any cone in its way is the monitor's business."""

    do: Literal["slew"] = "slew"
    axis: Direction | None = None
    angle_deg: Annotated[float, Field(ge=-3600, le=3600)] | None = None
    to_quaternion_xyzw: Quaternion | None = None
    point: Name | None = None
    at: Name | None = None

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        self.one_form({"axis", "angle_deg"}, {"to_quaternion_xyzw"}, {"point", "at"})
        return self

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from super().problems(profile)
        if self.point and self.at:
            yield from undefined("point", self.point, "body_vectors", profile.body_vectors)
            yield from undefined("at", self.at, "inertial_vectors", profile.inertial_vectors)

    def plan(self, bench: Bench) -> Guidance:
        return EigenaxisSlew(bench.commanded_attitude, self._turn(bench), self.limits(bench))

    def _turn(self, bench: Bench) -> Vec3:
        start = bench.commanded_attitude
        if self.to_quaternion_xyzw:
            return turn_between(start, self.to_quaternion_xyzw)
        if self.point and self.at:
            target = bench.direction_of(self.at)
            return turn_onto(bench.profile.body_vectors[self.point], unrotate(start, target))
        assert self.axis
        return scale(self.axis, radians(self.angle_deg or 0.0))
