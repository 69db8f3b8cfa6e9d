"""Which channels share a chart, and the data that the page's scripts draw."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import degrees
from typing import Any, NamedTuple

import numpy as np

from bench.record import UNITS, channel_layout, spell_unit
from bench.report.columns import Rows, channel_of, shown_unit
from bench.report.summary import Summary
from bench.report.thinning import Message
from drivers.rotation import Vec3, rotate


class Chart(NamedTuple):
    title: str
    labels: dict[str, str]
    """By column. They share a unit."""
    is_main: bool = True
    """Whether two runs of a procedure should agree on it."""


# A column's label is what the pattern's group matches.
_GROUPS = (
    ("Cone margins", r"margin_(.*)_rad", True),
    ("Pointing error", r"(pointing_error|detour)_rad", True),
    ("Tracking and estimate errors", r"(tracking_error|estimate_error)_rad", True),
    ("Tracking error about each axis", r"tracking_error_([xyz])_rad", False),
    ("Body rate", r"w([xyz])_rad_s", True),
    ("Wheel speeds", r"(wheel\d+)_rad_s", True),
    ("Wheel torques", r"(wheel\d+)_torque_nm", True),
    ("Total momentum, in inertial axes", r"momentum_([xyz])_nms", False),
    ("Gimbal", r"gimbal_((?:cmd_)?(?:azimuth|elevation))_rad", True),
    ("Gyro", r"gyro_([xyz])_rad_s", False),
    ("Gyro against the encoders", r"gyro_(disagreement)_rad", False),
    ("Time since the last star fix", r"star_fix_(age)_s", False),
    ("Supply voltages", r"(.*)_voltage_v", False),
    ("Currents", r"(.*)_current_a", False),
    ("Temperatures", r"(.*)_temperature_degc", False),
    ("Time in violation", r"exposure_(.*)_s", False),
    ("Command load (1 is the limit)", r"cmd_(rate|accel)_load", False),
    ("Loop timing", r"(lateness)_s", False),
)
_COMMANDED = ("gimbal_cmd_", "detour_")
_FIXED_COLUMNS = {channel.column for channel in channel_layout(0, False, [])}
# Each would repeat another chart.
_NOT_CHARTED = re.compile(r"(wheel\d+_true|est_w[xyz]|gyro_sample_[xyz])_rad_s|momentum_nms")
_AXIS_NAMES = {
    tuple(float(sign * (axis == other)) for other in "xyz"): f"{sign:+}"[0] + axis
    for axis in "xyz"
    for sign in (1, -1)
}


def charts_of(columns: Sequence[str]) -> list[Chart]:
    charts = []
    for title, pattern, is_main in _GROUPS:
        matches = (re.fullmatch(pattern, column, re.DOTALL) for column in columns)
        if labels := {match[0]: match[1] for match in matches if match}:
            charts.append(Chart(title, labels, is_main))
    placed = _FIXED_COLUMNS.union(*(chart.labels for chart in charts))
    placed |= set(filter(_NOT_CHARTED.fullmatch, columns))
    extras = {column: channel_of(column).name for column in columns if column not in placed}
    charts[2:2] = [
        Chart(name.replace("_", " ").capitalize(), {column: name})
        for column, name in extras.items()
    ]
    return charts


def series(label: str, times: str, values: Rows, **style: Any) -> Message:
    """`times` names one of the page's time bases."""
    # Single precision prints in half the digits, and has more of them than a chart shows.
    return {"label": label, "times": times, "values": values.astype(np.float32), **style}


def time_base(rows: Rows) -> Rows:
    return np.ascontiguousarray(rows[:, 0].round(6))


def run_charts(runs: Mapping[str, Summary], charts: Iterable[Chart]) -> Iterator[Message]:
    """Charts of one run, or of two overlaid. Those with nothing to show are left out."""
    for chart in charts:
        channel = channel_of(next(iter(chart.labels)))
        unit, lines = shown_unit(channel), []
        for colour, (column, label) in enumerate(chart.labels.items()):
            for order, (name, run) in enumerate(runs.items()):
                if column in run.columns and not np.isnan(values := run.values(column)).all():
                    text = f"{label} {name}" if len(runs) > 1 else label
                    scaled = values / UNITS[channel.unit][unit]
                    dashed = order > 0 if len(runs) > 1 else column.startswith(_COMMANDED)
                    lines.append(series(text, name, scaled, colour=colour, dashed=dashed))
        if lines:
            limit = 0.0 if channel.name.startswith("margin_") else None
            yield {"title": chart.title, "unit": spell_unit(unit), "series": lines, "limit": limit}


def is_flat(chart: Message) -> bool:
    """Whether it is zero throughout, with no limit to hold that against."""
    lines = chart["series"]
    return chart["limit"] is None and not any(np.nan_to_num(s["values"]).any() for s in lines)


def body_poses(run: Summary) -> Rows:
    """The body's track, made to pass through its closest approach to every cone."""
    poses = np.vstack([run.body.rows, *(approach.pose for approach in run.closest.values())])
    return poses[np.argsort(poses[:, 0], kind="stable")]


def sky_views(run: Summary, tracks: Mapping[str, Rows]) -> Message:
    """A view for each body vector that has a cone, or else for +x if the body turns at all."""
    skies = run.skies.kept()
    bodies: list[Vec3] = list(
        dict.fromkeys(tuple(cone["body"]) for sky in skies for cone in sky["cones"])
    )
    if not bodies and any(len(poses) > 2 for poses in tracks.values()):
        bodies = [(1.0, 0.0, 0.0)]
    views = [
        {
            "title": "Body " + _AXIS_NAMES.get(body, "({:.3g}, {:.3g}, {:.3g})".format(*body)),
            "body": body,
            "tracks": [_track(label, poses, body) for label, poses in tracks.items()],
        }
        for body in bodies
    ]
    closest = [
        {"name": name, "t_s": float(approach.pose[0]), "margin_deg": degrees(approach.margin_rad)}
        for name, approach in run.closest.items()
    ]
    return {"views": views, "skies": skies, "closest": closest}


def _track(label: str, poses: Rows, body: Vec3) -> Message:
    directions = [rotate((x, y, z, w), body) for _, x, y, z, w in poses.tolist()]
    return {"label": label, "times": time_base(poses), "directions": np.round(directions, 5)}
