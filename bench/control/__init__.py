"""Steering a rate table, and comparing a gyro with it. Pure: no I/O and no clock.

The controller, estimator and allocator of `bench.flight` are offered here under their released
names.
"""

from bench.control.gyro_blend import GyroBlend
from bench.control.table import TableFollower, chase, lead_time_s
from bench.flight.allocation import Allocator, WheelLimits, spans_three_axes
from bench.flight.controller import AttitudeController
from bench.flight.estimator import AttitudeEstimator

__all__ = [
    "Allocator",
    "AttitudeController",
    "AttitudeEstimator",
    "GyroBlend",
    "TableFollower",
    "WheelLimits",
    "chase",
    "lead_time_s",
    "spans_three_axes",
]
