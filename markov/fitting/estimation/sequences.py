"""Histories laid out for forward-backward: like ones once, in blocks that fit in memory."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.estimation.parameters import Parameters
from markov.fitting.estimation.spans import GENERATOR_COST, NO_JUMP, Spans
from markov.fitting.inputs.alike import distinct, distinct_runs, rows_of_runs, sums
from markov.fitting.inputs.histories import Histories, Link

BLOCK = 4_000_000
"""About how many numbers the largest array of a block takes."""


class Steps(NamedTuple):
    """The pairs of records that a likelihood or a forecast runs along; each field (pairs,)."""

    row: IntArray  # of the later record
    opens: BoolArray  # begins a sequence
    start: IntArray  # the row of `Parameters.starts` from which it would begin one
    seen: IntArray  # what the later record shows
    pattern: IntArray
    lengths: FloatArray  # (periods, pairs)
    jump: IntArray
    weight: FloatArray


@dataclass(frozen=True)
class Block:
    """Sequences, packed as the kernel takes them; the arrays are (N,) but `start`."""

    counts: list[int]
    start: IntArray  # (sequences,)
    step: IntArray  # one of the `Steps` that each packed step stands for
    span: IntArray
    weight: FloatArray
    spans: Spans


def steps_of(histories: Histories, parameters: Parameters, joined: BoolArray) -> Steps:
    """The pairs that end at the `joined` records. A pair has its first record's covariates.

    A sequence ends wherever a rating leaves no doubt about the hidden state, since what came
    before then tells nothing more. So without phases or rating errors each pair stands alone.
    """
    options, row = parameters.options, np.flatnonzero(joined)
    before, after = histories.state[row - 1], histories.state[row]
    certain = options.readings[parameters.chain.state_of].sum(axis=0) == 1
    start = before + len(certain) * ((histories.link[row - 1] != Link.FIRST) | certain[before])
    since, until = histories.year[row - 1], histories.year[row]
    lengths = options.years_by_period(since, until)
    entered = options.exact[after] & (after != before) & (histories.worn[row] | (after > before))
    jump = np.where(entered | (until == since), np.searchsorted(options.periods, until), NO_JUMP)
    opens = ~joined[row - 1] | certain[before]
    return Steps(
        row, opens, start, after, histories.pattern[row - 1], lengths, jump, histories.weight[row]
    )


def pack(steps: Steps, hidden: int, width: int) -> tuple[list[Block], IntArray]:
    """The blocks, and for each step the one that stands for it in them.

    hidden: how many hidden states there are. width: how many of them a step visits.
    """
    if not len(steps.row):
        return [], steps.row
    span, example = distinct(steps.pattern, *steps.lengths, steps.jump + 1)
    kind, first = distinct_runs(steps.opens, span, steps.seen, steps.start * steps.opens)
    starts = np.flatnonzero(steps.opens)
    lengths = np.diff(starts, append=len(span))
    stand_in = rows_of_runs(starts[first][kind], lengths)
    weights, starts, lengths = (
        sums(kind, steps.weight[starts]),
        starts[first],
        lengths[first],
    )

    generators = np.count_nonzero(np.bincount(steps.pattern[example])) * len(steps.lengths)
    work = max((generators * GENERATOR_COST + len(example)) * hidden**2, lengths.sum() * width**2)
    # Sequences that share generators and gaps go into one block.
    order = np.argsort(steps.pattern[starts] + 1j * steps.lengths[:, starts].sum(axis=0))
    blocks = []
    for chosen in np.array_split(order, min(-(-work // BLOCK), len(order))):
        chosen = chosen[np.argsort(-lengths[chosen], kind="stable")]
        counts = np.cumsum(np.bincount(lengths[chosen])[::-1])[::-1][1:]
        sequence = chosen[rows_of_runs(0 * counts, counts)]
        step = starts[sequence] + np.repeat(np.arange(len(counts)), counts)
        local, one = distinct(span[step])
        one = step[one]
        spans = Spans(steps.pattern[one], steps.lengths[:, one], steps.jump[one])
        start = steps.start[starts[chosen]]
        blocks.append(Block(counts.tolist(), start, step, local, weights[sequence], spans))
    return blocks, stand_in
