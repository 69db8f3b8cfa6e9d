import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.control import AttitudeEstimator
from drivers.rotation import IDENTITY


def test_the_gyro_bias_is_learned_while_turning():
    rate, bias = np.array([0.02, -0.05, 0.03]), np.array([1e-3, -2e-3, 5e-4])
    estimator = AttitudeEstimator(IDENTITY, bandwidth_rad_s=0.5)
    for tick in range(1, 2001):
        estimator.propagate(tuple(rate + bias), 0.02)
        truth = Rotation.from_rotvec(rate * tick * 0.02)
        if tick % 5 == 0:
            estimator.correct(tuple(truth.as_quat()))
    assert estimator.bias == pytest.approx(bias, abs=1e-7)
    assert estimator.rate == pytest.approx(rate, abs=1e-7)
    assert Rotation.from_quat(estimator.attitude).approx_equal(truth, atol=1e-6)


def test_a_fix_after_a_long_gap_does_not_overshoot():
    estimator = AttitudeEstimator(IDENTITY, bandwidth_rad_s=0.5)
    estimator.propagate((1e-3, 0.0, 0.0), 100.0)
    estimator.correct(IDENTITY)
    assert estimator.attitude == pytest.approx(IDENTITY)
