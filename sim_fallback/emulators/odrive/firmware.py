"""The properties, factory settings and error bits of each firmware.

They are taken from the maker's sources and not from the driver, so that a mistake there shows:
for 0.5 `odrive-interface.yaml` and the headers in `MotorControl`, and for 0.6 the property list of
0.6.10 and `ODriveEnums.h`.
"""

from math import inf
from typing import Final, NamedTuple

Properties = dict[str, int | float]
Bits = dict[str, int]
Version = tuple[int, int, int]

IDLE: Final = 1
CLOSED_LOOP: Final = 8
TORQUE_CONTROL: Final = 1
VELOCITY_CONTROL: Final = 2
POSITION_CONTROL: Final = 3
NEWEST_REVISION: Final = {"0.5": 6, "0.6": 10}

MODE: Final = "controller.config.control_mode"
VEL_LIMIT: Final = "controller.config.vel_limit"
VEL_GAIN: Final = "controller.config.vel_gain"
VEL_INTEGRATOR_GAIN: Final = "controller.config.vel_integrator_gain"

_BOARD: Properties = {
    "vbus_voltage": 24.087744,
    "ibus": 0.0,
    "config.dc_max_negative_current": -0.01,
}
_AXIS: Properties = {
    "requested_state": 0,
    "current_state": IDLE,
    "config.startup_closed_loop_control": 0,
    "config.enable_watchdog": 0,
    "config.watchdog_timeout": 0.0,
    "controller.input_pos": 0.0,
    "controller.input_vel": 0.0,
    "controller.input_torque": 0.0,
    "controller.config.input_mode": 1,
    "motor.fet_thermistor.temperature": 31.5,
    MODE: POSITION_CONTROL,
    VEL_GAIN: 1 / 6,
    VEL_INTEGRATOR_GAIN: 2 / 6,
}
READ_ONLY: Final = (
    "vbus_voltage",
    "ibus",
    "fw_version_",
    "current_state",
    "active_errors",
    "disarm_reason",
    "motor.is_calibrated",
    "motor.effective_current_lim",
    "motor.fet_thermistor.temperature",
    "encoder.is_ready",
)
UNSIGNED_INTS: Final = (
    "error",
    "encoder.error",
    "controller.error",
    "current_state",
    "requested_state",
    "controller.config.input_mode",
    MODE,
)
"""What 0.5.3 prints with a trailing `d`. The motor's error is wider, and flags are narrower."""


class Firmware(NamedTuple):
    axes: int
    board: Properties
    axis: Properties
    estimates: str
    """What stands before `vel_estimate` and `pos_estimate`."""
    torque_limits: tuple[str, ...]
    torque_constant: str
    current_limit: str
    limits_speed: str
    brake_resistor: str
    calibrated: tuple[str, ...]
    errors: tuple[str, ...]
    blocking_errors: tuple[str, ...]
    """Only these keep the loop from closing."""
    watchdog: Bits
    uncalibrated: Bits
    encoder_unready: Bits
    overspeed: Bits
    overheated: Bits
    regeneration: Bits
    board_regeneration: Bits
    trips_when_idle: bool
    """Whether overspeed is also an error with the motor off, once the loop has been closed."""


def firmware_of(version: Version) -> Firmware:
    return _series_6() if version >= (0, 6, 0) else _series_5(version[2])


def _series_5(revision: int) -> Firmware:
    def with_axis_bit(part: Bits, bit: int) -> Bits:
        return part if 2 <= revision <= 4 else part | {"error": bit}

    errors = ("error", "motor.error", "encoder.error", "controller.error")
    mode = "torque" if revision >= 3 else "current"
    limits_speed = f"controller.config.enable_{mode}_mode_vel_limit"
    board: Properties = {"error": 0, "config.enable_brake_resistor": 0} if revision >= 2 else {}
    axis: Properties = {
        "motor.config.torque_lim": inf,
        "motor.config.torque_constant": 0.04,
        "motor.config.current_lim": 10.0,
        "motor.effective_current_lim": 10.0,
        "motor.is_calibrated": 0,
        "encoder.is_ready": 0,
        VEL_LIMIT: 2.0,
        limits_speed: 1,
    }
    return Firmware(
        axes=2,
        board=_BOARD | board,
        axis=_AXIS | axis | dict.fromkeys(errors, 0),
        estimates="encoder.",
        torque_limits=("motor.config.torque_lim",),
        torque_constant="motor.config.torque_constant",
        current_limit="motor.config.current_lim",
        limits_speed=limits_speed,
        brake_resistor="config.enable_brake_resistor",
        calibrated=("motor.is_calibrated", "encoder.is_ready"),
        errors=errors,
        blocking_errors=("error",),
        watchdog={"error": 0x800},
        uncalibrated={"error": 0x1},
        encoder_unready=with_axis_bit({"motor.error": 0x4000000}, 0x40),
        overspeed=with_axis_bit({"controller.error": 0x1, "motor.error": 0x10000000}, 0x200),
        overheated=with_axis_bit({"motor.error": 0x20000}, 0x40),
        regeneration=with_axis_bit({"motor.error": 0x1000000}, 0x40),
        board_regeneration={"error": 0x8} if revision >= 2 else {},
        trips_when_idle=True,
    )


def _series_6() -> Firmware:
    errors = ("active_errors", "disarm_reason")
    limits_speed = "controller.config.enable_torque_mode_vel_limit"
    calibrated = ("config.motor.phase_resistance_valid", "config.motor.phase_inductance_valid")
    axis: Properties = {
        "config.torque_soft_min": -inf,
        "config.torque_soft_max": inf,
        "config.init_torque": 0.0,
        "config.motor.torque_constant": 0.04,
        "config.motor.current_soft_max": 10.0,
        VEL_LIMIT: 10.0,
        limits_speed: 1,
    }
    return Firmware(
        axes=1,
        board=_BOARD,
        axis=_AXIS | axis | dict.fromkeys(errors + calibrated, 0),
        estimates="",
        torque_limits=("config.torque_soft_min", "config.torque_soft_max"),
        torque_constant="config.motor.torque_constant",
        current_limit="config.motor.current_soft_max",
        limits_speed=limits_speed,
        brake_resistor="",  # The board that the property list is from has none.
        calibrated=calibrated,
        errors=errors,
        blocking_errors=errors,
        watchdog=dict.fromkeys(errors, 0x1000000),
        uncalibrated={},
        encoder_unready={},
        overspeed={"disarm_reason": 0x8000},
        overheated=dict.fromkeys(errors, 0x2000),
        regeneration={"disarm_reason": 0x800},
        board_regeneration={},
        trips_when_idle=False,
    )
