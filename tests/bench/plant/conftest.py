import numpy as np
import pytest

from bench.procedure import load_plan, run_plan
from bench.record import Record


class Run:
    def __init__(self, result, folder):
        self.result = result
        self._ticks = list(Record(folder).ticks())
        self.time_s = self.columns("t_s")[:, 0]

    def columns(self, pattern, parts=("",)):
        names = [pattern.format(part) for part in parts]
        return np.array([[tick[name] for name in names] for tick in self._ticks], dtype=float)


@pytest.fixture
def fly(toml_file, procedure, tmp_path_factory):
    """Run steps on a profile's models, as a user would, and read the record back."""

    async def run(profile, *steps, verdict="pass"):
        plan = load_plan(procedure(*steps), toml_file("profile", profile))
        folder = tmp_path_factory.mktemp("flight") / "run"
        result = await run_plan(plan, backend="model", out=folder, seed=1)
        assert result.verdict == verdict, result
        return Run(result, folder)

    return run
