import numpy as np
import pytest
from scipy.optimize import linprog

from bench.control import Allocator, WheelLimits, spans_three_axes

LIMITS = WheelLimits(inertia_kg_m2=0.02, max_torque_nm=0.1, max_speed_rad_s=500.0)


def random_array(count, seed):
    random = np.random.default_rng(seed)
    axes = random.normal(size=(count, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    return axes, Allocator([tuple(axis) for axis in axes], [LIMITS] * count), random


@pytest.mark.parametrize("count", [3, 4, 6])
def test_a_small_torque_is_shared_by_least_squares(count):
    axes, allocator, random = random_array(count, seed=count)
    wanted = random.normal(size=3) * 1e-4
    torques, delivered = allocator.allocate(tuple(wanted), [0.0] * count)
    assert delivered == 1.0
    assert torques == pytest.approx(np.linalg.pinv(-axes.T) @ wanted)


@pytest.mark.parametrize("seed", range(30))
def test_saturation_shortens_the_torque_without_turning_it(seed):
    count = 3 + seed % 4
    axes, allocator, random = random_array(count, seed)
    wanted = random.normal(size=3) * 5
    torques, delivered = allocator.allocate(tuple(wanted), [0.0] * count)
    assert -axes.T @ torques == pytest.approx(delivered * wanted)
    assert np.abs(torques).max() == pytest.approx(0.1)

    plain_scaling = 0.1 / np.abs(np.linalg.pinv(axes.T) @ wanted).max()
    best = -linprog(
        [0] * count + [-1],
        A_eq=np.column_stack([axes.T, wanted]),
        b_eq=[0, 0, 0],
        bounds=[(-0.1, 0.1)] * count + [(0, None)],
    ).fun
    assert plain_scaling - 1e-12 <= delivered <= best + 1e-9


def test_the_others_take_over_from_a_wheel_at_top_speed():
    axes = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
    allocator = Allocator([tuple(axis) for axis in axes], [LIMITS] * 4)
    torques, delivered = allocator.allocate((0.0, 0.0, -0.05), [500.0, 0.0, 0.0, 0.0])
    assert (torques[0], delivered) == (0.0, 1.0)
    assert -axes.T @ torques == pytest.approx([0, 0, -0.05])


def test_wheels_in_one_plane_are_refused():
    with pytest.raises(ValueError, match="span"):
        Allocator([(1, 0, 0), (0, 1, 0), (0.6, 0.8, 0)], [LIMITS] * 3)


def test_axes_span_three_dimensions_when_their_least_singular_value_says_so():
    random, verdicts = np.random.default_rng(4), set()
    for _ in range(300):
        count = random.integers(4, 7)
        angles = np.linspace(0, np.pi, count, endpoint=False)
        flat = np.column_stack([np.cos(angles), np.sin(angles), random.normal(0, 0.025, count)])
        axes = flat / np.linalg.norm(flat, axis=1)[:, None] @ np.linalg.qr(random.random((3, 3)))[0]
        tilt_deg = np.degrees(np.arcsin(np.linalg.svd(axes)[1][-1] / np.sqrt(count)))
        verdicts.add(verdict := spans_three_axes([tuple(axis) for axis in axes.tolist()]))
        assert verdict == (tilt_deg > 1)
    assert verdicts == {True, False}
