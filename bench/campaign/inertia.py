"""Changing an inertia, written as three moments or as a matrix, so that it stays symmetric."""

from math import sqrt
from typing import Any

from bench.files import Key, numbers


def as_matrix(inertia: Any) -> list[list[float]]:
    if _is_matrix(inertia):
        return [list(numbers(row, 3)) for row in inertia]
    moments = numbers(inertia, 3)
    return [[moments[i] if i == j else 0.0 for j in range(3)] for i in range(3)]


def cell(entry: Key) -> tuple[int, int]:
    """One index means the moment about that axis, however the inertia is written."""
    row, column = sorted((int(entry[0]), int(entry[-1])))
    if len(entry) > 2 or column > 2:
        raise ValueError("an inertia has no such entry. Give [1] to [3], or [1][1] to [3][3]")
    return row, column


def with_entry(inertia: Any, entry: Key, value: Any) -> list[Any]:
    matrix, (row, column) = as_matrix(inertia), cell(entry)
    is_row = isinstance(value, list) and len(entry) == 1
    for index, item in enumerate(numbers(value, 3)) if is_row else [(column, value)]:
        matrix[row][index] = matrix[index][row] = item
    return matrix if is_row or row != column else _written_like(inertia, matrix)


def with_moments(inertia: Any, moments: list[float]) -> list[Any]:
    """The products of inertia are kept."""
    if not _is_matrix(inertia):
        return moments
    matrix = as_matrix(inertia)
    for index, moment in enumerate(moments):
        matrix[index][index] = moment
    return matrix


def scaled(inertia: Any, factors: list[float]) -> list[Any]:
    """A product takes the geometric mean of its two axes' factors, so J stays positive definite."""
    matrix = as_matrix(inertia)
    for i, row in enumerate(matrix):
        for j in range(3):
            row[j] *= factors[i] if i == j else sqrt(abs(factors[i] * factors[j]))
    return _written_like(inertia, matrix)


def _is_matrix(inertia: Any) -> bool:
    return isinstance(inertia, list) and [type(row) for row in inertia] == [list] * 3


def _written_like(inertia: Any, matrix: list[list[float]]) -> list[Any]:
    return matrix if _is_matrix(inertia) else [matrix[i][i] for i in range(3)]
