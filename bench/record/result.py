"""The contents of `result.json`."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import orjson

from bench.record.units import spell_unit

FORMAT_VERSION = 1

Verdict = Literal["pass", "fail", "aborted"]


@dataclass(frozen=True)
class DeviceChoice:
    """Which backend a device got, and why."""

    backend: Literal["hardware", "emulator", "model"]
    driver: str
    transport: str
    address: str | None
    identity: str
    reason: str


@dataclass(frozen=True)
class CheckResult:
    name: str
    step: str | None
    channel: str
    statistic: str
    value: float | None
    """In `unit`, like the limits. None if it was never measured, which fails."""
    unit: str
    min: float | None
    max: float | None
    passed: bool
    requirement: str | None = None

    @property
    def spelt_unit(self) -> str:
        return spell_unit(self.unit)

    @property
    def spelt_value(self) -> str:
        if (value := self.value) is None:
            return "not measured"
        # A value that just misses its limit must not be rounded to look as if it met it.
        spellings = (f"{value:.{digits}g}" for digits in range(4, 18))
        honest = next(
            text for text in spellings if self._admits(float(text)) == self._admits(value)
        )
        return f"{honest} {self.spelt_unit}".strip()

    @property
    def spelt_limits(self) -> str:
        if self.min is None or self.max is None:
            limits = f"at most {self.max:.8g}" if self.min is None else f"at least {self.min:.8g}"
        else:
            limits = f"{self.min:.8g} to {self.max:.8g}"
        return f"{limits} {self.spelt_unit}".strip()

    def _admits(self, value: float) -> bool:
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)


@dataclass(frozen=True)
class StepResult:
    name: str
    outcome: Literal["done", "failed", "aborted", "not run", "skipped"]
    start_s: float | None = None
    end_s: float | None = None


@dataclass(frozen=True)
class Durations:
    p50: float
    p99: float
    max: float


@dataclass(frozen=True)
class DeviceTiming:
    round_trip_us: Durations | None
    """Of a reading, in wall time. None for a model, which has no link."""
    sample_age_us: Durations | None
    """Of the reading that each tick used, on the run's clock."""
    sample_to_command_us: Durations | None = None
    """From the oldest sample that an actuator's command rests on, until it goes to the driver."""


@dataclass(frozen=True)
class Scheduling:
    """The loop's real-time priority, and the core that it is pinned to."""

    priority: int | None = None
    cpu: int | None = None


@dataclass(frozen=True)
class LoopSummary:
    rate_hz: float
    ticks: int
    missed: int
    lateness_p99_us: float
    failed_exchanges: dict[str, int]
    lateness_us: Durations | None
    tick_cost_us: Durations | None
    devices: dict[str, DeviceTiming]
    scheduling: Scheduling


@dataclass(frozen=True)
class PlantSummary:
    """What it costs the simulated body that some devices are real."""

    tachometer_noise_rad_s: dict[str, float]
    """Of each wheel that the body follows by its tachometer."""
    rate_noise_rad_s: float
    """What those tachometers add to the body's rate, as a root mean square."""
    angle_walk_rad_sqrt_s: float
    """How they would make the attitude wander, with no control to correct it."""
    turned_rad: tuple[float, float, float] | None
    """With a real gyro, how far the body turned about each axis, both ways counted."""
    gyro_felt_rad: tuple[float, float, float] | None
    """How much of that the table gave the gyro. The rest was added in software."""


@dataclass(frozen=True, kw_only=True)
class RunFacts:
    format: int = FORMAT_VERSION
    procedure: str
    profile: str
    description: str
    started_utc: datetime
    seed: int
    clock: str
    rate_hz: float
    operator: str | None
    serials: dict[str, str]
    parameters: dict[str, Any]
    devices: dict[str, DeviceChoice]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class RunHeader(RunFacts):
    """What is known before the first tick. The record holds it, so a cut-off one has it too."""

    steps: list[str]
    checks: list[CheckResult]


@dataclass(frozen=True, kw_only=True)
class RunResult(RunFacts):
    verdict: Verdict
    cause: str | None
    """Why the run ended early, if it did."""
    simulated_s: float
    wall_s: float
    loop: LoopSummary
    steps: list[StepResult]
    checks: list[CheckResult]
    not_confirmed_safe: dict[str, str]
    plant: PlantSummary | None = None
    """None unless a simulated body was flown with a real wheel or gyro."""
    confirmed_safe: dict[str, str] = field(default_factory=dict)
    """The state that the safe stop confirmed each of the other actuators in."""
    final_state: str | None = None
    """Both of those in one line, which is the run's closing message."""
    record_failure: str | None = None
    """Why the run could not be kept whole, if it could not."""


def as_json(value: object) -> Any:
    """Dataclasses and dates as the plain values that a record holds."""
    return orjson.loads(orjson.dumps(value, option=orjson.OPT_UTC_Z))
