import tracemalloc
from math import nan

import orjson

from bench.console.board import EVENTS_KEPT, SAMPLES_KEPT, Board


def read(board, cursor=""):
    return orjson.loads(orjson.dumps(board.since(cursor)))


def test_thinning_keeps_a_single_bad_tick():
    board = Board()
    board.set_columns(["t_s", "est_qx", "pointing_error_rad", "margin_sun_rad"])
    for tick in range(101):
        error, margin = {42: (9.0, nan), 43: (nan, -3.0)}.get(tick, (1.0, 2.0))
        board.add_row([tick / 100, 0.0, error, margin])
    expected = [[n / 10, 9.0, -3.0] if n == 5 else [n / 10, 1.0, 2.0] for n in range(11)]
    assert read(board)["samples"] == expected


def test_a_reader_gets_each_sample_once_and_a_strange_cursor_gets_everything():
    board, cursor, seen = Board(), "", []
    board.set_columns(["t_s"])
    for second in range(30):
        board.add_row([second])
        if second % 7 == 1:
            update = read(board, cursor)
            cursor, seen = update["cursor"], seen + update["samples"]
    assert seen == [[second] for second in range(30)]
    for strange in (read(Board())["cursor"], cursor + "x"):
        assert read(board, strange)["samples"] == seen


def test_a_board_that_nobody_reads_keeps_only_recent_history():
    board, seconds = Board(), 4 * SAMPLES_KEPT
    board.set_columns(["t_s"])
    tracemalloc.start()
    for second in range(seconds):
        board.add_row([second])
        board.event({"t_s": second, "kind": "note"})
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    update = read(board)
    assert update["samples"] == [[second] for second in range(seconds - SAMPLES_KEPT, seconds)]
    assert len(update["events"]) == EVENTS_KEPT
    assert held_bytes < 1_000_000


def test_rows_that_grow_keep_their_samples_under_the_same_columns():
    board, columns = Board(), ["t_s", "lateness_s"]
    board.set_columns(columns)
    board.add_row([0.0, 1.0])
    columns.append("sag_rad")
    board.add_row([1.0, 2.0, 9.0])
    update = read(board)
    assert update["parts"]["columns"] == ["t_s", "lateness_s"]
    assert update["samples"] == [[0.0, 1.0], [1.0, 2.0]]
