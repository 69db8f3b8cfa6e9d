"""What each register of a device is for. Drivers and emulators work from the same map."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from drivers.modbus_map.register import Register


class Constant(NamedTuple):
    register: Register
    value: int


class Flag(NamedTuple):
    """Set when any bit of `mask` is."""

    register: Register
    mask: int


class Switch(NamedTuple):
    register: Register
    on: int
    off: int | None
    """None for a command that clears itself."""
    reads_back: bool = True


class Mode(NamedTuple):
    register: Register
    torque: int
    speed: int


class Watchdog(NamedTuple):
    register: Register
    """Arms the watchdog when the timeout is written to it."""
    timeout_s: float
    heartbeat: Register | None = None
    """Written with a changing count. Without one, any request feeds the watchdog."""


@dataclass(frozen=True)
class Supervision:
    """The device's id, and the optional registers that any kind of device may have."""

    device_id: int
    identity: Constant | None = None
    alarm: Flag | None = None
    enable: Switch | None = None
    stop: Switch | None = None
    watchdog: Watchdog | None = None
    single_writes: bool = False
    """Whether a lone register is written by function 6 rather than 16."""
    housekeeping: Mapping[str, Register] = field(default_factory=dict, hash=False)

    def witnesses(self) -> list[Register]:
        """Settings that a restart undoes, best first."""
        found = [self.enable.register] if self.enable and self.enable.reads_back else []
        return [*found, self.watchdog.register] if self.watchdog else found


@dataclass(frozen=True)
class WheelMap:
    supervision: Supervision
    speed: Register
    torque_command: Register | None = None
    speed_command: Register | None = None
    mode: Mode | None = None

    def __post_init__(self) -> None:
        if not (self.torque_command or self.speed_command):
            raise ValueError("the wheel takes no command. Give torque_command or speed_command")
        if bool(self.torque_command and self.speed_command) != bool(self.mode):
            raise ValueError(
                "mode chooses between torque_command and speed_command. "
                "Give all three, or one command alone"
            )
        if not (self.torque_command or self.supervision.enable or self.supervision.stop):
            raise ValueError(
                "nothing can switch the motor off. Give enable, stop or torque_command"
            )


@dataclass(frozen=True)
class AxisMap:
    supervision: Supervision
    max_rate_rad_s: float
    max_accel_rad_s2: float
    position: Register
    target: Register
    speed_command: Register
    rate: Register | None = None
    moving: Flag | None = None
    acceleration: Register | None = None
    start: Constant | None = None
    """Without one, writing the target starts the move."""
    start_release: int | None = None
    """Written to `start` before each move, for a drive that starts on a rising edge."""

    def __post_init__(self) -> None:
        if not (self.rate or self.moving):
            raise ValueError("nothing shows that the axis is at rest. Give rate or moving")
        start, stop = self.start, self.supervision.stop
        if start and stop and start.register == stop.register and self.start_release == stop.on:
            raise ValueError("start's release is the stop command. Give the code that does nothing")

    def feedback(self) -> list[Register]:
        optional = (self.rate, self.moving.register if self.moving else None)
        return [self.position, *(register for register in optional if register)]


@dataclass(frozen=True)
class GyroMap:
    supervision: Supervision
    rates: tuple[Register, Register, Register]
    range_rad_s: float = inf
