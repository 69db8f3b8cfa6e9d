"""The simulated vehicle and the software that flies it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from bench.files import Name, NonNegative, Positive, Quaternion, SemiAxes, Table, Vector, numbers
from bench.monitor import MonitorSettings
from bench.motion import MotionLimits
from drivers.rotation import IDENTITY, ZERO, Mat3

MIN_RATE_HZ = 0.1
MAX_RATE_HZ = 5000.0
MAX_MODES = 100
Rate = Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]
Latency = Annotated[float, Field(ge=0, le=10)]


def _inertia(value: object) -> tuple[tuple[float, ...], ...]:
    if (
        isinstance(value, list | tuple)
        and [type(row) in (list, tuple) for row in value] == [True] * 3
    ):
        matrix = np.array([numbers(row, 3) for row in value])
    else:
        matrix = np.diag(numbers(value, 3))
    if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=0.0):
        raise ValueError("is not symmetric. Make each product of inertia equal its mirror image")
    least, middle, most = np.linalg.eigvalsh(matrix)
    if least <= 0.0 or most > (least + middle) * (1.0 + 1e-9):
        raise ValueError(
            f"no body has the principal moments {least:g}, {middle:g}, {most:g}. "
            "Each must be above 0 and at most the sum of the other two"
        )
    return tuple(tuple(row) for row in matrix.tolist())


Inertia = Annotated[Mat3, BeforeValidator(_inertia)]


class FlexibleModeTable(Table):
    """The frequency is the one measured with the body held still."""

    frequency_hz: Annotated[float, Field(gt=0, le=500)]
    damping_ratio: Annotated[float, Field(ge=0, le=1)] = 0.0
    coupling_sqrt_kg_m: Vector


class SpacecraftModelTable(Table):
    """The true vehicle, which the flight software is not told about."""

    inertia_kg_m2: Inertia | None = None
    initial_rate_deg_s: Vector = ZERO
    torque_nm: Vector = ZERO
    gravity_gradient: bool = False
    mode: list[FlexibleModeTable] = Field(default_factory=list, max_length=MAX_MODES)


class SpacecraftTable(Table):
    max_rate_deg_s: SemiAxes
    max_accel_deg_s2: SemiAxes
    body: Literal["simulated", "clamped", "real"] = "simulated"
    inertia_kg_m2: Inertia | None = None
    initial_quaternion_xyzw: Quaternion = IDENTITY
    model: SpacecraftModelTable = SpacecraftModelTable()

    @property
    def true_inertia_kg_m2(self) -> Mat3 | None:
        return self.model.inertia_kg_m2 or self.inertia_kg_m2

    @property
    def limits(self) -> MotionLimits:
        return MotionLimits.from_degrees(self.max_rate_deg_s, self.max_accel_deg_s2)


class LoopTable(Table):
    rate_hz: Rate = 100.0


class MonitorTable(Table):
    """Whatever is left out is scaled from the spacecraft's limits."""

    avoidance_period_s: Positive | None = None
    look_ahead_s: Positive | None = None
    approach_gain_per_s: Positive | None = None
    drop_after_s: Positive | None = None
    leave_early: bool = False

    def build(self) -> MonitorSettings:
        return MonitorSettings(**self.model_dump())


class ControllerTable(Table):
    bandwidth_rad_s: Positive = 1.5
    damping_ratio: Annotated[float, Field(ge=0.3, le=2)] = 0.9


class EstimatorTable(Table):
    bandwidth_rad_s: Positive = 0.5


class StarTrackerModelTable(Table):
    latency_s: Latency = 0.0
    blinded_by: list[Name] = Field(default_factory=list)
    """The names of constraints. The tracker gives no fix while the body violates one."""
    max_rate_deg_s: Positive | None = None


class StarTrackerTable(Table):
    rate_hz: Rate = 10.0
    noise_arcsec: NonNegative = 0.0
    model: StarTrackerModelTable = StarTrackerModelTable()


WheelStop = Literal["coast", "hold", "spin-down"]


class SafetyTable(Table):
    wheel_stop: WheelStop = "coast"
    confirm_hardware: bool = True
    continue_on_spare: bool = False
    max_tracking_error_deg: Positive = 5.0
    max_gyro_error_deg_s: Positive = 1.0
    max_overrun_s: Positive = 2.0
