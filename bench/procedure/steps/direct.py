"""Steps that move one part for its own sake, inside its limits but past the monitor."""

from collections.abc import Iterator
from math import cos, radians, tau
from typing import Annotated, Literal

from pydantic import BeforeValidator

from bench.files import Direction, NonNegative, Positive, Problem
from bench.procedure.steps.step import Step, needs
from bench.profile import Profile
from bench.runtime import Bench
from drivers import GimbalMove
from drivers.rotation import Vec3, scale


def _wheel_number(value: object) -> object:
    if value != "all" and type(value) is not int:
        raise ValueError(f'give the number of a wheel, or "all", not {value!r}')
    return value


class SpinStep(Step):
    do: Literal["spin"] = "spin"
    wheel: Annotated[int | Literal["all"], BeforeValidator(_wheel_number)]
    speed_rad_s: float
    duration_s: Positive

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "wheel")
        for number in self._numbers(profile) if profile.wheel else ():
            if not 1 <= number <= len(profile.wheel):
                yield Problem(("wheel",), f"give a wheel from 1 to {len(profile.wheel)}.")
            elif abs(self.speed_rad_s) > (most := profile.wheel[number - 1].max_speed_rad_s):
                yield Problem(("speed_rad_s",), f"keep it within wheel{number}'s limit, {most:g}.")

    async def run(self, bench: Bench) -> None:
        bench.spin_wheels(dict.fromkeys(self._numbers(bench.profile), self.speed_rad_s))
        await bench.wait(self.duration_s)

    def _numbers(self, profile: Profile) -> list[int]:
        return list(range(1, len(profile.wheel) + 1)) if self.wheel == "all" else [self.wheel]


class MirrorStep(Step):
    """Swing a simulated part open-loop, the wheels holding their speeds. The body recoils."""

    do: Literal["mirror"] = "mirror"
    axis: Direction
    angle_deg: float
    inertia_kg_m2: Positive
    duration_s: Positive

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "wheel")
        if profile.spacecraft.body == "real":
            yield Problem(("do",), "a simulated mirror cannot move a real body. Remove this step.")

    async def run(self, bench: Bench) -> None:
        start_s = bench.time_s
        mean_momentum = self.inertia_kg_m2 * radians(self.angle_deg) / self.duration_s

        def momentum(time_s: float) -> Vec3:
            phase = tau * min((time_s - start_s) / self.duration_s, 1.0)
            return scale(self.axis, mean_momentum * (1.0 - cos(phase)))

        wheels = enumerate(bench.rig.wheels, 1)
        bench.spin_wheels({number: wheel.reading.speed_rad_s for number, wheel in wheels})
        plant = bench.rig.simulated.plant
        assert plant
        plant.appendage = momentum
        await bench.wait(self.duration_s)


class GimbalStep(Step):
    do: Literal["gimbal"] = "gimbal"
    azimuth_deg: float
    elevation_deg: float
    rate_deg_s: Positive | None = None
    settle_s: NonNegative = 0.0

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "gimbal")
        if profile.gimbal is None:
            return
        for name, axis, angle_deg in (
            ("azimuth", profile.gimbal.azimuth, self.azimuth_deg),
            ("elevation", profile.gimbal.elevation, self.elevation_deg),
        ):
            if not axis.min_deg <= angle_deg <= axis.max_deg:
                travel = f"{axis.min_deg:g} to {axis.max_deg:g}"
                yield Problem((f"{name}_deg",), f"keep it within the gimbal's travel, {travel}.")
            if self.rate_deg_s and self.rate_deg_s > (most := axis.max_rate_deg_s):
                yield Problem(("rate_deg_s",), f"keep it within the {name} limit, {most:g}.")

    async def run(self, bench: Bench) -> None:
        gimbal = bench.profile.gimbal
        assert gimbal
        await bench.move_gimbal(
            GimbalMove(
                radians(self.azimuth_deg),
                radians(self.elevation_deg),
                radians(self.rate_deg_s or gimbal.azimuth.max_rate_deg_s),
                radians(self.rate_deg_s or gimbal.elevation.max_rate_deg_s),
            )
        )
        await bench.wait(self.settle_s)
