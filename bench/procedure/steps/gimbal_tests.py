"""Acceptance tests of one gimbal axis, by its own encoder."""

from collections.abc import Iterator
from math import degrees, nan, radians
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from bench.errors import StepFailedError
from bench.files import Positive, Problem
from bench.procedure.steps.moves import GimbalSweep, Move
from bench.procedure.steps.step import Step, needs
from bench.profile import Profile
from bench.record import Channel
from bench.runtime import Bench
from drivers import GimbalReading


class _AxisTest(Step):
    axis: Literal["azimuth", "elevation"]

    def problems(self, profile: Profile) -> Iterator[Problem]:
        return needs(profile, "gimbal")

    def moves(self, profile: Profile) -> list[Move]:
        assert profile.gimbal
        axis = getattr(profile.gimbal, self.axis)
        span = self._span_deg(axis.min_deg, axis.max_deg)
        return [GimbalSweep(axis.max_rate_deg_s, *((None, span) if self._index else (span, None)))]

    def _span_deg(self, low: float, high: float) -> tuple[float, float]:
        return low, high

    @property
    def _index(self) -> int:
        return int(self.axis == "elevation")

    def _travel(self, bench: Bench) -> tuple[float, float]:
        entry = bench.gimbal.entry
        return (entry.azimuth, entry.elevation)[self._index].travel_rad

    async def _go(self, bench: Bench, position_rad: float) -> float:
        """Returns by how much the encoder misses it."""
        pose = list(bench.gimbal.pose_at(bench.gimbal.reading.time_s))
        pose[self._index] = position_rad
        await bench.move_gimbal_to(*pose)
        return bench.gimbal.reading[1 + self._index] - position_rad


class GimbalTravelStep(_AxisTest):
    """From end to end at top rate, and back to the middle."""

    channels: ClassVar = (
        Channel("end_error", "rad"),
        Channel("rate_reached"),
        Channel("accel_reached"),
    )

    do: Literal["gimbal_travel"] = "gimbal_travel"

    async def run(self, bench: Bench) -> None:
        least, most = self._travel(bench)
        misses = [await self._go(bench, least)]
        readings: dict[float, GimbalReading] = {}
        with bench.loop.listening(
            lambda _: readings.update({(r := bench.gimbal.reading).time_s: r})
        ):
            misses.append(await self._go(bench, most))
        await self._go(bench, 0.5 * (least + most))

        times_s = np.array(list(readings)) - min(readings)
        done = np.array([reading[1 + self._index] - least for reading in readings.values()])
        cruise = np.abs(done / (most - least) - 0.5) < 0.2
        if cruise.sum() < 3:
            raise StepFailedError(
                "the move was over in too few readings. Raise the gimbal's rate_hz"
            )
        rate = float(np.polyfit(times_s[cruise], done[cruise], 1)[0])
        speeds = np.gradient(done, times_s)
        ramp = (done < 0.3 * (most - least)) & (speeds > 0.1 * rate) & (speeds < 0.85 * rate)
        # A ramp too short to see leaves the acceleration unmeasured.
        accel = float(2.0 * np.polyfit(times_s[ramp], done[ramp], 2)[0]) if ramp.sum() >= 3 else nan
        fitted = {
            f"{self.axis}_rate_deg_s": degrees(rate),
            f"{self.axis}_accel_deg_s2": degrees(accel),
        }
        bench.fit("gimbal", **{key: value for key, value in fitted.items() if value > 0.0})
        limits = bench.gimbal.entry.parameters()[self._index]
        await bench.record_values(
            end_error=max(map(abs, misses)),
            rate_reached=rate / limits.max_rate_rad_s,
            accel_reached=accel / limits.max_accel_rad_s2,
        )


class GimbalRepeatStep(_AxisTest):
    """Returns to mid-travel from alternate sides."""

    channels: ClassVar = (Channel("repeatability", "rad"),)

    do: Literal["gimbal_repeatability"] = "gimbal_repeatability"
    approaches: Annotated[int, Field(ge=2, le=1000)] = 6
    from_deg: Positive = 10.0

    def _span_deg(self, low: float, high: float) -> tuple[float, float]:
        middle = 0.5 * (low + high)
        return max(middle - self.from_deg, low), min(middle + self.from_deg, high)

    async def run(self, bench: Bench) -> None:
        least, most = self._travel(bench)
        middle, away = 0.5 * (least + most), min(radians(self.from_deg), 0.5 * (most - least))
        misses = []
        for approach in range(self.approaches):
            await self._go(bench, middle + (-1) ** approach * away)
            misses.append(await self._go(bench, middle))
        await bench.record_values(repeatability=max(misses) - min(misses))
