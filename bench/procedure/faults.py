"""Faults to inject into simulated devices, at a time or on a condition."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from bench.files import NonNegative, Positive, Problem, Table, Vector, did_you_mean, refuse, within
from bench.procedure.checks import Condition
from bench.profile import AnyDeviceEntry, GimbalEntry, GyroEntry, Profile, WheelEntry
from bench.record import Channel
from bench.runtime import Rig
from sim_fallback.faults import Direction, WireFaultKind

FaultKind = Literal[
    WireFaultKind,
    "unplug",
    "broker_loss",
    "dead",
    "friction",
    "stuck_encoder",
    "bias_step",
    "alarm",
    "reboot",
    "frozen",
    "misaligned",
]

EMULATOR_METHODS = {"alarm": "raise_alarm", "reboot": "reboot"}
WIRE_KINDS: tuple[WireFaultKind, ...] = get_args(WireFaultKind)
# TCP checks its own bytes and has no echo, and MQTT delivers whole messages.
_ON_TCP = ("drop", "delay", "duplicate", "split", "unplug")
_ON_MQTT = ("drop", "delay", "corrupt", "duplicate", "noise", "broker_loss")
_IN_MODELS = {
    WheelEntry: ("dead", "friction", "stuck_encoder"),
    GimbalEntry: ("stuck_encoder",),
    GyroEntry: ("bias_step",),
}
STAR_TRACKER = "star_tracker"
_IN_STAR_TRACKER = ("dead", "frozen", "misaligned")
_NEEDED_KEYS = {"friction": "friction_nm", "bias_step": "bias_deg_s", "misaligned": "offset_deg"}


def fault_kinds(entry: AnyDeviceEntry) -> tuple[str, ...]:
    """Those that apply to a device. Its emulator may still lack `alarm` or `reboot`."""
    driver = entry.driver
    on_wire: tuple[str, ...] = (*WIRE_KINDS, "unplug")
    if driver.transport == "mqtt":
        on_wire = _ON_MQTT
    elif driver.transport == "tcp" or getattr(driver, "link", None) == "tcp":
        on_wire = _ON_TCP
    return (*on_wire, *_IN_MODELS.get(type(entry), ()), "alarm", "reboot")


class Fault(Table):
    device: Annotated[str, AfterValidator(lambda name: name.strip().lower())]
    kind: FaultKind
    at_s: NonNegative = 0.0
    when: Condition | None = None
    """From `at_s` on, wait for the first tick at which this would pass."""
    count: Annotated[int, Field(ge=1)] | None = None
    duration_s: Positive | None = None
    direction: Direction = "replies"
    delay_s: Positive | None = None
    friction_nm: Positive | None = None
    bias_deg_s: Vector | None = None
    offset_deg: Vector | None = None

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> Self:
        needed = {_NEEDED_KEYS[self.kind]} if self.kind in _NEEDED_KEYS else set()
        allowed = {"friction": {"duration_s"}, "delay": {"delay_s"}}.get(self.kind, set()) | needed
        if self.kind in WIRE_KINDS:
            allowed |= {"count", "duration_s", "direction"}
        if self.device == STAR_TRACKER:
            allowed |= {"duration_s"}
        given = self.model_fields_set - {"device", "kind", "at_s", "when"}
        problems = [
            Problem((key,), f"is missing, and {self.kind} needs it. Add it.")
            for key in needed - given
        ]
        problems += [
            Problem((key,), f"does not go with {self.kind}. Remove it.")
            for key in sorted(given - allowed)
        ]
        if problems:
            refuse(*problems)
        return self

    @property
    def needs_emulator(self) -> bool:
        return not any(self.kind in kinds for kinds in (*_IN_MODELS.values(), _IN_STAR_TRACKER))

    def problems(self, profile: Profile, channels: Sequence[Channel]) -> Iterator[Problem]:
        by_device = {name: fault_kinds(entry) for name, entry in profile.devices.items()}
        if profile.spacecraft.body != "real":
            by_device[STAR_TRACKER] = _IN_STAR_TRACKER
        if (kinds := by_device.get(self.device)) is None:
            remedy = did_you_mean(self.device, by_device)
            yield Problem(("device",), f"{self.device!r} is not in the profile. {remedy}")
        elif self.kind not in kinds:
            yield Problem(
                ("kind",), f"does not apply to {self.device}. Choose from: {', '.join(kinds)}."
            )
        if self.when:
            yield from within(("when",), self.when.problems(channels))

    def rig_problems(self, rig: Rig) -> Iterator[Problem]:
        """What can be known only once the backends are chosen."""
        if self.device == STAR_TRACKER:  # It is always simulated.
            return
        backend = rig.choices[self.device].backend
        if backend == "hardware" or (backend == "model" and self.needs_emulator):
            message = f"is on the {backend} backend, where {self.kind} cannot be injected."
            yield Problem(("device",), f"{message} Use the emulator.")
        elif (made := rig.simulated.made.get(self.device)) is None or (
            self.needs_emulator and made.wire is None
        ):
            remedy = f'Open the bench with faulty=["{self.device}"].'
            yield Problem(("device",), f"{self.device} has no line for faults. {remedy}")
        elif self.kind == "broker_loss" and rig.simulated.embedded_broker is None:
            yield Problem(("kind",), "only the run's own broker can be stopped. Remove [mqtt].")
        elif (method := EMULATOR_METHODS.get(self.kind)) and not hasattr(made.emulator, method):
            yield Problem(
                ("kind",), f"{self.device}'s protocol has no {self.kind}. Choose another."
            )
