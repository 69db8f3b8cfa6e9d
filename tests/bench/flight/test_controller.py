"""The controller flies a plant written here, with SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.control import AttitudeController
from bench.guidance import EigenaxisSlew, Hold
from bench.motion import MotionLimits
from drivers.rotation import IDENTITY

INERTIA = np.array([[6.0, 0.5, -0.3], [0.5, 9.0, 0.2], [-0.3, 0.2, 4.0]])
DT = 0.01


def errors_flying(guidance, seconds, stored=(0.0, 0.0, 0.0), disturbance=0.0):
    controller = AttitudeController(tuple(map(tuple, INERTIA)), 1.5, 0.9)
    attitude, rate, stored = Rotation.identity(), np.zeros(3), np.array(stored)
    errors = []
    for time_s in np.arange(0, seconds, DT):
        command = guidance.at(time_s)
        errors.append((attitude.inv() * Rotation.from_quat(command.attitude)).magnitude())
        torque = np.array(
            controller.torque(command, tuple(attitude.as_quat()), tuple(rate), tuple(stored), DT)
        )
        accel = np.linalg.solve(
            INERTIA, torque + disturbance - np.cross(rate, INERTIA @ rate + stored)
        )
        attitude = attitude * Rotation.from_rotvec(rate * DT + accel * DT**2 / 2)
        rate, stored = rate + accel * DT, stored - torque * DT
    return np.degrees(errors)


def test_feed_forward_follows_a_slew_despite_stored_momentum():
    slew = EigenaxisSlew(IDENTITY, (0.5, -0.4, 0.7), MotionLimits((0.2,) * 3, (0.05,) * 3))
    assert errors_flying(slew, 10, stored=(3.0, -2.0, 1.0)).max() < 0.02


def test_a_command_with_its_sign_flipped_is_reached_the_short_way():
    goal = -Rotation.from_rotvec([0, 0, 0.3]).as_quat()
    errors = errors_flying(Hold(tuple(goal)), 5)
    assert errors.max() == pytest.approx(np.degrees(0.3))
    assert errors[-1] < 0.1 * errors[0]


def test_steady_friction_leaves_no_steady_error():
    errors = errors_flying(Hold(IDENTITY), 30, disturbance=0.01)
    assert errors[-1] < 0.02 * errors.max()
