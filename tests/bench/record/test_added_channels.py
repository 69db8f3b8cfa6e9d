"""Records whose runs gained channels on the way."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime
from math import nan

import jsonschema
import pytest
from mcap.reader import NonSeekingReader, SeekingReader

from bench.console import Replay
from bench.errors import InputError
from bench.record import Channel, Record, Recorder, RunHeader, channel_layout, export_csv
from bench.report import compare_runs, write_comparison, write_reports
from tests.bench.console.flight import Client, eventually

LAYOUT = channel_layout(1, False, [])
COLUMNS = [channel.column for channel in LAYOUT]
HEADER = RunHeader(
    procedure="trial",
    profile="lab",
    description="",
    started_utc=datetime(2026, 1, 2, tzinfo=UTC),
    seed=0,
    clock="virtual",
    rate_hz=100.0,
    operator=None,
    serials={},
    parameters={},
    devices={},
    versions={"slewbench": "0"},
    steps=[],
    checks=[],
)
TICKS = 1500  # Several chunks.
ADDED = {500: [Channel("sag", "rad")], 1000: [Channel("count"), Channel("lag", "s")]}
ODD_NAMES = ["50%", "%b%s", 'a"b', "a,b", "a\\", "a\nb", "{a} [b]", "é", "a_", "exposure_x"]


def open_recorder(folder, channels=LAYOUT, clock="virtual"):
    folder.mkdir()
    return Recorder((folder / "run.mcap").open("wb"), replace(HEADER, clock=clock), channels, {})


def row(tick, width):
    """Every channel beyond the layout holds the tick's number."""
    values = dict.fromkeys(COLUMNS, 0.0) | {"t_s": tick / 100, "mode": "pass", "qw": 1.0}
    return [*(values | {"guidance_qw": nan}).values(), *[float(tick)] * (width - len(COLUMNS))]


def write(folder, added=ADDED, first=(), clock="virtual"):
    channels = [*LAYOUT, *first]
    recorder = open_recorder(folder, channels, clock)
    for tick in range(TICKS):
        if tick in added:
            channels += added[tick]  # In place, as the loop does.
            recorder.add_channels(added[tick])
        recorder.add_row(row(tick, len(channels)))
    assert recorder.close() is None
    return folder


def expected(tick):
    values = [None if value != value else value for value in row(tick, len(COLUMNS))]
    added = [(c.column, tick if tick >= start else None) for start in ADDED for c in ADDED[start]]
    return [*zip(COLUMNS, values, strict=True), *added]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return write(tmp_path_factory.mktemp("added") / "run")


@pytest.fixture(params=["finished", "cut off"])
def run(request, finished, tmp_path):
    data = (finished / "run.mcap").read_bytes()
    if request.param == "cut off":
        data = data[: data.rindex(b"lag_s")]  # Within the summary, so that no tick is lost.
    (tmp_path / "run.mcap").write_bytes(data)
    return tmp_path


@pytest.mark.parametrize("reader", [SeekingReader, NonSeekingReader])
def test_the_mcap_library_finds_each_tick_under_a_schema_that_fits_it(finished, reader):
    with (finished / "run.mcap").open("rb") as file:
        messages = list(reader(file, validate_crcs=True).iter_messages(topics=["/tick"]))
    ticks = [json.loads(message.data) for _, _, message in messages]
    assert [tick["t_s"] for tick in ticks] == [tick / 100 for tick in range(TICKS)]
    for number in (0, 499, 500, 999, 1000, TICKS - 1):
        schema = json.loads(messages[number][0].data)
        jsonschema.validate(ticks[number], schema)
        assert list(schema["properties"]) == list(ticks[number])


def test_the_index_counts_and_finds_the_ticks_of_each_schema(finished):
    with (finished / "run.mcap").open("rb") as file:
        reader = SeekingReader(file)
        summary = reader.get_summary()
        backwards = list(reader.iter_messages(["/tick"], reverse=True))
    ids = [number for number, channel in summary.channels.items() if channel.topic == "/tick"]
    assert [summary.statistics.channel_message_counts[number] for number in ids] == [500] * 3
    assert [channel.id for _, channel, _ in backwards] == sorted(ids * 500, reverse=True)


def test_every_tick_has_every_column_in_one_order(run):
    record = Record(run)
    assert [list(tick.items()) for tick in record.ticks()] == list(map(expected, range(TICKS)))
    assert [tick for _, tick in record.messages("/event", "/tick")] == list(record.ticks())
    assert record.result()["loop"]["ticks"] == TICKS


def test_the_real_clock_keeps_channels_and_rows_in_order(tmp_path):
    ticks = Record(write(tmp_path / "run", clock="real")).ticks()
    assert [list(tick.items()) for tick in ticks] == list(map(expected, range(TICKS)))


def test_a_record_cut_anywhere_gives_ticks_of_one_width(finished, tmp_path):
    data, widths = (finished / "run.mcap").read_bytes(), set()
    schema_at = data.index(b'"lag_s":{')
    for cut in [*range(data.index(b"/bytes") + 50, len(data), len(data) // 12), schema_at]:
        (tmp_path / "run.mcap").write_bytes(data[:cut])
        ticks = [list(tick.items()) for tick in Record(tmp_path).ticks()]
        width = len(ticks[0]) if ticks else 0
        assert ticks == [expected(tick)[:width] for tick in range(len(ticks))]
        widths.add(width)
    assert {len(COLUMNS) + 1, len(COLUMNS) + 3} <= widths


def test_a_damaged_summary_is_done_without(finished, tmp_path):
    before, _, after = (finished / "run.mcap").read_bytes().rpartition(b'"lag_s":{')
    (tmp_path / "run.mcap").write_bytes(before + b'"lag_s":?' + after)
    assert list(next(Record(tmp_path).ticks()).items()) == expected(0)


def test_export_leaves_a_cell_empty_before_its_channel_existed(run):
    assert export_csv(run, run / "ticks.csv") == TICKS
    with (run / "ticks.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == [*COLUMNS, "sag_rad", "count", "lag_s"]
    assert [rows[tick][-3:] for tick in (499, 500, 1000)] == [
        ["", "", ""],
        ["500.0", "", ""],
        ["1000.0"] * 3,
    ]


def test_the_report_charts_an_added_channel(run):
    report, _ = write_reports(run)
    assert '"title":"Sag"' in report.read_text()


def test_runs_are_compared_where_both_have_the_channel(run, tmp_path):
    later = write(tmp_path / "later", {1200: ADDED[500]})
    comparison = compare_runs(run, later, ["sag_rad=0"])
    (sag,) = [each for each in comparison.differences if each.channel.name == "sag"]
    assert (sag.largest, sag.compared) == (0.0, 300)
    assert comparison.problems() == []
    write_comparison(comparison, tmp_path / "both.html")
    assert "Difference in sag" in (tmp_path / "both.html").read_text()


def test_a_replay_plays_to_the_end(run):
    with Replay(Record(run)) as replay:
        client = Client(replay.url)
        client.command("seek", t_s=1e9)
        eventually(lambda: "end" in client.update()["parts"])
        update = client.update()
    assert update["samples"][-1][0] == (TICKS - 1) / 100
    assert {len(sample) for sample in update["samples"]} == {len(update["parts"]["columns"])}


@pytest.mark.parametrize("from_start", [True, False])
def test_odd_column_names_come_back_as_they_were(tmp_path, from_start):
    odd = [Channel(name) for name in ODD_NAMES]
    run = write(tmp_path / "run", {}, odd) if from_start else write(tmp_path / "run", {700: odd})
    *_, last = Record(run).ticks()
    assert list(last.items())[len(COLUMNS) :] == [(name, TICKS - 1) for name in ODD_NAMES]
    export_csv(run, run / "ticks.csv")
    with (run / "ticks.csv").open(newline="", encoding="utf-8") as file:
        assert next(csv.reader(file)) == COLUMNS + ODD_NAMES
    write_reports(run)
    assert compare_runs(run, run).problems() == []


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ([Channel("new"), Channel("t_s")], "'t_s' is already recorded"),
        ([Channel("new"), Channel("new")], "'new' is already recorded"),
        ([Channel("new", is_text=True)], "'new' is text"),
    ],
)
def test_a_channel_that_cannot_be_recorded_is_refused_and_the_record_goes_on(
    tmp_path, channels, cause
):
    recorder = open_recorder(tmp_path / "run")
    try:
        with pytest.raises(InputError, match=cause):
            recorder.add_channels(channels)
        recorder.add_channels([Channel("new")])
        recorder.add_row(row(7, len(COLUMNS) + 1))
    finally:
        assert recorder.close() is None
    (tick,) = Record(tmp_path / "run").ticks()
    assert list(tick) == [*COLUMNS, "new"]
