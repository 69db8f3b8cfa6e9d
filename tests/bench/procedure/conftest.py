import numpy as np
import pytest

from bench.procedure import load_plan, run_plan
from bench.record import Record


@pytest.fixture
def fly(tmp_path):
    async def run(procedure, profile=None, backend="model", **options):
        return await run_plan(
            load_plan(procedure, profile), backend=backend, out=tmp_path / "run", **options
        )

    return run


@pytest.fixture
def moved(tmp_path):
    """The actuators that the last run drove, or whose position changed or speed rose in it."""

    def read():
        ticks = list(Record(tmp_path / "run").ticks())

        def column(name):
            return np.array([tick[name] for tick in ticks], dtype=float)

        found = set()
        for name in (key.removesuffix("_torque_nm") for key in ticks[0] if "_torque_nm" in key):
            speeds = np.abs(column(f"{name}_rad_s"))
            if np.nan_to_num(column(f"{name}_torque_nm")).any() or speeds.max() > speeds[0]:
                found.add(name)
        axes = {"gimbal_azimuth_rad", "gimbal_elevation_rad"} & ticks[0].keys()
        return found | {"gimbal" for axis in axes if np.ptp(column(axis)) > 0}

    return read
