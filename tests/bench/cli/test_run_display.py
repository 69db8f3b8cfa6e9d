from types import SimpleNamespace

from bench.cli.run_display import RunDisplay
from bench.procedure import load_plan


def test_the_progress_line_is_the_same_while_columns_and_rows_grow():
    plan = load_plan("checkout")
    columns = [channel.column for channel in plan.channels]
    loop = SimpleNamespace(columns=columns, last_row=[1.5, "pass", *[0.0] * (len(columns) - 2)])
    display = RunDisplay(plan)
    display._bench = SimpleNamespace(loop=loop)
    line = display._progress().plain
    assert "1.50 s  pass  error 0.00 deg" in line
    loop.columns.append("sag_rad")
    assert display._progress().plain == line
    loop.last_row = [*loop.last_row, 0.25]
    assert display._progress().plain == line
