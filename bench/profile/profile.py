"""A whole bench profile, and the checks that span its tables."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bench.devices import DriverSettings
from bench.files import FilePath, Problem, refuse, spelt_as, within
from bench.flight.allocation import spans_three_axes
from bench.monitor import ConstraintMonitor
from bench.profile.actuators import ActuatorEntry, Actuators
from bench.profile.broker import BrokerTable
from bench.profile.devices import GimbalEntry, GyroEntry, WheelEntry
from bench.profile.sky import Sky, undefined
from bench.profile.spacecraft import (
    ControllerTable,
    EstimatorTable,
    LoopTable,
    MonitorTable,
    SafetyTable,
    SpacecraftTable,
    StarTrackerTable,
)
from bench.profile.truth import body_problems, gimbal_problems, tracker_problems

# Bandwidth times sample period. Beyond this the delay of sampling eats the phase margin.
MAX_PHASE_PER_SAMPLE_RAD = 0.25
MAX_WHEELS = 32
MAX_TWIN_FILES = 100

_NAMES_A_VECTOR = {
    "celestial": "inertial_vectors",
    "body": "body_vectors",
    "boresight": "body_vectors",
}

AnyDeviceEntry = WheelEntry | GimbalEntry | GyroEntry | ActuatorEntry


class Profile(Sky):
    format: Literal[1] = 1
    description: str = ""
    spacecraft: SpacecraftTable
    loop: LoopTable = LoopTable()
    safety: SafetyTable = SafetyTable()
    monitor: MonitorTable = MonitorTable()
    controller: ControllerTable = ControllerTable()
    estimator: EstimatorTable = EstimatorTable()
    star_tracker: StarTrackerTable = StarTrackerTable()
    wheel_defaults: dict[str, Any] = Field(default_factory=dict, exclude=True)
    wheel: list[WheelEntry] = Field(default_factory=list, max_length=MAX_WHEELS)
    gimbal: GimbalEntry | None = None
    gyro: GyroEntry | None = None
    actuator: Actuators = Field(default_factory=dict)
    mqtt: BrokerTable | None = None
    twin_files: list[FilePath] = Field(default_factory=list, max_length=MAX_TWIN_FILES)

    @classmethod
    def expanded(cls, data: dict[str, Any]) -> dict[str, Any]:
        data = dict(data)
        if isinstance(wheels := data.get("wheel"), list):
            data["wheel"] = [_overlay(data.get("wheel_defaults", {}), wheel) for wheel in wheels]
        if isinstance(cones := data.get("constraint"), list):
            data["constraint"] = [_as_defined(cone, data) for cone in cones]
        if "gimbal" in data:
            data["gimbal"] = _as_defined(data["gimbal"], data)
        return data

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        problems = [*self.sky_problems(self), *self._device_problems()]
        if problems := problems or list(model_problems(self)):
            refuse(*problems)
        try:
            self.build_monitor()
        except ValueError as error:
            refuse(Problem(("monitor",), f"{error}."))
        return self

    @property
    def devices(self) -> dict[str, AnyDeviceEntry]:
        """By name. The gimbal comes before the gyro that it carries."""
        wheels = {f"wheel{number}": wheel for number, wheel in enumerate(self.wheel, 1)}
        others = {"gimbal": self.gimbal, "gyro": self.gyro}
        return {**wheels, **{n: entry for n, entry in others.items() if entry}, **self.actuator}

    def build_monitor(self) -> ConstraintMonitor:
        return ConstraintMonitor(
            self.spacecraft.limits,
            self.body_vectors,
            self.build_inertial_vectors(),
            [entry.build() for entry in self.constraint],
            self.monitor.build(),
        )

    def flight_problems(self) -> Iterator[Problem]:
        """What a run needs beyond what the monitor alone does."""
        if self.spacecraft.model.gravity_gradient and self.orbit is None:
            key = ("spacecraft", "model", "gravity_gradient")
            yield Problem(key, "needs an orbit. Add an [orbit] table.")
        yield from tracker_problems(self.star_tracker, [entry.name for entry in self.constraint])
        if not self.wheel:
            if self.gimbal is None and not self.actuator:
                yield Problem(("wheel",), "is missing. A run needs three or more, or a gimbal.")
            return
        if self.spacecraft.inertia_kg_m2 is None:
            yield Problem(
                ("spacecraft", "inertia_kg_m2"), "is missing, and wheels need it. Add it."
            )
        if self.gyro is None:
            yield Problem(("gyro",), "is missing, and wheels need one to steer by. Add it.")
        rate_hz = self.loop.rate_hz
        for table, bandwidth, slowest_hz in (
            ("controller", self.controller.bandwidth_rad_s, [w.rate_hz for w in self.wheel]),
            ("estimator", self.estimator.bandwidth_rad_s, [self.star_tracker.rate_hz]),
        ):
            sampled_hz = min([rate_hz, *slowest_hz])
            if bandwidth > (most := MAX_PHASE_PER_SAMPLE_RAD * sampled_hz):
                yield Problem(
                    (table, "bandwidth_rad_s"),
                    f"{bandwidth:g} is too fast to be sampled at {sampled_hz:g} Hz. "
                    f"Raise the rate, or give at most {most:g}.",
                )

    def bus_warnings(self) -> Iterator[str]:
        """For each serial line that cannot carry the rates asked of it."""
        loads: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for name, entry in self.devices.items():
            driver = entry.driver
            load = driver.cycle_s() * entry.rate_hz + driver.stream_load()
            loads[driver.line() or f"the line to {name}"][name] = load
        for line, by_device in loads.items():
            if (load := sum(by_device.values())) > 1.0:
                yield (
                    f"{line} cannot carry {' and '.join(by_device)}: they need about {load:.0%} "
                    "of it. Lower their rates, raise the baud rate, or use another port."
                )

    def _device_problems(self) -> Iterator[Problem]:
        if self.wheel and not spans_three_axes([wheel.axis for wheel in self.wheel]):
            yield Problem(("wheel",), "the axes do not span three dimensions. Add or tilt a wheel.")
        if self.wheel and (inertia := self.spacecraft.inertia_kg_m2):
            spin = sum(w.inertia_kg_m2 * np.outer(w.axis, w.axis) for w in self.wheel)
            if np.linalg.eigvalsh(np.array(inertia) - spin)[0] <= 0.0:
                message = "is less than the wheels' own. Give the inertia with the wheels locked."
                yield Problem(("spacecraft", "inertia_kg_m2"), message)
        yield from self._driver_problems()
        if self.safety.wheel_stop != "coast" and not all(w.driver.takes_speed for w in self.wheel):
            yield Problem(
                ("safety", "wheel_stop"), 'not every wheel has a speed loop. Give "coast".'
            )
        if self.spacecraft.body == "real" and self.gimbal and self.gimbal.role == "table":
            message = 'a real body carries the gyro itself. Give "antenna", or remove the gimbal.'
            yield Problem(("gimbal", "role"), message)
        if self.gimbal and (boresight := self.gimbal.boresight):
            missing = undefined("boresight", boresight, "body_vectors", self.body_vectors)
            yield from within(("gimbal",), missing)

    def _driver_problems(self) -> Iterator[Problem]:
        placed: dict[str, DriverSettings] = {}
        for index, (name, entry) in enumerate(self.devices.items()):
            table = ("actuator", name) if name in self.actuator else (name,)
            key = ("wheel", index, "driver") if index < len(self.wheel) else (*table, "driver")
            yield from within(key, entry.driver.problems(entry.driver_parameters()))
            if entry.driver.location() is None:
                continue
            for other, driver in placed.items():
                if _clash(entry.driver, driver):
                    yield Problem(key, f"{other} is at {driver.location()} too. Move one of them.")
                    break
            placed[name] = entry.driver
            if entry.driver.transport == "mqtt" and self.mqtt is None:
                yield Problem(key, "names a topic but there is no broker. Add an [mqtt] table.")


def model_problems(profile: Profile) -> Iterator[Problem]:
    """These are looked for again once a twin file has changed the `model` tables."""
    yield from body_problems(profile.spacecraft, profile.wheel)
    if profile.gimbal:
        yield from gimbal_problems(profile.gimbal)


def _clash(one: DriverSettings, other: DriverSettings) -> bool:
    """A line has many names, and carries one protocol to devices whose addresses differ."""
    if one.line() is None or one.line() != other.line():
        return one.location() == other.location()
    if hasattr(one, "device_ids") and hasattr(other, "device_ids"):
        return not set(one.device_ids()).isdisjoint(other.device_ids())
    on_the_line = {str(each.location()).partition(", ")[2] for each in (one, other)}
    return one.type != other.type or len(on_the_line) == 1


def _as_defined(table: Any, profile: dict[str, Any]) -> Any:
    """With the vectors that it names in the letter case of their definitions."""
    if not isinstance(table, dict):
        return table
    return table | {
        key: spelt_as(table[key], profile[vectors])
        for key, vectors in _NAMES_A_VECTOR.items()
        if isinstance(table.get(key), str) and isinstance(profile.get(vectors), dict)
    }


def _overlay(defaults: Any, own: Any) -> Any:
    if isinstance(defaults, dict) and isinstance(own, dict):
        return defaults | {key: _overlay(defaults.get(key), value) for key, value in own.items()}
    return own
