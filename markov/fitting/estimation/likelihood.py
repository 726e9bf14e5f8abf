"""The likelihood of a hidden chain that is seen only at inspections, with its exact gradient.

It is that of Kalbfleisch and Lawless (1985) where ratings are states, and of Jackson and others
(2003) where they are not. Each history counts given its first rating.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markov.common.arrays import FloatArray, IntArray
from markov.fitting.estimation.parameters import Parameters
from markov.fitting.estimation.sequences import BLOCK, Block, Steps, pack
from markov.fitting.estimation.spans import Adjoint
from markov.fitting.inputs.alike import sums
from markov.kernels.forward_backward import LEAST_CHANCE, backward, forward


@dataclass
class Totals:
    """What the assets are expected to have done between inspections, given their records."""

    log_likelihood: float
    gradient: FloatArray  # (P,)
    moves: FloatArray  # (H, H) times that each move was made
    exposure: FloatArray  # (H,) years spent in each hidden state
    readings: FloatArray  # (S, S) times that each true state got each rating
    information: FloatArray  # (P, P) had all of that been seen; empty unless asked for
    impossible: list[int]  # rows of records that are less likely than LEAST_CHANCE


class _Visits(NamedTuple):
    """Flat places, in their tables, of the W hidden states that fit each record of a block."""

    starts: IntArray  # (W, sequences)
    matrices: IntArray  # (W, W, N)
    readings: IntArray  # (W, N)


class Likelihood:
    """Of some steps, as a function of the parameters' logarithms.

    columns: as `Parameters.columns`, for the patterns of the steps.
    repairs: whether the chain has them.
    """

    def __init__(
        self, parameters: Parameters, steps: Steps, columns: FloatArray, repairs: bool
    ) -> None:
        self.parameters, self.steps = parameters, steps
        self.columns, self.repairs = columns, repairs
        chain, options = parameters.chain, parameters.options
        hidden, states = len(chain.state_of), len(chain.first)
        self._acts = chain.acts.reshape(-1, hidden**2)
        self._timed = (parameters.allowed & options.exact)[np.ix_(chain.state_of, chain.state_of)]
        self._jumps = self._timed | (chain.state_of[:, None] > chain.state_of)
        # A rating that fewer hidden states fit is padded with ones that do not.
        fitting = options.readings[chain.state_of]
        self._width = int(fitting.sum(axis=0).max())
        fits = np.argsort(~fitting, axis=0, kind="stable")[: self._width]
        self.blocks, self._stand_in = pack(steps, hidden, self._width)
        self._visits = []
        for block in self.blocks:
            before, after = steps.start[block.step] % states, steps.seen[block.step]
            entries = (block.span * hidden + fits[:, None, before]) * hidden + fits[:, after]
            starts = block.start * hidden + fits[:, block.start % states]
            self._visits.append(_Visits(starts, entries, fits[:, after] * states + after))

    def __call__(self, logs: FloatArray, information: bool = False) -> Totals:
        parameters, chain = self.parameters, self.parameters.chain
        hidden, states, terms = len(chain.state_of), len(chain.first), len(parameters.terms)
        values = parameters.values(logs, self.repairs)
        totals = Totals(
            0.0,
            np.zeros(len(logs)),
            np.zeros((hidden, hidden)),
            np.zeros(hidden),
            np.zeros((states, states)),
            np.zeros((len(logs) * information,) * 2),
            [],
        )
        is_hidden = self._width > 1
        if is_hidden:
            starts, emission = parameters.starts(logs), chain.emission(values)[0]
            begun, read = np.zeros(starts.size), np.zeros(emission.size)
        for block, visits in zip(self.blocks, self._visits, strict=True):
            design, rates, matrices, adjoint = self.matrices(block, values)
            moves = matrices.take(visits.matrices)
            if is_hidden:
                start, likelihoods = starts.take(visits.starts), emission.take(visits.readings)
                filtered = forward(start, moves, likelihoods, block.counts)
                by_start, by_predicted = backward(filtered, moves, likelihoods, block.counts)
                by_predicted *= block.weight
                chances, by_move = filtered.chances, filtered.before[:, None] * by_predicted
                by_start *= start * block.weight[: len(block.start)]
                begun += np.bincount(visits.starts.ravel(), by_start.ravel(), len(begun))
                by_predicted *= filtered.predicted
                read += np.bincount(visits.readings.ravel(), by_predicted.ravel(), len(read))
            else:
                chances = moves[0, 0]
                by_move = block.weight / np.where(chances < LEAST_CHANCE, np.inf, chances)
            totals.log_likelihood += float(block.weight @ np.log(np.maximum(chances, LEAST_CHANCE)))
            totals.impossible += self.steps.row[block.step[chances < LEAST_CHANCE]].tolist()
            by_matrix = sums(visits.matrices.ravel(), by_move.ravel(), matrices.size)
            made, exposure = adjoint(by_matrix.reshape(matrices.shape))
            due = (rates * exposure[:, :, None]).reshape(len(rates), -1)
            surplus = (made.reshape(due.shape) - due) @ self._acts.T
            totals.gradient[:terms] += np.einsum("gt,gt->t", surplus, design)
            totals.moves += made.sum(axis=0)
            totals.exposure += exposure.sum(axis=0)
            if totals.information.size:
                self._inform(totals.information, design, due)
        if is_hidden:
            self._add_readings(totals, values, starts, begun.reshape(starts.shape), read)
        return totals

    def matrices(
        self, block: Block, values: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray, Adjoint]:
        """A block's design (G, T), its rates (G, H, H), its spans' matrices and their adjoint."""
        spans = block.spans
        design = self.parameters.design(self.columns[spans.pattern], spans.period)
        rates = self.parameters.chain.rates(values, design)[0]
        return design, rates, *spans.matrices(rates, self._timed, self._jumps)

    def beliefs(
        self, logs: FloatArray, other: tuple[Steps, FloatArray] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """For each step, the chance of each rating (S) before it, and of each hidden state after.

        other: steps to take instead, and the chance (H, things) of each thing that they see.
        """
        chain, values = self.parameters.chain, self.parameters.values(logs, self.repairs)
        starts, emission = self.parameters.starts(logs), chain.emission(values)[0]
        hidden = len(chain.state_of)
        steps, likelihoods = other or (self.steps, emission)
        blocks, stand_in = self.blocks, self._stand_in
        if other or len(steps.row) * hidden**2 > BLOCK:
            blocks, stand_in = pack(steps, hidden, hidden)
        ratings, after = (
            np.zeros((len(stand_in), len(chain.first))),
            np.zeros((len(stand_in), hidden)),
        )
        for block in blocks:
            moves = self.matrices(block, values)[2][block.span].transpose(1, 2, 0)
            seen = likelihoods[:, steps.seen[block.step]]
            filtered = forward(starts[block.start].T, moves, seen, block.counts)
            ratings[block.step], after[block.step] = (
                filtered.predicted.T @ emission,
                filtered.after.T,
            )
        return ratings[stand_in], after[stand_in]

    def _inform(self, information: FloatArray, design: FloatArray, due: FloatArray) -> None:
        """Add the information of a Poisson regression with these expected moves (G, H * H)."""
        for move in np.flatnonzero(due.any(axis=0)):
            terms = np.flatnonzero(self._acts[:, move])
            powers = design[:, terms]
            information[terms[:, None], terms] += (powers.T * due[:, move]) @ powers

    def _add_readings(
        self,
        totals: Totals,
        values: FloatArray,
        starts: FloatArray,
        begun: FloatArray,
        read: FloatArray,
    ) -> None:
        """Add the slopes by the rating errors, and by the shares of states and phases at the start.

        begun: (2 S, H) and read: (H * S,) how often each hidden state went with each rating.
        """
        parameters, chain = self.parameters, self.parameters.chain
        states, terms = len(chain.first), len(parameters.terms)
        # A start is a product of shares over its sum, so each share's slope is this surplus.
        surplus = (begun - starts * begun.sum(axis=1, keepdims=True))[:states]
        by_hidden = surplus.sum(axis=0)
        by_state = np.add.reduceat(by_hidden, chain.first)
        settled = np.flatnonzero(chain.kinds == "settled")
        origin, odds = chain.origin[settled], values[0, settled]
        late = chain.first[origin] + 1
        totals.gradient[settled] = by_hidden[late] - by_state[origin] * odds / (1 + odds)

        counts = totals.readings = np.add.reduceat(read.reshape(-1, states), chain.first)
        if len(parameters) > terms:
            totals.gradient[terms:] = by_state
            counts = counts + np.add.reduceat(surplus.T, chain.first)
        misread = np.flatnonzero(chain.kinds == "misread")
        place = chain.origin[misread], chain.target[misread]
        due = chain.emission(values)[0, chain.first] * counts.sum(axis=1, keepdims=True)
        totals.gradient[misread] = (counts - due)[place]
        if totals.information.size:
            totals.information[misread, misread] = np.maximum(due[place], 0)
            totals.information[settled, settled] = begun[:states, late].sum(axis=0) / (1 + odds) / 4
