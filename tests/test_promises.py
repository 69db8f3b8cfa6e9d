"""What was released goes on working: the API, the flags, and files in format 1.

Mend the product when one of these fails, never the list or the stored files.
"""

import json
import shutil
from pathlib import Path

import pytest

from bench.procedure import load_plan, run_plan
from bench.record import Record, export_csv, recorded_bytes
from bench.report import write_reports
from tests import promises

STORED = Path(__file__).parent / "data" / "format-1"


@pytest.fixture(scope="module")
def offered():
    return promises.offered()


def test_nothing_promised_is_gone(offered):
    assert promises.lacking(promises.promised(), offered) == []


def test_whatever_is_public_was_meant_to_be(offered):
    unlisted = promises.lacking(promises.meant(offered), promises.promised())
    assert unlisted == [], "Make these private, or promise them: python -m tests.promises"


def test_a_stored_record_opens_whole(tmp_path):
    run = shutil.copytree(STORED, tmp_path / "run")
    record, result = Record(run), json.loads((run / "result.json").read_text())
    assert result.items() <= record.result().items()
    assert export_csv(run, tmp_path / "ticks.csv") == result["loop"]["ticks"]
    assert list(record.ticks())[-1]["t_s"] == result["simulated_s"]
    assert [event.message for event in record.events() if event.kind == "step"] == [
        step["name"] for step in result["steps"]
    ]
    assert {message["device"] for message in recorded_bytes(record, None)} == {"gimbal"}
    write_reports(run)
    assert result["checks"][0]["name"] in (run / "report.html").read_text()


async def test_a_stored_profile_and_procedure_fly_as_they_did(tmp_path):
    record = Record(STORED)
    for name, text in record.attachments.items():
        (tmp_path / name).write_text(text)
    result = await run_plan(load_plan(tmp_path / "procedure.toml"), out=tmp_path / "run")
    then = {check["name"]: check["value"] for check in record.result()["checks"]}
    assert result.verdict == "pass"
    assert {check.name: check.value for check in result.checks} == pytest.approx(then, rel=0.05)
