"""The likelihood of a class's inspections, cut into episodes so that those alike count once.

An episode runs from a known state to the last inspection before the next known state.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dbn.network.kernels.forward_backward import NOTHING, Histories, blocks, filtered
from markov.common.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Episodes:
    """Histories of about one length that restart in their first step, each `counts` times.

    A negative count takes a history's likelihood out again.
    """

    histories: Histories
    counts: IntArray

    def log_likelihood(self, matrices: FloatArray) -> FloatArray:
        """(D,) the log-likelihood of all the episodes, under matrices (D, G, S, S)."""
        total = np.zeros(len(matrices))
        for draws in blocks(len(matrices), self.histories.cost(draws=1) * 16):
            part = matrices[draws]
            for block in blocks(len(self.counts), self.histories.cost(len(part))):
                histories = self.histories[block]
                start = histories.starts.T[None, :, histories.restart[:, 0], None]
                _, chances = filtered(histories, part, np.repeat(start, len(part), axis=-1))
                step, episode = np.nonzero(histories.seen.T != NOTHING)
                with np.errstate(divide="ignore", invalid="ignore"):
                    logarithms = np.log(chances[step, episode])
                    total[draws] += (self.counts[block][episode, None] * logarithms).sum(axis=0)
        return total


def episodes(histories: Histories, counts: IntArray, is_certain: bool) -> Iterator[Episodes]:
    """Cuts histories into episodes, grouped by length. `counts` (n,) assets have each history.

    is_certain: whether an inspection shows the hidden state, and so ends an episode.
    """
    if not histories.inspected_steps:
        return
    known = histories.restart
    if is_certain:
        shown = np.append(histories.likelihoods[:-1].argmax(axis=1), NOTHING)
        known = np.where(known == NOTHING, shown[histories.seen], known)
    steps = np.arange(known.shape[1], dtype=np.int16)
    latest = np.maximum.accumulate(np.where(known != NOTHING, steps, 0), axis=1)
    asset, end = np.nonzero(histories.seen != NOTHING)
    begin = latest[asset, end - 1].astype(np.intp)
    is_last = np.append((asset[1:] != asset[:-1]) | (begin[1:] != begin[:-1]), True)
    asset, begin, end = asset[is_last], begin[is_last], end[is_last]

    # Short episodes are padded a little, so that there are few lengths to loop over.
    size_class = np.ceil(2 * np.log2(end - begin))
    for one in np.unique(size_class):
        who, first, last = (part[size_class == one, None] for part in (asset, begin, end))
        elapsed = np.arange((last - first).max() + 1)
        step = np.minimum(first + np.maximum(elapsed, 1), last)
        period, period_of = histories.period_of[step], elapsed
        drivers, offset = histories.drivers[who, period], histories.offset[who, period]
        if (drivers == drivers[:, :1]).all() and (offset == offset[:, :1]).all():
            drivers, offset, period_of = drivers[:, :1], offset[:, :1], np.zeros_like(elapsed)
        inside = (elapsed > 0) & (first + elapsed <= last)
        distinct, kind_of = replace(
            histories,
            drivers=drivers,
            offset=offset,
            period_of=period_of,
            seen=np.where(inside, histories.seen[who, step], NOTHING),
            restart=np.where(elapsed == 0, known[who, first], NOTHING),
            since=np.zeros(len(who), dtype=np.intp),
        ).distinct()
        yield Episodes(distinct, np.bincount(kind_of, counts[who[:, 0]]).astype(np.intp))
