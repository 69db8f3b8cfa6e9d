"""Mistakes and doubts in what a profile's `model` tables say together."""

from collections.abc import Iterator, Sequence

import numpy as np

from bench.arrays import Array
from bench.files import Problem, did_you_mean
from bench.profile.devices import GimbalEntry, WheelEntry
from bench.profile.spacecraft import SpacecraftTable, StarTrackerTable

_MAX_INITIAL_RATE_DEG_S = 720.0
# Modes that left the hub less of its inertia than this would ring too fast to be followed.
_MIN_HUB_SHARE = 1e-3
# Up to this, leaving out the body's effect on its rotors changes a tracking error by a few percent.
_MAX_ROTOR_SHARE = 0.02


def body_problems(spacecraft: SpacecraftTable, wheels: Sequence[WheelEntry]) -> Iterator[Problem]:
    model, key = spacecraft.model, ("spacecraft", "model")
    if np.linalg.norm(model.initial_rate_deg_s) > _MAX_INITIAL_RATE_DEG_S:
        remedy = f"give at most {_MAX_INITIAL_RATE_DEG_S:g} deg/s in all."
        yield Problem((*key, "initial_rate_deg_s"), remedy)
    for index, wheel in enumerate(wheels):
        if abs(wheel.model.initial_speed_rad_s) > wheel.max_speed_rad_s:
            where = ("wheel", index, "model", "initial_speed_rad_s")
            yield Problem(where, "keep it within max_speed_rad_s.")
    if (inertia := spacecraft.true_inertia_kg_m2) is None:
        for name in ("initial_rate_deg_s", "torque_nm", "gravity_gradient", "mode"):
            if getattr(model, name) != getattr(type(model)(), name):
                yield Problem((*key, name), "needs the spacecraft's inertia_kg_m2. Add it.")
        return
    hub = np.array(inertia) - _rotors(wheels)
    if np.linalg.eigvalsh(hub)[0] <= 0.0:
        message = "is less than the wheels' own. Give the inertia with the wheels locked."
        yield Problem((*key[: 2 if model.inertia_kg_m2 else 1], "inertia_kg_m2"), message)
        return
    for index, mode in enumerate(model.mode):
        hub -= np.outer(mode.coupling_sqrt_kg_m, mode.coupling_sqrt_kg_m)
        if np.linalg.eigvalsh(hub - _MIN_HUB_SHARE * np.array(inertia))[0] <= 0.0:
            yield Problem(
                (*key, "mode", index, "coupling_sqrt_kg_m"),
                "its square is a part of the vehicle's inertia, and the modes so far leave the "
                "body none. Lower it, or give the inertia with the appendages included.",
            )
            return


def plant_warnings(spacecraft: SpacecraftTable, wheels: Sequence[WheelEntry]) -> Iterator[str]:
    inertia = spacecraft.true_inertia_kg_m2
    if inertia is None or spacecraft.body != "simulated":
        return
    torqued = _rotors([wheel for wheel in wheels if wheel.command == "torque"])
    if (
        share := np.linalg.eigvals(np.linalg.solve(inertia, torqued)).real.max()
    ) > _MAX_ROTOR_SHARE:
        yield (
            f"The rotors are {share:.0%} of the vehicle's inertia about one axis. The bench's "
            "wheels do not feel the body turn, so in flight a torque would turn it more than here, "
            "by about as much."
        )


def _rotors(wheels: Sequence[WheelEntry]) -> Array:
    """Their true inertia about their spin axes, in body axes."""
    total = np.zeros((3, 3))
    for wheel in wheels:
        axis = wheel.model.axis or wheel.axis
        total += (wheel.model.inertia_kg_m2 or wheel.inertia_kg_m2) * np.outer(axis, axis)
    return total


def gimbal_problems(gimbal: GimbalEntry) -> Iterator[Problem]:
    overtravel_deg = gimbal.model.overtravel_deg
    for name, axis in (("azimuth", gimbal.azimuth), ("elevation", gimbal.elevation)):
        key = f"initial_{name}_deg"
        low, high = axis.min_deg - overtravel_deg, axis.max_deg + overtravel_deg
        if (start := getattr(gimbal.model, key)) is not None and not low <= start <= high:
            remedy = f"keep it between the hard stops, at {low:g} and {high:g}."
            yield Problem(("gimbal", "model", key), remedy)


def tracker_problems(tracker: StarTrackerTable, constraints: Sequence[str]) -> Iterator[Problem]:
    for index, name in enumerate(tracker.model.blinded_by):
        if name not in constraints:
            message = f"{name!r} is not a constraint. {did_you_mean(name, constraints)}"
            yield Problem(("star_tracker", "model", "blinded_by", index), message)
