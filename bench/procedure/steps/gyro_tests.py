"""Acceptance tests of the gyro. Results are in the gyro's own axes."""

from collections.abc import Iterator
from itertools import pairwise
from math import degrees, radians, sqrt
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from bench.arrays import Array
from bench.errors import StepFailedError
from bench.files import Problem
from bench.procedure.steps.moves import GimbalSweep, Move, Span, top_rate_deg_s
from bench.procedure.steps.step import GyroStep, needs, needs_gyro_on_table
from bench.profile import GimbalEntry, Profile
from bench.record import Channel
from bench.runtime import Bench
from drivers.rotation import mount_turn, sub, unrotate

_HOUR_S = 3600.0
_SWEEP_DEG = 90.0
_SETTLE_S = 0.5


def _sweeps_deg(gimbal: GimbalEntry) -> tuple[Span, Span]:
    (west, east), (low, high) = (
        np.clip([-_SWEEP_DEG, _SWEEP_DEG], axis.min_deg, axis.max_deg).tolist()
        for axis in (gimbal.azimuth, gimbal.elevation)
    )
    return (west, east), (low, high)


def allan_deviation(angles: Array, sample_s: float, samples: int) -> Array:
    """Overlapping, for each axis, over clusters of so many samples."""
    second = angles[2 * samples :] - 2.0 * angles[samples:-samples] + angles[: -2 * samples]
    return np.asarray(np.sqrt((second**2).mean(axis=0) / 2.0) / (samples * sample_s))


class GyroNoiseStep(GyroStep):
    """At rest: the bias, the Allan deviation, and the white noise that it shows at one second."""

    channels: ClassVar = (
        Channel("gyro_bias", "rad_s"),
        Channel("angle_random_walk", "rad_sqrt_s"),
        Channel("least_allan_deviation", "rad_s"),
    )

    do: Literal["gyro_noise"] = "gyro_noise"
    duration_s: Annotated[float, Field(ge=20, le=86400)] = 600.0

    def problems(self, profile: Profile) -> Iterator[Problem]:
        return needs(profile, "gyro")

    def moves(self, profile: Profile) -> list[Move]:
        return []

    async def _examine(self, bench: Bench) -> None:
        gyro = bench.rig.gyro
        assert gyro
        mounting = gyro.entry.mounting_xyzw
        read = await bench.collect(
            lambda: (gyro.reading.time_s, *unrotate(mounting, gyro.reading.angle_rad)),
            self.duration_s,
        )
        times_s, *parts = np.array(read).T
        even_s, sample_s = np.linspace(times_s[0], times_s[-1], len(times_s), retstep=True)
        angles = np.column_stack([np.interp(even_s, times_s, part) for part in parts])
        # With whatever is being taken out of the readings, or a known bias would pass as none.
        bias = (angles[-1] - angles[0]) / (even_s[-1] - even_s[0]) + gyro.bias_rad_s
        clusters = [
            max(round(tau_s / sample_s), 1) for tau_s in (1, 3, 10, 30, 100, 300, 1000, 3000)
        ]
        curve = {
            float(n * sample_s): float(
                np.sqrt((allan_deviation(angles, float(sample_s), n) ** 2).mean())
            )
            for n in clusters
            if n <= len(angles) / 9 or n == clusters[0]
        }
        points = ", ".join(
            f"{degrees(d) * _HOUR_S:.3g} at {tau_s:.3g} s" for tau_s, d in curve.items()
        )
        bench.note(f"Allan deviation in deg/h: {points}")
        walk = curve[min(curve)] * sqrt(min(curve))
        bench.fit(
            "gyro",
            bias_deg_h=(np.degrees(bias) * _HOUR_S).tolist(),
            angle_random_walk_deg_sqrt_h=degrees(walk) * sqrt(_HOUR_S),
        )
        await bench.record_values(
            gyro_bias=float(np.abs(bias).max()),
            angle_random_walk=walk,
            least_allan_deviation=min(curve.values()),
        )


class GyroScaleStep(GyroStep):
    """Sweeps one table axis at a time, there and back so that the bias drops out."""

    channels: ClassVar = (Channel("scale_error"),)

    do: Literal["gyro_scale"] = "gyro_scale"

    def problems(self, profile: Profile) -> Iterator[Problem]:
        return needs_gyro_on_table(profile)

    def moves(self, profile: Profile) -> list[Move]:
        assert profile.gimbal
        return [GimbalSweep(top_rate_deg_s(profile.gimbal), *_sweeps_deg(profile.gimbal))]

    async def _examine(self, bench: Bench) -> None:
        gyro, table = bench.rig.gyro, bench.gimbal
        assert gyro
        if not bench.rig.gyro_rides_table:
            raise StepFailedError("a simulated table cannot turn a real gyro")
        (west, east), (low, high) = np.radians(_sweeps_deg(table.entry)).tolist()
        level = min(max(0.0, low), high)
        # Level, the azimuth turns the table about its z; raised, about its x.
        there = [(west, level), (east, level), (east, high), (west, high), (west, low)]
        stops = []
        for pose in [*there, *there[-2::-1]]:
            await bench.move_gimbal_to(*pose)
            await bench.wait(_SETTLE_S)
            stops.append((gyro.reading, table.pose_at(table.reading.time_s)))
        mounting, legs = gyro.entry.mounting_xyzw, list(pairwise(stops))
        spans_s = [end.time_s - start.time_s for (start, _), (end, _) in legs]
        sensed = np.array(
            [unrotate(mounting, sub(b.angle_rad, a.angle_rad)) for (a, _), (b, _) in legs]
        )
        made = np.array([unrotate(mounting, mount_turn(a, b)) for (_, a), (_, b) in legs])
        if np.abs(made).max(axis=0).min() < radians(10.0):
            raise StepFailedError("the table's travel turns one of the gyro's axes by under 10 deg")
        errors = [
            np.linalg.lstsq(np.column_stack([made[:, i], spans_s]), sensed[:, i], rcond=None)[0][0]
            - 1.0
            for i in range(3)
        ]
        bench.fit("gyro", scale_error_ppm=[float(1e6 * error) for error in errors])
        await bench.record_values(scale_error=float(np.abs(errors).max()))
