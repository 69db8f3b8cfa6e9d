"""Whether a drive, as it is set up, can run the wheel. Nothing here changes a setting."""

import logging
from math import inf, sqrt, tau
from typing import NamedTuple

from drivers.errors import DeviceError
from drivers.odrive.axis import Axis
from drivers.odrive.codec import Shape

_log = logging.getLogger(__name__)

# The drive trips at this multiple of its speed limit, on 0.5 even with the motor off.
_OVERSPEED = 1.2
_TORQUE_ROUNDING = 0.99
# Braking that trips the drive within this share of the speed range is refused.
_USELESS_BRAKING = 0.1
# The share of the speed range over which the drive may fade the torque out without a warning.
_TOLERATED_FADE = 0.1
# A slower speed loop trails its setpoints by over 0.2 s. A faster one nears the factory bandwidth
# of the current loop and of the speed estimate, 1000 rad/s, and rings.
_MIN_BANDWIDTH_RAD_S, _MAX_BANDWIDTH_RAD_S, _ADVISED_BANDWIDTH_RAD_S = 5.0, 500.0, 20.0
_MIN_DAMPING = 0.7


class _Paths(NamedTuple):
    motor_ready: tuple[str, ...]
    encoder_ready: tuple[str, ...]
    torque_constant: str
    current_limit: str
    brake_resistor: str


_PATHS = {
    "0.5": _Paths(
        ("motor.is_calibrated",),
        ("encoder.is_ready",),
        "motor.config.torque_constant",
        "motor.effective_current_lim",
        "/config.enable_brake_resistor",
    ),
    "0.6": _Paths(
        ("config.motor.phase_resistance_valid", "config.motor.phase_inductance_valid"),
        (),
        "config.motor.torque_constant",
        "config.motor.current_soft_max",
        "/config.brake_resistor0.enable",
    ),
}


async def check_set_up(axis: Axis, max_torque_nm: float, max_speed_rad_s: float) -> None:
    """Raises one DeviceError that lists all there is to put right."""
    problems = [
        *await _start_problems(axis),
        await _current_problem(axis, max_torque_nm),
        await _braking_problem(axis, max_torque_nm, max_speed_rad_s),
    ]
    if abs(speed_rad_s := await axis.speed_turns_s() * tau) > _OVERSPEED * max_speed_rad_s:
        problems.append(
            f"it is turning at {speed_rad_s:.4g} rad/s, so a limit of {max_speed_rad_s:g} would "
            "trip it; let it slow down"
        )
    if found := [problem for problem in problems if problem]:
        raise DeviceError(f"{axis.name} cannot run this wheel: {'. Also, '.join(found)}")
    gain = await axis.real("controller.config.vel_gain")
    if gain * max_speed_rad_s / tau * _TOLERATED_FADE < max_torque_nm:
        _log.warning(
            "%s has a vel_gain of only %g, so it fades torque out well below its speed limit",
            axis.name,
            gain,
        )


async def speed_loop_problem(axis: Axis, inertia_kg_m2: float) -> str | None:
    """The loop is a PI controller on a pure inertia, with gains per turn."""
    gain = await axis.real("controller.config.vel_gain")
    integral_gain = await axis.real("controller.config.vel_integrator_gain")
    inertia = inertia_kg_m2 * tau
    damping = gain / (2.0 * sqrt(integral_gain * inertia)) if integral_gain > 0.0 else inf
    if not gain / inertia >= _MIN_BANDWIDTH_RAD_S:
        fault = "too slow"
    elif gain / inertia > _MAX_BANDWIDTH_RAD_S:
        fault = "too fast to be stable"
    elif damping < _MIN_DAMPING or not integral_gain >= 0.0:
        fault = "poorly damped"
    else:
        return None
    advised = _ADVISED_BANDWIDTH_RAD_S * inertia
    return (
        f"{axis.name} cannot follow a speed: with vel_gain {gain:g} and vel_integrator_gain "
        f"{integral_gain:g}, its loop is {fault} for {inertia_kg_m2:g} kg m2; tune them, starting "
        f"from {advised:.3g} and {advised * _ADVISED_BANDWIDTH_RAD_S / 4:.3g}"
    )


async def _start_problems(axis: Axis) -> list[str]:
    paths, problems = _PATHS[axis.firmware.name], []
    if await axis.integer("config.startup_closed_loop_control"):
        problems.append(
            "it starts in closed loop, so a reboot would go unnoticed and leave it with no "
            "watchdog; clear config.startup_closed_loop_control"
        )
    if 0 in [await axis.optional(path) for path in paths.motor_ready]:
        problems.append("its motor is not calibrated; calibrate it with odrivetool")
    if 0 in [await axis.optional(path) for path in paths.encoder_ready]:
        problems.append(
            "its encoder is not ready, as an incremental one is not after each power-up; run the "
            "index search or the offset calibration with odrivetool, which turns the wheel"
        )
    if axis.firmware.name == "0.6":
        torque_nm = await axis.optional("config.init_torque", Shape.REAL)
        if torque_nm and abs(torque_nm) > 0.0:  # NaN means that none is set.
            problems.append(f"it starts with {torque_nm:g} N m; set config.init_torque to 0")
    return problems


async def _current_problem(axis: Axis, max_torque_nm: float) -> str | None:
    paths = _PATHS[axis.firmware.name]
    current_a = await axis.real(paths.current_limit)
    nm_per_a = await axis.real(paths.torque_constant)
    if current_a * nm_per_a >= _TORQUE_ROUNDING * max_torque_nm:
        return None
    return (
        f"its current limit of {current_a:g} A at {nm_per_a:g} N m/A gives "
        f"{current_a * nm_per_a:.3g} N m, under max_torque_nm = {max_torque_nm:g}; "
        "correct the limit, torque_constant or max_torque_nm"
    )


async def _braking_problem(axis: Axis, max_torque_nm: float, max_speed_rad_s: float) -> str | None:
    if await axis.optional(_PATHS[axis.firmware.name].brake_resistor):
        return None
    limit_a = await axis.real("/config.dc_max_negative_current")
    # The motor's losses are left out, so the drive trips at a somewhat higher speed.
    trips_rad_s = max(-limit_a, 0.0) * await axis.real("/vbus_voltage") / max_torque_nm
    problem = (
        f"with no brake resistor and config.dc_max_negative_current = {limit_a:g} A, full braking "
        f"can trip it from {trips_rad_s:.3g} rad/s; enable a brake resistor, or allow the current "
        "that the supply can take back"
    )
    if trips_rad_s < _USELESS_BRAKING * max_speed_rad_s:
        return problem
    if trips_rad_s < max_speed_rad_s:
        _log.warning("%s: %s", axis.name, problem)
    return None
