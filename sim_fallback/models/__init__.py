"""Seeded physics of the devices. No I/O and no clock: callers pass the time."""

from sim_fallback.models.gimbal import AxisParameters, GimbalAxisModel, GimbalModel
from sim_fallback.models.gyro import GyroModel, GyroParameters, GyroSample
from sim_fallback.models.released import AirBearing, RigidBody
from sim_fallback.models.star_tracker import StarTrackerModel
from sim_fallback.models.wheel import WheelModel, WheelParameters

__all__ = [
    "AirBearing",
    "AxisParameters",
    "GimbalAxisModel",
    "GimbalModel",
    "GyroModel",
    "GyroParameters",
    "GyroSample",
    "RigidBody",
    "StarTrackerModel",
    "WheelModel",
    "WheelParameters",
]
