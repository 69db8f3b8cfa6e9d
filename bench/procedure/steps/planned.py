"""Steps that plan a slew on the bench, or play one from a file, and fly it through the monitor."""

from collections.abc import Iterator
from math import pi, radians
from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator
from scipy.spatial.transform import Rotation

from bench.files import FilePath, Name, NonNegative, Problem, is_ccsds, read_aem, read_motion_table
from bench.guidance import (
    Chain,
    EigenaxisSlew,
    EllipsoidLimit,
    Envelope,
    Guidance,
    Playback,
    Vehicle,
    plan_coupled,
)
from bench.guidance.exclusion import Disc
from bench.plan import CoupledKeys, ExclusionKeys
from bench.procedure.steps.attitude import GuidedStep, Pace
from bench.profile import Profile, undefined
from bench.record import Channel
from bench.runtime import Bench
from drivers.rotation import ZERO, add_scaled, scale, turn_between

_X = (1.0, 0.0, 0.0)


class ExclusionStep(GuidedStep, Pace, ExclusionKeys):
    """Its objects are the boresight's constraints of type avoid, where they stand at its start."""

    channels: ClassVar = (Channel("link_angle", "rad"),)

    do: Literal["exclusion"] = "exclusion"
    point: Name
    at: Name | None = None
    station: Name | None = None
    clearance_deg: NonNegative = 0.5

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        self.check_goal(self.at is not None, self.station is not None, "at")
        return self

    def problems(self, profile: Profile) -> Iterator[Problem]:
        yield from super().problems(profile)
        yield from undefined("point", self.point, "body_vectors", profile.body_vectors)
        for key in ("at", "station"):
            if name := getattr(self, key):
                yield from undefined(key, name, "inertial_vectors", profile.inertial_vectors)
        if self.station and profile.body_vectors.get(self.point, _X) != _X:
            yield Problem(
                ("point",), "the antennas are placed about a +x boresight. Name that one."
            )

    def plan(self, bench: Bench) -> Guidance:
        boresight, discs = bench.profile.body_vectors[self.point], []
        for cone in bench.constraints:
            if cone.type == "avoid" and bench.profile.body_vectors[cone.body] == boresight:
                centre, radius = bench.direction_of(cone.celestial), cone.half_angle_rad
                if cone.keep_in:
                    centre, radius = scale(centre, -1.0), pi - radius
                discs.append(
                    Disc(cone.name, centre, radius + cone.margin_rad + radians(self.clearance_deg))
                )
        link = self.link(bench.direction_of(self.station) if self.station else None)
        target = bench.direction_of(self.at) if self.at else None
        slew, turn = self.slew(
            bench.commanded_attitude, target, discs, self.limits(bench), link, boresight
        )
        if link:
            bench.measure("link_angle", lambda: link.angle_off_beam(bench.attitude))
        bench.note(f"{turn or 'slew'} planned: {slew.shape} path, {slew.motion.duration_s:.1f} s")
        return slew.motion


class CoupledStep(GuidedStep, CoupledKeys):
    """Fits the profile's wheels, with the momentum that they hold, and its ellipsoids too."""

    do: Literal["coupled"] = "coupled"

    def plan(self, bench: Bench) -> Guidance:
        wheels, stored = bench.profile.wheel, ZERO
        for entry, wheel in zip(wheels, bench.rig.wheels, strict=True):
            stored = add_scaled(stored, entry.axis, entry.inertia_kg_m2 * wheel.reading.speed_rad_s)
        axes = [wheel.axis for wheel in wheels]
        momenta = [wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in wheels]
        vehicle = Vehicle(
            np.array(bench.profile.spacecraft.inertia_kg_m2),
            Envelope.of_wheels(
                axes, [self.torque_fraction * wheel.max_torque_nm for wheel in wheels]
            ),
            Envelope.of_wheels(axes, [self.momentum_fraction * momentum for momentum in momenta]),
            stored,
        )
        start = Rotation.from_quat(bench.commanded_attitude).as_euler("XYZ").tolist()
        ellipsoids = EllipsoidLimit(bench.profile.spacecraft.limits)
        slew = plan_coupled(vehicle, start, self.goal_rad, self.zone_rad, [ellipsoids])
        azimuth, elevation, _ = np.degrees(start)
        bench.note(
            f"slew planned from azimuth {azimuth:.3f}, elevation {elevation:.3f} deg: "
            f"{slew.motion.duration_s:.0f} s. By the wheels' limits alone, the paper gives "
            f"{slew.nominal_time_s:.0f} s, or {slew.axis_by_axis_time_s:.0f} s axis by axis"
        )
        return slew.motion


class PlayStep(GuidedStep, Pace):
    """Turns to the first attitude of a CSV or AEM table, then plays it."""

    do: Literal["play"] = "play"
    table_file: FilePath
    _playback: Playback = PrivateAttr()

    @model_validator(mode="after")
    def _read_the_table(self) -> Self:
        path = Path(self.table_file)
        table = read_aem(path) if is_ccsds(path) else read_motion_table(path)
        if len(table.times_s) < 2:
            raise ValueError(f"{path} has one row. Give two or more, or use a slew step")
        self._playback = Playback(table.times_s, table.attitudes, table.rates)
        return self

    def plan(self, bench: Bench) -> Guidance:
        here = bench.commanded_attitude
        approach = turn_between(here, self._playback.at(0.0).attitude)
        return Chain(EigenaxisSlew(here, approach, self.limits(bench)), self._playback)
