"""A seeded slice of the matrix. tests/benchmarks/fault_matrix.py runs all of it."""

from random import Random

import pytest

from bench.procedure import load_plan, run_plan
from bench.runtime.safety import safe_stop
from tests.bench.faults.matrix import DRIVERS, every_cell, profile_with, run_cell


def covering_slice():
    """Every driver, and every fault both brief and lasting, at least once."""
    cells = list(every_cell())
    Random(1).shuffle(cells)
    by_driver = {(cell.kind, cell.driver): cell for cell in cells}
    by_fault = {(cell.fault, cell.is_brief): cell for cell in cells}
    return sorted({*by_driver.values(), *by_fault.values()})


@pytest.mark.parametrize("cell", covering_slice(), ids=str)
async def test_a_fault_is_ridden_through_or_ends_in_a_safe_stop(cell, tmp_path, monkeypatch):
    monkeypatch.setattr(safe_stop, "_DEADLINE_S", 1.0)
    if await run_cell(cell, tmp_path) is None:
        assert cell.fault in ("alarm", "reboot", "echo")


@pytest.mark.parametrize(("kind", "driver"), [(k, d) for k in DRIVERS for d in DRIVERS[k]])
async def test_every_driver_flies_cleanly_when_nothing_is_wrong(
    kind, driver, toml_file, procedure, tmp_path
):
    def last(channel, **limits):
        return [{"name": channel, "channel": channel, "statistic": "last", **limits}]

    nod = {"do": "gimbal", "elevation_deg": -3, "rate_deg_s": 10}
    steps = procedure(
        {
            "do": "spin",
            "wheel": 1,
            "speed_rad_s": -2,
            "duration_s": 0.7,
            "check": last("wheel1", min_rad_s=-2.1, max_rad_s=-1.9),
        },
        nod | {"azimuth_deg": 6, "check": last("gimbal_azimuth", min_deg=5.9, max_deg=6.1)},
        nod | {"azimuth_deg": 3, "settle_s": 0.2, "check": last("gyro_disagreement", max_deg=0.2)},
    )
    plan = load_plan(steps, toml_file("bench", profile_with(kind, driver, timeout_s=0.25)))
    result = await run_plan(plan, out=tmp_path / "run")
    assert (result.verdict, result.not_confirmed_safe, result.cause) == ("pass", {}, None)
    assert not any(result.loop.failed_exchanges.values())
