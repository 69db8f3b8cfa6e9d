"""Flights with one defect each, as plain data, and the measures by which two plants are compared.

Nothing here comes from the product, so a reference built on it shares no mistake with a run.
"""

from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np
from sgp4.api import Satrec

STORED = Path(__file__).parents[1] / "data/closed-loop-basilisk.json"
ARCSEC = np.radians(1 / 3600)
ORBIT = {
    "start": datetime(2026, 6, 17, 1, 10, tzinfo=UTC),
    "tle": [
        "1 99999U 26001A   26168.00000000  .00001000  00000-0  50000-4 0  9997",
        "2 99999  28.5000  40.0000 0005000  90.0000 200.0000 15.22000000    13",
    ],
}
# These fractions start and end the coast between ticks. On a tick, rounding would decide.
SLEW = {"axis": [2, -1, 2], "angle_deg": 15, "rate_fraction": 0.85, "accel_fraction": 0.9}
CUBESAT = {
    "loop": {"rate_hz": 10},
    "spacecraft": {
        "inertia_kg_m2": [0.035, 0.035, 0.0075],
        "max_rate_deg_s": 3,
        "max_accel_deg_s2": 1,
    },
    "controller": {"bandwidth_rad_s": 1.5, "damping_ratio": 0.9},
    "estimator": {"bandwidth_rad_s": 0.5},
    "star_tracker": {"rate_hz": 4, "noise_arcsec": 0},
    "wheel_defaults": {
        "inertia_kg_m2": 2e-5,
        "max_torque_nm": 0.002,
        "max_speed_rad_s": 680,
        "rate_hz": 10,
        "driver": {"type": "nsp", "product": "RW4-12"},
    },
    "wheel": [{"axis": [1, 0, 0]}, {"axis": [0, 1, 0]}, {"axis": [0, 0, 1]}],
    "gyro": {"rate_hz": 10, "driver": {"type": "vn100"}},
}


def changed(profile, changes):
    """A copy with some dotted keys set. A number in a key is a place in a list."""
    profile = deepcopy(profile)
    for key, value in changes.items():
        *path, last = key.split(".")
        table = profile
        for part in path:
            table = table[int(part)] if part.isdigit() else table.setdefault(part, {})
        table[last] = deepcopy(value)
    return profile


# Its wheels start with net momentum, so that a slew brings out the gyroscopic torques.
SMALLSAT = changed(
    CUBESAT,
    {
        "loop.rate_hz": 20,
        "gyro.rate_hz": 20,
        "spacecraft.inertia_kg_m2": [[6.0, 0.2, -0.1], [0.2, 7.0, 0.15], [-0.1, 0.15, 5.0]],
        "spacecraft.initial_quaternion_xyzw": [0.1, -0.5, 0.7, 0.5],
        "wheel_defaults.inertia_kg_m2": 0.005,
        "wheel_defaults.max_torque_nm": 0.2,
        "wheel_defaults.rate_hz": 20,
        "wheel": [
            {"axis": [1, 1, 1], "model": {"initial_speed_rad_s": 100}},
            {"axis": [-1, 1, 1], "model": {"initial_speed_rad_s": -40}},
            {"axis": [-1, -1, 1], "model": {"initial_speed_rad_s": 70}},
            {"axis": [1, -1, 1], "model": {"initial_speed_rad_s": 20}},
        ],
    },
)


class Case(NamedTuple):
    profile: dict
    baseline: str | None = None
    """The same flight without the defect."""
    shows_in: str = "peak_tracking_arcsec"
    duration_s: float = 12.0


def _cubesat(changes, baseline="ideal", **keys):
    return Case(changed(CUBESAT, changes), baseline, **keys)


def _smallsat(changes, **keys):
    return Case(changed(SMALLSAT, changes), "four wheels", **keys)


_SPEED_MODE = {"wheel_defaults.command": "speed"}
_HEAVY_ROTOR = {"wheel_defaults.model.inertia_kg_m2": 2.4e-5}
# The loop is then unstable. The wide limit lets the flight go on to its end.
_SLOW_GYRO = {"gyro.rate_hz": 1, "gyro.stale_after_s": 3, "safety.max_tracking_error_deg": 90}
_SOFTER = {"controller.bandwidth_rad_s": 1.25}
_LAST = "last_tracking_arcsec"
_ESTIMATE = "peak_estimate_arcsec"
CASES = {
    "ideal": Case(CUBESAT),
    "gyro scale": _cubesat(
        {"gyro.model.scale_error_ppm": [20000, -10000, 5000]}, shows_in=_ESTIMATE
    ),
    "gyro mounting": _cubesat(
        {"gyro.model.mounting_xyzw": [0.01, 0.006, -0.008, 0.9999]}, shows_in=_ESTIMATE
    ),
    "gyro latency": _cubesat({"gyro.model.latency_s": 0.035}, shows_in=_ESTIMATE),
    "gyro at 5 Hz": _cubesat({"gyro.rate_hz": 5}, shows_in=_ESTIMATE),
    "gyro at 1 Hz": _cubesat(_SLOW_GYRO),
    "gyro at 1 Hz, speed mode": _cubesat(_SPEED_MODE | _SLOW_GYRO, "speed mode"),
    "tachometer noise": _cubesat(
        {"wheel_defaults.model.tachometer_noise_rad_s": 0.5236},
        shows_in="rms_tachometer_error_rad_s",
        duration_s=30.0,
    ),
    "speed mode": _cubesat(_SPEED_MODE, None),
    "tachometer scale, speed mode": _cubesat(
        _SPEED_MODE | {"wheel_defaults.model.tachometer_scale_ppm": 100_000}, "speed mode"
    ),
    "heavy rotor": _cubesat(_HEAVY_ROTOR, shows_in="top_wheel_rad_s"),
    "heavy rotor, speed mode": _cubesat(_SPEED_MODE | _HEAVY_ROTOR, "speed mode"),
    "wheel axis tilted": _cubesat({"wheel.0.model.axis": [1, 0.05, -0.08]}),
    "motor lag": _cubesat({"wheel_defaults.model.lag_s": 0.08}),
    "wheel latency": _cubesat({"wheel_defaults.model.latency_s": 0.06}),
    "wheel latency over a tick": _cubesat({"wheel_defaults.model.latency_s": 0.145}),
    "softer controller": _cubesat(_SOFTER, None),
    "wheels at 5 Hz": _cubesat(_SOFTER | {"wheel_defaults.rate_hz": 5}, "softer controller"),
    "heavy body": _cubesat(
        {
            "spacecraft.model.inertia_kg_m2": [
                [0.042, 0.002, -0.001],
                [0.002, 0.040, 0.0015],
                [-0.001, 0.0015, 0.009],
            ]
        }
    ),
    "steady torque": _cubesat({"spacecraft.model.torque_nm": [4e-5, -6e-5, 1e-5]}),
    "star tracker latency": _cubesat({"star_tracker.model.latency_s": 0.13}, shows_in=_ESTIMATE),
    "gravity gradient": _cubesat(
        {"spacecraft.model.gravity_gradient": True, "orbit": ORBIT},
        shows_in="momentum_gain_micro_nms",
    ),
    "four wheels": Case(SMALLSAT),
    "four wheels, one tilted": _smallsat({"wheel.2.model.axis": [-1, -0.8, 1.1]}, shows_in=_LAST),
    "four wheels, tachometer scale": _smallsat(
        {"wheel_defaults.model.tachometer_scale_ppm": 200_000}, shows_in=_LAST
    ),
    "four wheels, lag and latency": _smallsat(
        {"wheel_defaults.model.lag_s": 0.04, "wheel_defaults.model.latency_s": 0.03}
    ),
}


class Flight(NamedTuple):
    """A row for each tick."""

    time_s: np.ndarray
    tracking_error_rad: np.ndarray
    """The turn from the command to the body."""
    estimate_error_rad: np.ndarray
    wheel_speeds_rad_s: np.ndarray
    tachometers_rad_s: np.ndarray
    momentum_nms: np.ndarray


def measures(flight, duration_s):
    """The lists keep their signs, which a peak would lose."""
    flight = Flight(*[column[flight.time_s < duration_s + 1e-6] for column in flight])
    errors, speeds = flight.tracking_error_rad / ARCSEC, flight.wheel_speeds_rad_s
    size = np.linalg.norm(errors, axis=1)
    samples = np.searchsorted(flight.time_s, np.array([2.0, 4.0, 7.0]) - 1e-6)
    found = {
        "peak_tracking_arcsec": size.max(),
        "last_tracking_arcsec": size[-1],
        "tracking_at_2_4_7_s_arcsec": errors[samples].ravel(),
        "peak_estimate_arcsec": flight.estimate_error_rad.max() / ARCSEC,
        "top_wheel_rad_s": np.abs(speeds).max(),
        "wheels_at_4_s_rad_s": speeds[samples[1]],
        "rms_tachometer_error_rad_s": np.sqrt(np.mean((flight.tachometers_rad_s - speeds) ** 2)),
        "momentum_gain_micro_nms": 1e6 * (flight.momentum_nms[-1] - flight.momentum_nms[0]),
    }
    return {name: (np.round(value, 4) + 0.0).tolist() for name, value in found.items()}


def matrix(inertia):
    inertia = np.array(inertia, dtype=float)
    return inertia if inertia.ndim == 2 else np.diag(inertia)


def wheels_of(profile):
    """Each wheel's keys, with the defaults filled in."""
    shared = profile["wheel_defaults"]
    return [
        shared | wheel | {"model": shared.get("model", {}) | wheel.get("model", {})}
        for wheel in profile["wheel"]
    ]


def unit(vector):
    return np.array(vector) / np.linalg.norm(vector)


def orbit_states(orbit):
    """A function from the run's time to position and velocity: SI, and J2000 axes."""
    satellite = Satrec.twoline2rv(*orbit["tle"])
    day, fraction = erfa.dtf2d("UTC", *orbit["start"].timetuple()[:6])
    # Vallado et al., Revisiting Spacetrack Report #3, appendix C. It hardly changes in a run.
    from_teme = erfa.rz(erfa.eqeq94(day, fraction), erfa.pnm80(day, fraction)).T

    def at(time_s):
        _, position_km, velocity_km_s = satellite.sgp4(day, fraction + time_s / 86400)
        return 1e3 * from_teme @ position_km, 1e3 * from_teme @ velocity_km_s

    return at
