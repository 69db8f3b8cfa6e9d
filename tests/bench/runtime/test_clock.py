import numpy as np
import pytest

from bench.runtime.scheduling.clock import Pacer, RealClock, VirtualClock
from bench.runtime.scheduling.histogram import Microseconds


async def test_deadlines_are_absolute_and_missed_ones_are_not_made_up():
    clock = VirtualClock()
    pacer = Pacer(clock, 100)
    times = []
    for work_s in (0.004, 0.009, 0.035, 0.001, 0.0):
        times.append(await pacer.wait())
        await clock.sleep_until(clock.now() + work_s)
    assert times == pytest.approx([0.0, 0.01, 0.02, 0.05, 0.06])
    assert pacer.missed == 2


async def test_the_real_clock_never_wakes_early():
    clock = RealClock()
    for deadline_s in (0.0015, 0.003, 0.0042):
        await clock.sleep_until(deadline_s)
        assert clock.now() >= deadline_s


def test_percentiles_are_within_two_percent():
    samples = np.random.default_rng(1).lognormal(-8, 1, 10_000)
    histogram = Microseconds()
    for sample in samples:
        histogram.add(sample)
    for percent in (50, 99):
        exact = np.percentile(samples, percent, method="inverted_cdf") * 1e6
        assert exact <= histogram.percentile(percent) <= exact * 1.021
