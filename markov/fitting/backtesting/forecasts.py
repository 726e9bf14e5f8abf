"""One class's forecast of its assets' later records, from their histories up to a cut-off.

Shapes: n assets, N later records, D draws, S states and H hidden states.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.estimation.estimate import Estimate
from markov.fitting.estimation.likelihood import Likelihood
from markov.fitting.estimation.sequences import BLOCK, steps_of
from markov.fitting.estimation.spans import NO_JUMP, Spans
from markov.fitting.inputs.alike import cells, distinct, sums
from markov.fitting.inputs.attributes import AGE
from markov.fitting.inputs.histories import Histories, Link
from markov.kernels.exponential import Exponentials

# For the spread between draws, assets are grouped into a few kinds, and gaps are rounded.
_KINDS, _GAPS = 8, 20


@dataclass(frozen=True)
class ClassForecast:
    """Of the later records, only the times are known here.

    past: the histories of the assets up to the cut-off, with the estimate's patterns.
    joined: which of their records follow from the one above.
    last: (N,) the row of `past` from which each later record is forecast. year: (N,) its time.
    """

    estimate: Estimate
    past: Histories
    joined: BoolArray
    last: IntArray
    year: FloatArray

    @cached_property
    def beliefs(self) -> FloatArray:
        """(rows of `past`, H) the hidden state, given the history so far."""
        parameters, logs, past = self.estimate.parameters, self.estimate.logs, self.past
        states = len(parameters.states)
        beliefs = parameters.starts(logs)[past.state + states * (past.link != Link.FIRST)]
        if parameters.options.phases > 1 or parameters.options.misclassification:
            steps = steps_of(past, parameters, self.joined)
            likelihood = Likelihood(parameters, steps, parameters.columns, repairs=True)
            after = likelihood.beliefs(logs)[1]
            explained = after.sum(axis=1) > 0.5
            beliefs[steps.row[explained]] = after[explained]
        return beliefs

    def chances(self, repairs: bool) -> FloatArray:
        """(N, S) of each rating. Attributes stay as they last were, and age goes up each year."""
        parameters = self.estimate.parameters
        values = self._values(self.estimate.logs, repairs)
        rows, asset = np.unique(self.last, return_inverse=True)
        belief, pattern, since = self.beliefs[rows], self.past.pattern[rows], self.past.year[rows]
        ageing = AGE in parameters.covariates.numbers
        birthdays = (np.ceil(self.year - since[asset]).astype(int) - 1) * ageing
        hidden, columns = np.empty((len(asset), belief.shape[1])), parameters.columns
        for years in range(birthdays.max() + 1):
            if years:
                on = np.unique(asset[birthdays >= years])
                start = since[on] + years - 1
                belief[on] = self._moved(belief[on], values, columns, pattern[on], start, start + 1)
                older = parameters.attributes.assign(**{AGE: parameters.attributes[AGE] + years})
                columns = parameters.covariates.at(older)
            due = birthdays == years
            of = asset[due]
            hidden[due] = self._moved(
                belief[of], values, columns, pattern[of], since[of] + years, self.year[due]
            )
        return hidden @ self.estimate.emission

    def rough_counts(
        self, logs: FloatArray, repairs: bool, slot: IntArray, weight: FloatArray, slots: int
    ) -> FloatArray:
        """(D, slots, S) the expected ratings under each draw of the logarithms (D, P).

        slot, weight: (N,) where each later record is counted, and how often.
        These show how much the draws differ; `chances` has the level.
        """
        parameters, gap = self.estimate.parameters, self.year - self.past.year[self.last]
        pattern, hidden = self.past.pattern[self.last], self.beliefs.shape[1]
        assets = sums(pattern, weight, len(parameters.columns))
        cell, columns = cells(parameters.columns, assets, _KINDS)
        unit = np.log1p(gap.max()) / _GAPS
        kind = np.unique(np.round(np.log1p(gap) / unit), return_inverse=True)[1]
        gaps = np.tile(sums(kind, gap) / np.bincount(kind), (len(logs), 1))
        shape = len(columns), slots, gaps.shape[1]
        place = np.ravel_multi_index((cell[pattern], slot, kind), shape)
        starts = [sums(place, weight * at[self.last], int(np.prod(shape))) for at in self.beliefs.T]
        values, counts = self._values(logs, repairs), np.zeros((len(logs), slots, hidden))
        for design, start in zip(
            parameters.design(columns),
            np.transpose(starts).reshape(len(columns), slots, -1),
            strict=True,
        ):
            matrices = Exponentials(
                parameters.chain.rates(values, design[None])[:, 0], gaps
            ).matrices
            counts += start @ matrices.reshape(len(logs), -1, hidden)
        return counts @ self.estimate.emission

    def _values(self, logs: FloatArray, repairs: bool) -> FloatArray:
        """The terms' values. A move on which no record bears is not made."""
        values = self.estimate.parameters.values(logs, repairs)
        values[:, self.estimate.without_records] = 0
        return values

    def _moved(
        self,
        beliefs: FloatArray,
        values: FloatArray,
        columns: FloatArray,
        pattern: IntArray,
        since: FloatArray,
        until: FloatArray,
    ) -> FloatArray:
        """(n, H) some beliefs, carried from one time to another without an inspection."""
        parameters, hidden = self.estimate.parameters, beliefs.shape[1]
        lengths = parameters.options.years_by_period(since, until)
        moved, none = np.empty(beliefs.shape), np.zeros((hidden, hidden), dtype=bool)
        order, size = np.argsort(pattern, kind="stable"), max(BLOCK // (8 * hidden**2), 1)
        for first in range(0, len(order), size):
            rows = order[first : first + size]
            span, example = distinct(pattern[rows], *lengths[:, rows])
            one = rows[example]
            spans = Spans(pattern[one], lengths[:, one], np.full(len(one), NO_JUMP))
            design = parameters.design(columns[spans.pattern], spans.period)
            matrices, _ = spans.matrices(parameters.chain.rates(values, design)[0], none, none)
            moved[rows] = np.einsum("ni,nij->nj", beliefs[rows], matrices[span])
        return moved
