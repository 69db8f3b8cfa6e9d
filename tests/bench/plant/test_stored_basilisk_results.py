"""Needs the `benchmark` extra."""

import json

import pytest

from tests.benchmarks.plant_cases import CASES, STORED

pytest.importorskip("Basilisk")

from tests.benchmarks.basilisk_plant import results


@pytest.mark.parametrize("name", CASES)
def test_the_stored_results_are_what_basilisk_gives(name):
    document = json.loads(STORED.read_text())
    remedy = f"if the flight software or a case has changed, run: {document['command']}"

    for measure, value in results(name).items():
        assert value == pytest.approx(document["cases"][name][measure], rel=1e-4, abs=2e-4), remedy
