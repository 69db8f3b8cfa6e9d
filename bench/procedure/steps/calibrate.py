"""The step that measures the gyro's bias at rest."""

from collections.abc import Iterator
from math import degrees
from typing import ClassVar, Literal

from bench.errors import StepFailedError
from bench.files import Positive, Problem
from bench.procedure.steps.moves import Move
from bench.procedure.steps.step import GyroStep, needs
from bench.profile import Profile
from bench.record import Channel
from bench.runtime import Bench
from drivers.rotation import add, norm, scale, sub


class CalibrateGyroStep(GyroStep):
    """The bias found is taken out of every later reading. It includes the Earth's rotation."""

    channels: ClassVar = (Channel("gyro_bias", "rad_s"),)

    do: Literal["calibrate_gyro"] = "calibrate_gyro"
    duration_s: Positive = 10.0
    max_drift_deg_s: Positive = 0.05

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from needs(profile, "gyro")
        if gyro := profile.gyro:
            least_s = 10.0 / min(gyro.rate_hz, profile.loop.rate_hz)
            if self.duration_s < least_s:
                yield Problem(("duration_s",), f"give time for ten readings: {least_s:g}.")

    def moves(self, profile: Profile) -> list[Move]:
        return []

    async def _examine(self, bench: Bench) -> None:
        gyro = bench.rig.gyro
        assert gyro
        halves = []
        for _ in range(2):
            start = gyro.reading
            await bench.wait(0.5 * self.duration_s)
            span_s = max(gyro.reading.time_s - start.time_s, 1e-9)
            halves.append(scale(sub(gyro.reading.angle_rad, start.angle_rad), 1.0 / span_s))
        if (drift := degrees(norm(sub(*halves)))) > self.max_drift_deg_s:
            raise StepFailedError(f"the gyro is not at rest: its rate changed by {drift:.3g} deg/s")
        bench.calibrate_gyro(scale(add(*halves), 0.5))
        per_hour = (3600.0 * degrees(part) for part in gyro.bias_rad_s)
        bench.note("gyro bias: {:.1f}, {:.1f}, {:.1f} deg/h".format(*per_hour))
        await bench.record_values(gyro_bias=max(map(abs, gyro.bias_rad_s)))
