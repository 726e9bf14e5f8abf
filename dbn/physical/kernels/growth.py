"""The sparse kernel that moves damage from cell to cell."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from markov.common.arrays import FloatArray


def growth_kernel(edges: FloatArray, grown: FloatArray, critical: FloatArray) -> csr_array:
    """Chance of moving between damage cells in one step: block diagonal, a block for each case.

    Damage is uniform within its cell and within the cell's image, which is then re-binned. Each
    block has one more state than there are cells, for failure, which is never left.

    edges: (cells + 1,) from zero up.
    grown: (*cases, cells + 1) where the law takes each edge.
    critical: (*cases, 1) the damage at which each case fails, at most the last edge.
    Returns (cases * (cells + 1), cases * (cells + 1)), from column to row.
    """
    states = len(edges)
    grown = np.clip(grown.reshape(-1, states), 0, 1e6 * edges[-1])
    failed = np.full((len(grown), 1), 2 * edges[-1])
    low = np.hstack([np.minimum(grown[:, :-1], grown[:, 1:]), failed]).ravel()
    high = np.hstack([np.maximum(grown[:, :-1], grown[:, 1:]), failed]).ravel()
    high = np.maximum(high, low + 1e-13 * (low + edges[-1]))
    limit = np.repeat(critical, states)

    # Each image covers a run of cells, and then failure if it reaches past the limit.
    first = np.searchsorted(edges, low, side="right") - 1
    covered = np.where(low < limit, np.searchsorted(edges, np.minimum(high, limit)) - first, 0)
    counts = covered + (high > limit)
    starts = np.r_[0, np.cumsum(counts)]
    source = np.repeat(np.arange(len(low)), counts)
    target = np.arange(starts[-1]) - (starts[:-1] - first)[source]
    failures = starts[1:][high > limit] - 1
    target[failures] = states - 1

    upper = np.minimum(np.r_[edges[1:], np.inf][target], np.minimum(high, limit)[source])
    overlap = upper - np.maximum(edges[target], low[source])
    overlap[failures] = (high - np.maximum(low, limit))[high > limit]
    rows = (source - source % states + target).astype(np.int32)
    return csc_array(
        (overlap / (high - low)[source], rows, starts.astype(np.int32)), shape=(len(low),) * 2
    ).tocsr()
