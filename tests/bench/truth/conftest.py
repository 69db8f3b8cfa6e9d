import tomllib
from itertools import count

import numpy as np
import pytest

from bench.files import load_document
from bench.procedure import load_plan, run_plan
from bench.record import Record


@pytest.fixture
def ideal():
    """The shipped CubeSat as plain data, with no friction and no noise."""
    profile = tomllib.loads(load_document("cube3u", "profile").text)
    profile["wheel_defaults"]["model"] = {}
    profile["gyro"]["model"] = {}
    profile["spacecraft"]["model"] = {}
    profile["star_tracker"] |= {"noise_arcsec": 0, "model": {}}
    return profile


class Flight:
    def __init__(self, result, folder):
        self.result, self.folder, record = result, folder, Record(folder)
        self.events = list(record.events())
        self._ticks = list(record.ticks())

    def __getitem__(self, column):
        """A column, or with `*` in its name the three of a vector."""
        if "*" in column:
            return np.column_stack([self[column.replace("*", axis)] for axis in "xyz"])
        return np.array([tick[column] for tick in self._ticks], dtype=float)

    def arcsec(self, channel):
        return 3600 * np.degrees(self[f"{channel}_rad"])


@pytest.fixture
def fly(procedure, toml_file, tmp_path):
    numbers = count()

    async def run(profile, *steps, keys=None, backend="model", **options):
        plan = load_plan(procedure(*steps, **(keys or {})), toml_file("bench", profile))
        folder = tmp_path / f"run{next(numbers)}"
        return Flight(await run_plan(plan, backend=backend, out=folder, **options), folder)

    return run
