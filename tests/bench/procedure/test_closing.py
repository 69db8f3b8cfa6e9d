"""However a run ends, all that tells of it agrees, and a stalled disk holds nothing up."""

import asyncio
import json
import os
import signal
import threading
from contextlib import suppress
from xml.etree import ElementTree

import orjson
import pytest

from bench.console import Console
from bench.errors import InputError
from bench.procedure import Observers, RunObserver, load_plan, recording, run_plan
from bench.record import Record, writer
from bench.report import write_reports

SPIN = {"do": "spin", "wheel": 1, "speed_rad_s": 100, "duration_s": 0.4}
ENDLESS = SPIN | {"speed_rad_s": 1, "duration_s": 1e6}
STALLED = "the record cannot be written: the disk has stalled"


class Flight(RunObserver):
    """Calls `upset` at the first event of a kind, or else at 0.2 s."""

    def __init__(self, folder, procedure):
        self.folder, self._procedure = folder, procedure
        self.console, self.events, self.scribes = Console(), [], []

    async def fly(self, upset, step=SPIN, clock="virtual", on=None):
        self._pending, self._on = [upset], on
        observer, plan = Observers(self, self.console), load_plan(self._procedure(step))
        await run_plan(plan, backend="model", clock=clock, out=self.folder, observer=observer)

    def assembled(self, header, bench):
        self.bench = bench
        bench.loop.row_listeners.append(lambda row: self._strike(not self._on and row[0] >= 0.2))

    def event(self, event):
        self.events.append(event)
        self._strike(event.kind == self._on)

    def finished(self, result, folder):
        self.result = result

    def _strike(self, is_due):
        if is_due and self._pending:
            self._pending.pop()()

    def signal(self, number):
        self.scribes[0].send_signal(number)

    def assert_all_agree(self, verdict):
        result = json.loads((self.folder / "result.json").read_text())
        assert (result["verdict"], result["not_confirmed_safe"]) == (verdict, {})
        state = result["final_state"]
        assert state.startswith("wheel motors off; wheel1 is coasting at ")
        assert f"wheel1 is {result['confirmed_safe']['wheel1']}" in state
        assert [e.message for e in self.events if e.kind == "safe"] == [state]
        assert [e.message.split(":")[0] for e in self.events if e.kind == "verdict"] == [verdict]
        shown = json.loads(orjson.dumps(self.console.board.since("")["parts"]["end"]))["result"]
        assert shown == result == Record(self.folder).result()
        page = (self.folder / "report.html").read_text()
        assert f'id="verdict">{verdict.upper()}<' in page
        assert state in page
        assert "NOT CONFIRMED SAFE" not in page
        junit = (self.folder / "junit.xml").read_bytes()
        cases = {case.get("name"): case for case in ElementTree.XML(junit).iter("testcase")}
        assert cases["confirmed safe"].findtext("system-out") == state
        assert (cases["verdict"].find("error") is not None) == (verdict == "aborted")
        write_reports(self.folder)
        assert (self.folder / "report.html").read_text() == page
        assert (self.folder / "junit.xml").read_bytes() == junit


@pytest.fixture
def flight(tmp_path, procedure, monkeypatch):
    flight, start = Flight(tmp_path / "run", procedure), writer._start_scribe
    started = flight.scribes
    monkeypatch.setattr(writer, "_start_scribe", lambda f: started.append(start(f)) or started[-1])
    yield flight
    for scribe in started:
        scribe.kill()


@pytest.fixture
def impatient(monkeypatch):
    """Shortens the wait for a stalled record only, since healthy work is slow on a busy host."""
    give_up = writer.Recorder._give_up_after

    def shorten():
        monkeypatch.setattr(writer.Recorder, "_give_up_after", lambda self, _: give_up(self, 0.2))

    return shorten


async def test_after_a_pass(flight):
    await flight.fly(lambda: None)
    flight.assert_all_agree("pass")


async def test_after_an_emergency_stop(flight):
    await flight.fly(lambda: flight.bench.emergency_stop())
    flight.assert_all_agree("aborted")


@pytest.mark.parametrize("on", [None, "safe"])
async def test_after_the_writer_has_died(flight, on):
    await flight.fly(lambda: flight.signal(signal.SIGKILL), on=on)
    assert "status -9" in flight.result.cause
    flight.assert_all_agree("aborted")


async def test_after_the_writer_fails_having_recorded_a_pass(flight, monkeypatch):
    try_closing = writer.Recorder.try_closing

    def fail_at_the_end(self, patience_s):
        if is_closed := try_closing(self, patience_s):
            self._fail("No space left on device")
        return is_closed

    monkeypatch.setattr(writer.Recorder, "try_closing", fail_at_the_end)
    await flight.fly(lambda: None)
    flight.assert_all_agree("aborted")
    assert not [event for event in Record(flight.folder).events() if event.kind == "verdict"]


@pytest.mark.parametrize(("clock", "step"), [("virtual", ENDLESS), ("real", SPIN)])
async def test_a_stalled_writer_aborts_the_run(flight, impatient, clock, step):
    await flight.fly(lambda: (flight.signal(signal.SIGSTOP), impatient()), step, clock)
    assert flight.result.cause == STALLED
    assert flight.scribes[0].wait() == -signal.SIGKILL
    flight.assert_all_agree("aborted")


@pytest.mark.parametrize("clock", ["virtual", "real"])
async def test_a_stalled_writer_delays_neither_an_interruption_nor_the_stop(
    flight, monkeypatch, impatient, clock
):
    monkeypatch.setattr(writer, "STALL_S", 1e6)
    monkeypatch.setattr(writer, "_MAX_VIRTUAL_BACKLOG_BYTES", 2**16)
    stalled = asyncio.Event()
    stall = flight.fly(lambda: (flight.signal(signal.SIGSTOP), stalled.set()), ENDLESS, clock)
    run = asyncio.create_task(stall)
    await stalled.wait()
    before_s = None
    while clock == "virtual" and before_s != flight.bench.time_s:  # Until it waits for the disk.
        before_s = flight.bench.time_s
        await asyncio.sleep(0.05)
    run.cancel("operator")
    while not any(event.kind == "safe" for event in flight.events):  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    impatient()
    with suppress(asyncio.CancelledError):
        await run
    assert (flight.result.cause, flight.result.record_failure) == ("operator", STALLED)
    flight.assert_all_agree("aborted")


async def test_a_writer_that_never_begins_lets_nothing_be_enabled(flight, monkeypatch, impatient):
    start = writer._start_scribe
    monkeypatch.setattr(
        writer, "_start_scribe", lambda f: (start(f), flight.signal(signal.SIGSTOP))[0]
    )
    impatient()
    await flight.fly(lambda: None)
    assert (flight.result.verdict, flight.result.cause) == ("aborted", STALLED)
    assert flight.result.final_state.startswith("no device was enabled")


async def test_a_result_that_is_written_too_late_does_not_say_pass(flight, monkeypatch):
    recovered, written, write = threading.Event(), threading.Semaphore(0), recording.write_result

    def stall(folder, result):
        monkeypatch.setattr(writer, "STALL_S", 0.0)
        recovered.wait()
        write(folder, result)
        written.release()

    monkeypatch.setattr(recording, "write_result", stall)
    monkeypatch.setattr(recording, "write_reports_of", lambda *_: None)
    await flight.fly(lambda: None)
    assert flight.result.cause == "the result cannot be written: the disk has stalled"
    recovered.set()
    assert all(written.acquire(timeout=60) for _ in range(2))
    assert Record(flight.folder).result()["verdict"] == "aborted"


async def test_a_folder_that_cannot_be_made_in_time_refuses_the_run(flight, monkeypatch, tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    monkeypatch.setattr(recording, "claim_folder", lambda *_: fifo.read_bytes())
    monkeypatch.setattr(writer, "STALL_S", 0.1)
    with pytest.raises(InputError, match="the disk has stalled"):
        await flight.fly(lambda: None)
    fifo.write_bytes(b"")
