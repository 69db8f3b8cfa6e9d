"""What a step will move, how fast and how far, for the operator to confirm."""

from typing import NamedTuple

from bench.profile import GimbalEntry, Profile

Span = tuple[float, float]


class WheelMove(NamedTuple):
    number: int
    speed_rad_s: float


class GimbalSweep(NamedTuple):
    rate_deg_s: float
    azimuth_deg: Span | None = None
    """The positions that it is sent to. None if they are near where it stands."""
    elevation_deg: Span | None = None
    azimuth_reach_deg: float = 0.0
    """How far it goes, either way, from where it stands."""
    elevation_reach_deg: float = 0.0


class ActuatorMove(NamedTuple):
    name: str


Move = WheelMove | GimbalSweep | ActuatorMove


def top_rate_deg_s(gimbal: GimbalEntry) -> float:
    return max(gimbal.azimuth.max_rate_deg_s, gimbal.elevation.max_rate_deg_s)


def whole_travel(gimbal: GimbalEntry) -> GimbalSweep:
    azimuth, elevation = gimbal.azimuth, gimbal.elevation
    return GimbalSweep(
        top_rate_deg_s(gimbal),
        (azimuth.min_deg, azimuth.max_deg),
        (elevation.min_deg, elevation.max_deg),
    )


def every_wheel(profile: Profile) -> list[Move]:
    return [WheelMove(n, wheel.max_speed_rad_s) for n, wheel in enumerate(profile.wheel, 1)]


def everything(profile: Profile) -> list[Move]:
    gimbal = [whole_travel(profile.gimbal)] if profile.gimbal else []
    return [*every_wheel(profile), *gimbal, *map(ActuatorMove, profile.actuator)]
