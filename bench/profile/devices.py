"""A profile's devices: what each one is, which driver reaches it, and how it is modelled."""

from dataclasses import replace
from math import radians, sqrt
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bench.devices import GimbalDriver, GyroDriver, WheelDriver
from bench.files import (
    Direction,
    Name,
    NonNegative,
    Positive,
    Problem,
    Quaternion,
    Table,
    Vector,
    refuse,
)
from bench.files.spelling import as_meant
from bench.profile.spacecraft import Latency, Rate
from drivers.rotation import IDENTITY, ZERO, scale
from sim_fallback.models import AxisParameters, GyroParameters, WheelParameters

Backend = Literal["auto", "hardware", "emulator", "model"]


class DeviceEntry(Table):
    backend: Backend = "auto"
    rate_hz: Rate = 50.0
    stale_after_s: Positive = 1.0

    @model_validator(mode="after")
    def _holds_no_login(self) -> Self:
        if "@" in str(getattr(getattr(self, "driver", None), "host", "")):
            refuse(Problem(("driver", "host"), "holds a login. Give the host's name alone."))
        return self

    @model_validator(mode="after")
    def _fresh_between_readings(self) -> Self:
        if self.stale_after_s < 2.0 / self.rate_hz:
            remedy = f"Give at least two periods of rate_hz: {2.0 / self.rate_hz:g}."
            refuse(Problem(("stale_after_s",), f"would pass between readings. {remedy}"))
        return self


def _with_limit(data: dict[str, Any], key: str, entry: type[Table]) -> dict[str, Any]:
    """The entry with a limit written out in both its own table and its `model` table.

    The model's value defaults to the limit. Released profiles have only the model's key, which
    then gives the limit too. That is settled here, before any twin file is read.
    """
    model = data.get("model", {})
    if not isinstance(model, dict):
        return {key: getattr(model, key)} | data if hasattr(model, key) else data
    modelled = as_meant(model.get(key), float)
    is_usable = isinstance(modelled, int | float) and modelled > 0
    limit = data.get(key, modelled if is_usable else entry.model_fields[key].default)
    if not (isinstance(limit, int | float) and limit > 0):
        return data  # Validation reports it, once.
    return data | {key: limit, "model": {key: limit} | model}


class WheelModelTable(Table):
    inertia_kg_m2: Positive | None = None
    coulomb_friction_nm: NonNegative = 0.0
    viscous_friction_nms: NonNegative = 0.0
    tachometer_step_rad_s: NonNegative = 0.0
    tachometer_noise_rad_s: NonNegative = 0.0
    initial_speed_rad_s: float = 0.0
    axis: Direction | None = None
    lag_s: Annotated[float, Field(ge=0, le=100)] = 0.0
    tachometer_scale_ppm: Annotated[float, Field(gt=-1e6)] = 0.0
    latency_s: Latency = 0.0


class WheelEntry(DeviceEntry):
    axis: Direction
    inertia_kg_m2: Positive
    max_torque_nm: Positive
    max_speed_rad_s: Positive
    command: Literal["torque", "speed"] = "torque"
    speed_tolerance_rad_s: Positive = 2.0
    max_lost_torque_fraction: Positive = 0.25
    driver: WheelDriver
    model: WheelModelTable = WheelModelTable()

    @model_validator(mode="after")
    def _starts_within_limits(self) -> Self:
        if abs(self.model.initial_speed_rad_s) > self.max_speed_rad_s:
            refuse(Problem(("model", "initial_speed_rad_s"), "keep it within max_speed_rad_s."))
        if self.command == "torque" and not self.driver.takes_torque:
            refuse(Problem(("command",), 'this wheel takes no torque. Give "speed".'))
        if self.command == "speed" and not self.driver.takes_speed:
            refuse(Problem(("command",), 'this wheel has no speed loop. Give "torque".'))
        return self

    @property
    def can_run_away(self) -> bool:
        """Whether it would go on gaining speed if the host fell silent."""
        return self.command == "torque" and not self.driver.has_watchdog

    def driver_parameters(self) -> WheelParameters:
        """All that a driver is told. No `model` key changes it."""
        return WheelParameters(
            self.inertia_kg_m2,
            self.max_torque_nm,
            self.max_speed_rad_s,
            setpoint_ramp_s=1.0 / self.rate_hz if self.command == "speed" else 0.0,
        )

    def parameters(self) -> WheelParameters:
        """Of the simulated wheel."""
        model = self.model
        return WheelParameters(
            inertia_kg_m2=model.inertia_kg_m2 or self.inertia_kg_m2,
            max_torque_nm=self.max_torque_nm,
            max_speed_rad_s=self.max_speed_rad_s,
            coulomb_friction_nm=model.coulomb_friction_nm,
            viscous_friction_nms=model.viscous_friction_nms,
            tachometer_step_rad_s=model.tachometer_step_rad_s,
            tachometer_noise_rad_s=model.tachometer_noise_rad_s,
            initial_speed_rad_s=model.initial_speed_rad_s,
            lag_s=model.lag_s,
            tachometer_scale_error=1e-6 * model.tachometer_scale_ppm,
            latency_s=model.latency_s,
        )


class AxisTable(Table):
    """One gimbal axis. Commands stay between min_deg and max_deg."""

    min_deg: float
    max_deg: float
    max_rate_deg_s: Positive
    max_accel_deg_s2: Positive
    counts_per_turn: int = Field(gt=0)

    @model_validator(mode="after")
    def _has_travel(self) -> Self:
        if self.min_deg >= self.max_deg:
            refuse(Problem(("max_deg",), f"give a value above min_deg ({self.min_deg:g})."))
        return self

    @property
    def travel_rad(self) -> tuple[float, float]:
        return radians(self.min_deg), radians(self.max_deg)

    def parameters(self, overtravel_deg: float) -> AxisParameters:
        return AxisParameters(
            min_rad=radians(self.min_deg - overtravel_deg),
            max_rad=radians(self.max_deg + overtravel_deg),
            max_rate_rad_s=radians(self.max_rate_deg_s),
            max_accel_rad_s2=radians(self.max_accel_deg_s2),
            counts_per_turn=self.counts_per_turn,
            initial_rad=radians(min(max(0.0, self.min_deg), self.max_deg)),
            overtravel_rad=radians(overtravel_deg),
        )


class GimbalModelTable(Table):
    overtravel_deg: Positive = 2.0
    azimuth_rate_deg_s: Positive | None = None
    azimuth_accel_deg_s2: Positive | None = None
    elevation_rate_deg_s: Positive | None = None
    elevation_accel_deg_s2: Positive | None = None
    initial_azimuth_deg: float | None = None
    initial_elevation_deg: float | None = None
    latency_s: Latency = 0.0


class GimbalEntry(DeviceEntry):
    rate_hz: Rate = 10.0
    role: Literal["table", "antenna"] = "table"
    boresight: Name | None = None
    max_following_error_deg: Positive = 2.0
    overtravel_deg: Positive = 2.0
    align_rate_fraction: Annotated[float, Field(gt=0, le=1)] = 0.25
    azimuth: AxisTable
    elevation: AxisTable
    driver: GimbalDriver
    model: GimbalModelTable = GimbalModelTable()

    @classmethod
    def expanded(cls, data: dict[str, Any]) -> dict[str, Any]:
        return _with_limit(data, "overtravel_deg", cls)

    def parameters(self) -> tuple[AxisParameters, AxisParameters]:
        overtravel_deg = self.overtravel_deg
        return self.azimuth.parameters(overtravel_deg), self.elevation.parameters(overtravel_deg)

    def driver_parameters(self) -> tuple[AxisParameters, AxisParameters]:
        """All that a driver is told. No `model` key changes it."""
        return self.parameters()

    def model_parameters(self) -> tuple[AxisParameters, AxisParameters]:
        """With what the simulated axes can really do, where that differs from their limits."""
        return self._as_built("azimuth"), self._as_built("elevation")

    def _as_built(self, name: str) -> AxisParameters:
        model, table = self.model, self.azimuth if name == "azimuth" else self.elevation
        axis = table.parameters(model.overtravel_deg)
        initial_deg = getattr(model, f"initial_{name}_deg")
        return replace(
            axis,
            max_rate_rad_s=radians(getattr(model, f"{name}_rate_deg_s") or table.max_rate_deg_s),
            max_accel_rad_s2=radians(
                getattr(model, f"{name}_accel_deg_s2") or table.max_accel_deg_s2
            ),
            initial_rad=axis.initial_rad if initial_deg is None else radians(initial_deg),
            latency_s=model.latency_s,
        )


class GyroModelTable(Table):
    """In the units of a data sheet."""

    bias_deg_h: Vector = ZERO
    angle_random_walk_deg_sqrt_h: NonNegative = 0.0
    rate_random_walk_deg_h_sqrt_h: NonNegative = 0.0
    scale_error_ppm: Vector = ZERO
    range_deg_s: Positive = 400.0
    mounting_xyzw: Quaternion | None = None
    latency_s: Latency = 0.0


class GyroEntry(DeviceEntry):
    mounting_xyzw: Quaternion = IDENTITY
    range_deg_s: Positive = 400.0
    bias_deg_h: Vector = ZERO
    driver: GyroDriver
    model: GyroModelTable = GyroModelTable()

    @classmethod
    def expanded(cls, data: dict[str, Any]) -> dict[str, Any]:
        return _with_limit(data, "range_deg_s", cls)

    def driver_parameters(self) -> GyroParameters:
        """All that a driver is told. No `model` key changes it."""
        return GyroParameters(range_rad_s=radians(self.range_deg_s), mounting=self.mounting_xyzw)

    def parameters(self) -> GyroParameters:
        """Of the simulated gyro."""
        model, hour = self.model, 3600.0
        bias_deg_h = (model if "bias_deg_h" in model.model_fields_set else self).bias_deg_h
        return GyroParameters(
            bias_rad_s=scale(bias_deg_h, radians(1.0) / hour),
            angle_random_walk_rad_sqrt_s=radians(model.angle_random_walk_deg_sqrt_h) / sqrt(hour),
            rate_random_walk_rad_s_sqrt_s=radians(model.rate_random_walk_deg_h_sqrt_h) / hour**1.5,
            scale_error=scale(model.scale_error_ppm, 1e-6),
            range_rad_s=radians(model.range_deg_s),
            mounting=model.mounting_xyzw or self.mounting_xyzw,
        )
