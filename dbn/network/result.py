"""The result of inference on a covariate DBN, as tables."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from dbn.network.inference.accumulator import Accumulator
from dbn.network.inference.covariate_posterior import covariate_table
from dbn.network.inference.parameter_posterior import ClassValues
from dbn.network.inference.prior_conflict import compare
from dbn.network.model import CovariateDBN
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.qmc import REPLICATES, band, standard_error


@dataclass(frozen=True)
class Accuracy:
    """How a forecast was computed, and how far a probability in it may be off.

    exact: whether inference is exact for each draw. draws: 1 if no value is uncertain.
    sampling_error: the greatest standard error from averaging over the draws.
    propagation_error: of belief propagation, estimated from small parts solved exactly.
    rounds, change: how many rounds that took, and by how much the last one moved a probability.
    """

    exact: bool
    draws: int
    sampling_error: float
    propagation_error: float
    rounds: int
    change: float


@dataclass(frozen=True, eq=False)
class Forecast:
    """In the curves, `probability` is the mean over the uncertain values, `p05` and `p95` bound
    it, and `at_median` has the experts' medians plugged in. All are given the observations.
    """

    model: CovariateDBN = field(repr=False)
    accuracy: Accuracy
    _values: ClassValues = field(repr=False)
    _chosen: IntArray = field(repr=False)
    _tally: Accumulator = field(repr=False)
    _at_median: Accumulator = field(repr=False)
    _joint: BoolArray = field(repr=False)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """asset, year, state, probability, at_median, p05, p95. No rows before an asset exists."""
        ids, born = self.model.network.forest.ids, self.model._trees.evidence.born
        exists = np.arange(self._tally.steps) >= born[self._chosen, None]
        mean, *ends = self._tally.curves
        columns = mean, self._at_median.curves[0], *(ends or (mean, mean))
        return self._curves("asset", ids[self._chosen], exists, *columns)

    @cached_property
    def class_curves(self) -> pd.DataFrame:
        """As `curves`, for an asset picked at random from a class; `assets` is their number."""
        counts = np.rint(self._tally.totals[..., 0].sum(axis=-1))
        scale = np.maximum(counts, 1)[..., None, None]
        shares, medians = self._tally.totals / scale, self._at_median.totals / scale
        columns = shares.mean(axis=-1), medians[..., 0], *band(shares)
        frame = self._curves("class", self.model.network.forest.classes, counts > 0, *columns)
        return frame.assign(assets=counts[counts > 0].repeat(len(self.model.states)).astype(int))

    @cached_property
    def expected_counts(self) -> pd.DataFrame:
        """The expected number of assets: a row a year, and a column a state."""
        return pd.DataFrame(
            self._tally.totals.mean(axis=-1).sum(axis=0),
            pd.Index(self.model.network.timeline.years, name="year"),
            pd.Index(self.model.states, name="state"),
        )

    @cached_property
    def lifetimes(self) -> pd.DataFrame:
        """When each asset first reaches the worst state, since its last repair up to `start`.

        asset, class, likeliest_state (in `start`); that year's mean, 5%, 50% and 95%; and the
        chance of being in the worst state in the first and last year, worst_at_start and
        worst_at_end. or_earlier: its first record shows the worst state, so the years are late.
        """
        forest, timeline = self.model.network.forest, self.model.network.timeline
        born, ends = self.model._trees.evidence.born, self._tally.ends
        likeliest = np.array(self.model.states, dtype=object)[ends[:, 0].argmax(axis=1)]
        years = timeline.year(self._tally.lifetimes)
        return pd.DataFrame(
            {
                "asset": forest.ids,
                "class": forest.classes[forest.class_of],
                "likeliest_state": np.where(born <= 0, likeliest, ""),
                **dict(zip(["mean", "5%", "50%", "95%"], years.T, strict=True)),
                "worst_at_start": np.where(born <= 0, ends[:, 0, -1], np.nan),
                "worst_at_end": np.where(born <= timeline.last, ends[:, 1, -1], np.nan),
                "or_earlier": self.model._trees.evidence.first_seen_worst,
            }
        )

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """asset, year, covariate, level, probability: for the assets that have curves."""
        return covariate_table(self.model._trees, self._means, self._chosen, self._joint)

    @cached_property
    def class_values(self) -> pd.DataFrame:
        """Each uncertain value's quantiles before and after the inspections, and any conflict."""
        return compare(self.model._trees.classes.uncertain, self._values)

    @cached_property
    def band_error(self) -> float:
        """The greatest standard error of a class's `p05` and `p95`."""
        totals = self._tally.totals
        if totals.shape[-1] == 1:
            return 0.0
        shares = totals / np.maximum(totals.sum(axis=-2, keepdims=True), 1)
        replicates = shares.reshape(*shares.shape[:-1], -1, REPLICATES).swapaxes(-1, -2)
        return float(standard_error(np.array(band(replicates))).max())

    @cached_property
    def _means(self) -> list[FloatArray]:
        """(G, S, S) for each class, averaged over the draws."""
        matrices = self.model._trees.classes.matrices(self._values.final, self.accuracy.draws)
        return [each.mean(axis=0) for each in matrices]

    @cached_property
    def _medians(self) -> list[FloatArray]:
        """(G, S, S) for each class, with each value at its median given the inspections."""
        learnt = (self._values.posterior or {}).items()
        medians = {name: np.median(each, axis=0, keepdims=True) for name, each in learnt}
        return [each[0] for each in self.model._trees.classes.matrices(medians, 1)]

    def _curves(
        self, subject: str, names: pd.Index, exists: np.ndarray, *columns: FloatArray
    ) -> pd.DataFrame:
        states = np.array(self.model.states, dtype=object)
        who, step = np.nonzero(exists)
        labels = "probability", "at_median", "p05", "p95"
        return pd.DataFrame(
            {
                subject: names.to_numpy()[who].repeat(len(states)),
                "year": self.model.network.timeline.years[step].repeat(len(states)),
                "state": np.tile(states, len(who)),
                **{
                    label: np.clip(column[exists].ravel(), 0, 1)
                    for label, column in zip(labels, columns, strict=True)
                },
            }
        )
