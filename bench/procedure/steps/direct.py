"""Steps that move one part for its own sake, inside its limits but past the monitor."""

from collections.abc import Iterator, Mapping
from math import cos, radians, tau
from typing import Annotated, Literal

from pydantic import BeforeValidator

from bench.files import Direction, NonNegative, Positive, Problem
from bench.procedure.steps.moves import GimbalSweep, Move, WheelMove, top_rate_deg_s
from bench.procedure.steps.step import Step, needs
from bench.profile import Profile
from bench.runtime import Bench
from bench.runtime.handlers.wheel import WheelHandler
from drivers import GimbalMove
from drivers.rotation import Vec3, scale


def _wheel_number(value: object) -> object:
    if value != "all" and type(value) is not int:
        raise ValueError(f'give the number of a wheel, or "all", not {value!r}')
    return value


async def reach(bench: Bench, speeds_rad_s: Mapping[int, float]) -> None:
    """Drive wheels, by number, until each is within its tolerance of its speed."""
    wheels = {bench.rig.wheels[number - 1]: speed for number, speed in speeds_rad_s.items()}

    def short() -> list[WheelHandler]:
        return [
            wheel
            for wheel, speed in wheels.items()
            if not abs(wheel.reading.speed_rad_s - speed) < wheel.entry.speed_tolerance_rad_s
        ]

    def complaint() -> str:
        wheel = short()[0]
        return f"{wheel.name} is at {wheel.reading.speed_rad_s:.4g} rad/s, not {wheels[wheel]:.4g}"

    needed_s = max(abs(wheels[w] - w.reading.speed_rad_s) / w.top_accel_rad_s2 for w in wheels)
    bench.spin_wheels(speeds_rad_s)
    await bench.until(lambda: not short(), 2.0 * needed_s + 5.0, complaint)


class SpinStep(Step):
    do: Literal["spin"] = "spin"
    wheel: Annotated[int | Literal["all"], BeforeValidator(_wheel_number)]
    speed_rad_s: float
    duration_s: Positive
    reach_first: bool = False

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "wheel")
        for number in self._numbers(profile) if profile.wheel else ():
            if not 1 <= number <= len(profile.wheel):
                yield Problem(("wheel",), f"give a wheel from 1 to {len(profile.wheel)}.")
            elif abs(self.speed_rad_s) > (most := profile.wheel[number - 1].max_speed_rad_s):
                yield Problem(("speed_rad_s",), f"keep it within wheel{number}'s limit, {most:g}.")

    def moves(self, profile: Profile) -> list[Move]:
        return [WheelMove(number, abs(self.speed_rad_s)) for number in self._numbers(profile)]

    async def prepare(self, bench: Bench) -> None:
        if self.reach_first:
            await reach(bench, dict.fromkeys(self._numbers(bench.profile), self.speed_rad_s))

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

    def moves(self, profile: Profile) -> list[Move]:
        return [WheelMove(number, 0.0) for number in range(1, len(profile.wheel) + 1)]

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

    def moves(self, profile: Profile) -> list[Move]:
        assert profile.gimbal
        rate_deg_s = self.rate_deg_s or top_rate_deg_s(profile.gimbal)
        azimuth, elevation = self.azimuth_deg, self.elevation_deg
        return [GimbalSweep(rate_deg_s, (azimuth, azimuth), (elevation, elevation))]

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
