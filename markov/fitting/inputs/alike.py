"""Finding what is alike, so that it is computed once."""

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def distinct(*columns: np.ndarray) -> tuple[IntArray, IntArray]:
    """Number the distinct rows: each row's number (rows,), and one row of each (distinct,).

    A column holds floats, or integers from 0 upward.
    """
    key = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes = pd.factorize(column)[0] + 1 if column.dtype.kind == "f" else column
        kinds = int(codes.max(initial=0)) + 1
        if int(key.max(initial=0)) * kinds > 2**62:
            key = pd.factorize(key)[0]
        key *= kinds
        key += codes
    return _numbered(key)


def distinct_runs(opens: BoolArray, *columns: np.ndarray) -> tuple[IntArray, IntArray]:
    """As `distinct`, for runs of rows, each of which begins where `opens` is true.

    Runs are compared by a hash of 64 bits. Among a million, the chance of a clash is 3e-8.
    """
    starts = np.flatnonzero(opens)
    digest = np.arange(1, len(opens) + 1)
    digest -= np.repeat(starts, np.diff(starts, append=len(opens)))
    digest = digest.view(np.uint64)
    for column in columns:
        digest *= _ODD_MULTIPLIER
        digest ^= column.view(np.uint64) if column.dtype.kind == "f" else column.astype(np.uint64)
        digest ^= digest >> np.uint64(32)
        digest *= _ODD_MULTIPLIER
        digest ^= digest >> np.uint64(29)
    return _numbered(np.add.reduceat(digest, starts))


def sums(kinds: IntArray, values: np.ndarray, count: int = 0) -> FloatArray:
    """The sum of the values of each kind, for at least `count` kinds."""
    return np.bincount(kinds, values, count).astype(float, copy=False)


def rows_of_runs(starts: IntArray, lengths: IntArray) -> IntArray:
    """The rows of some runs, one run after the other."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


def cells(
    points: FloatArray, weights: FloatArray, count: int, apart: IntArray | None = None
) -> tuple[IntArray, FloatArray]:
    """Group near points (n, d) into about `count` cells: each one's cell, and their means.

    apart: (n,) numbers the kinds of point that must not share a cell.
    Each round halves the widest cells at their means, across their widest axis (a k-d tree).
    """
    cell = np.zeros(len(points), dtype=np.intp) if apart is None else apart
    weights = weights + 1e-9

    def totals(values: FloatArray) -> FloatArray:
        return np.transpose([sums(cell, weights * column) for column in values.T])

    while True:
        means = totals(points) / sums(cell, weights)[:, None]
        away = points - means[cell]
        squares = totals(away**2)
        spread = squares.max(axis=1)
        chosen = np.argsort(-spread)[: max(count - len(means), 0)]
        chosen = chosen[spread[chosen] > spread.max() / 8]
        beyond = away[np.arange(len(points)), squares.argmax(axis=1)[cell]] > 1e-9
        beyond &= np.isin(cell, chosen)
        if not beyond.any():
            return cell, means
        cell = pd.factorize(2 * cell + beyond)[0]


def _numbered(keys: np.ndarray) -> tuple[IntArray, IntArray]:
    case, kinds = pd.factorize(keys)
    example = np.empty(len(kinds), dtype=np.intp)
    example[case[::-1]] = np.arange(len(case))[::-1]
    return case, example
