"""Filling the templates, and putting the files in place."""

import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from math import degrees
from pathlib import Path
from typing import Any

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bench.files import unwritable
from bench.record import Record, spell_unit
from bench.report import wording
from bench.report.charts import (
    body_poses,
    charts_of,
    is_flat,
    run_charts,
    series,
    sky_views,
    time_base,
)
from bench.report.comparison import Comparison
from bench.report.junit import junit_xml
from bench.report.summary import Summary
from bench.report.thinning import Message
from bench.web import asset


def write_reports(folder: Path) -> tuple[Path, Path]:
    """Returns the `report.html` and `junit.xml` built beside a record. Raises InputError."""
    return write_reports_of(Record(folder), lambda: None)


def write_reports_of(record: Record, note_progress: Callable[[], None]) -> tuple[Path, Path]:
    run = Summary(record)
    for _ in run.blocks():
        note_progress()
    report, junit = map(run.record.path.with_name, ("report.html", "junit.xml"))
    _replace(junit, junit_xml(run))
    charts = list(run_charts({"run": run}, charts_of(run.columns)))
    tracks = {"body": body_poses(run), "guidance": run.guidance.rows}
    data = _plot_data({"run": run}, charts, sky_views(run, tracks))
    _replace(report, _render("report.html", data, run=run, result=run.result))
    return report, junit


def write_comparison(comparison: Comparison, out: Path) -> None:
    """Write a page that overlays two runs. Raises InputError."""
    runs = {"A": comparison.first, "B": comparison.second}
    history = comparison.history.rows
    charts = [
        {
            "title": f"Difference in {each.channel.name}",
            "unit": spell_unit(each.unit),
            "series": [series("B from A", "both", abs(values) / each.unit_size, colour=0)],
            "limit": each.tolerance,
        }
        for each, values in zip(comparison.differences, history.T[1:], strict=True)
        if each.tolerance is not None and each.compared
    ]
    columns = list(dict.fromkeys(runs["A"].columns + runs["B"].columns))
    charts += run_charts(runs, charts_of(columns))
    tracks = {name: body_poses(run) for name, run in runs.items()}
    data = _plot_data(runs, charts, sky_views(runs["A"], tracks))
    data["times"]["both"] = time_base(history)
    _replace(out, _render("compare.html", data, comparison=comparison, runs=runs))


def write_page(out: Path, template: str, **context: Any) -> None:
    """Write a page that plots nothing against time. Raises InputError."""
    _replace(out, _render(template, {"end_s": 0.0}, **context))


def _plot_data(runs: Mapping[str, Summary], charts: list[Message], sky: Message) -> Message:
    return {
        "end_s": max(run.end_s for run in runs.values()),
        "interval_s": max(run.envelope.interval_s for run in runs.values()),
        "spacing_deg": degrees(max(run.body.spacing_rad for run in runs.values())),
        "times": {name: time_base(run.envelope.rows) for name, run in runs.items()},
        "steps": next(iter(runs.values())).result["steps"],
        "modes": [
            {"mode": mode, "label": f"{mode} {name}" if len(runs) > 1 else mode, "spans": spans}
            for name, run in runs.items()
            for mode, spans in run.modes.spans.items()
        ],
        "charts": [chart for chart in charts if not is_flat(chart)],
        "flat": [chart["title"] for chart in charts if is_flat(chart)],
        "sky": sky,
    }


def _render(template: str, data: Message, **context: Any) -> bytes:
    text = orjson.dumps(_printable(data), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    inline = text.replace("<", r"\u003c")  # So that nothing in it can end its script element.
    page = _environment().get_template(template)
    return page.render(data=data, inline_data=Markup(inline), **context).encode()


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_printable(item) for item in value]
    return wording.printable(value) if isinstance(value, str) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("bench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: wording.printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: Markup(asset(name))
    environment.globals["plant_notes"] = wording.plant_notes
    environment.globals["timing_rows"] = wording.timing_rows
    environment.filters.update(
        measured=wording.measured, limits=wording.limits, number=wording.number
    )
    return environment


def _replace(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, and never a part of either."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()
