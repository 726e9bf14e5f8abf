"""The result of inference on a covariate DBN, as tables."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from dbn.network.inference.accumulator import Accumulator
from dbn.network.inference.covariate_posterior import covariate_table
from dbn.network.inference.drawn_model import DrawnModel
from dbn.network.inference.parameter_posterior import ClassValues
from dbn.network.inference.prior_conflict import compare
from dbn.network.model import CovariateDBN
from markov import UncertainChain
from markov.analysis.value_checks import ValueChecks
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.display import notebook_html
from markov.common.qmc import REPLICATES, band, standard_error

_REPAIR_COLUMNS = ["year", "class", "from", "to", "count", "size"]


@dataclass(frozen=True)
class Accuracy:
    """How a forecast was computed, and how far a probability in it may be off.

    exact: whether inference is exact for each draw. draws: 1 if no value is uncertain.
    sampling_error: the greatest standard error from averaging over the draws.
    propagation_error: of belief propagation, estimated from small parts solved exactly.
    rounds, change: how many rounds that took, and by how much the last one moved a probability.
    binning_error: the most that putting attributes and ages in bins changes one; 0 without bins.
    covariate_error: the same from the way in which uncertain probabilities of covariates enter.
    """

    exact: bool
    draws: int
    sampling_error: float
    propagation_error: float
    rounds: int
    change: float
    binning_error: float = 0.0
    covariate_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `forecast` returns. Its tables are given all observations.

    In the curves, `probability` is the mean over the uncertain values, `p05` and `p95` bound it,
    and `at_median` has the experts' medians plugged in.

    accuracy: how it was computed, and how far a probability may be off.
    values: the draws of the class values, as percentiles.
    through_joint: for each asset, whether its inspected tree was solved through its joint.
    mean_matrices: (K, H, H) for each class, averaged over the draws.
    within: the years from `start` that `watch_list` looks ahead.

    >>> from dbn.network import Network, forecast
    >>> from markov import Chain
    >>> assets = pd.DataFrame({"asset": ["a", "b"], "class": "deck", "size": [100, 300]})
    >>> wear = Chain.from_mean_times([10], ["good", "poor"])
    >>> result = forecast(CovariateDBN(Network.of(assets, start=2025), {"deck": wear}))
    >>> result.expected_sizes.loc[2026].round().tolist(), result.watch_list["asset"].tolist()
    ([360.0, 40.0], ['b', 'a'])
    """

    model: CovariateDBN = field(repr=False)
    accuracy: Accuracy
    values: ClassValues = field(repr=False)
    _chosen: IntArray = field(repr=False)
    _sums: Accumulator = field(repr=False)
    _at_median: Accumulator = field(repr=False)
    through_joint: BoolArray = field(repr=False)
    _repairs: dict[int, FloatArray] = field(repr=False)
    mean_matrices: list[FloatArray] = field(repr=False)
    within: float = field(repr=False)

    @property
    def assets(self) -> pd.Index:
        """The assets that have curves."""
        return self.model.network.forest.ids[self._chosen]

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The `probability`, `at_median`, `p05` and `p95` by asset, year and state, once built."""
        compiled = self.model.compiled
        exists = np.arange(self._sums.steps) >= compiled.evidence.born[self._chosen, None]
        place = self._sums.place[compiled.like[self._chosen]]
        mean, *ends = self._sums.curves[:, place]
        columns = mean, self._at_median.curves[0, place], *(ends or (mean, mean))
        return self._curves("asset", self.assets, exists, *columns)

    @cached_property
    def class_curves(self) -> pd.DataFrame:
        """As `curves`, for an asset picked at random from a class; `assets` is their number."""
        counts = np.rint(self._sums.totals[..., 0].sum(axis=-1))
        scale = np.maximum(counts, 1)[..., None, None]
        shares, medians = self._sums.totals / scale, self._at_median.totals / scale
        columns = shares.mean(axis=-1), medians[..., 0], *band(shares)
        frame = self._curves("class", self.model.network.forest.classes, counts > 0, *columns)
        return frame.assign(assets=counts[counts > 0].repeat(len(self.model.states)).astype(int))

    @cached_property
    def expected_counts(self) -> pd.DataFrame:
        """The expected number of assets: a row a year, and a column a state."""
        return self._by_year_and_state(self._sums.totals)

    @cached_property
    def expected_sizes(self) -> pd.DataFrame:
        """As `expected_counts`, with each asset counted by its size."""
        return self._by_year_and_state(self._sums.sizes)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The expected `count` and `size` by year and state, each with its `_5%` and `_95%`.

        Those bound the expected value over the uncertain values. `count_stock` adds the chance
        in each asset's own course.
        """
        years, states = self.model.network.timeline.years, self.model.states
        table = pd.MultiIndex.from_product([years, states], names=["year", "state"])
        totals = self._sums.totals.sum(axis=0), self._sums.sizes.sum(axis=0)
        return table.to_frame(index=False).assign(**_with_ranges(*totals))

    @cached_property
    def repairs(self) -> pd.DataFrame:
        """The repairs to expect a year, with the columns year, class, from, to, count and size.

        The year ends the step in which they are made. Listed repairs are not among them, and
        only a managed forecast has any. An inspection after `start` tells the state in which a
        step begins, but not what happens within it.
        """
        network, states = self.model.network, np.array(self.model.states, dtype=object)
        years, tables = network.timeline.years[1:], []
        for number, repairs in self._repairs.items():
            sources, targets = np.nonzero(self.model.compiled.classes.repair_moves[number])
            count, size = repairs.mean(axis=-1).swapaxes(0, 1)
            moves = np.tile(states[sources], len(years)), np.tile(states[targets], len(years))
            about = years.repeat(len(sources)), network.forest.classes[number], *moves
            columns = zip(_REPAIR_COLUMNS, (*about, count.ravel(), size.ravel()), strict=True)
            tables.append(pd.DataFrame(dict(columns)))
        if not tables:
            return pd.DataFrame(columns=_REPAIR_COLUMNS)
        return pd.concat(tables).sort_values("year", kind="stable", ignore_index=True)

    @cached_property
    def repair_totals(self) -> pd.DataFrame:
        """As `totals`, for all the `repairs` of a year together."""
        years = self.model.network.timeline.years[1:]
        by_class = (repairs.sum(axis=2) for repairs in self._repairs.values())
        totals = sum(by_class, np.zeros((len(years), 2, 1)))
        return pd.DataFrame({"year": years, **_with_ranges(totals[:, 0], totals[:, 1])})

    @cached_property
    def lifetimes(self) -> pd.DataFrame:
        """When each asset first reaches the worst state, since its last repair up to `start`.

        asset, class, likeliest_state (in `start`); that year's mean, 5%, 50% and 95%; and the
        chance of being in the worst state in the first and last year, worst_at_start and
        worst_at_end. or_earlier: its first record shows the worst state, so the years are late.
        last_inspected, last_state: of its last inspection, and blank without one.
        """
        compiled, forest = self.model.compiled, self.model.network.forest
        timeline, evidence = compiled.network.timeline, compiled.evidence
        beliefs, exists = self.beliefs.to_numpy(), evidence.born <= 0
        names = np.array([*self.model.states, ""], dtype=object)
        years = timeline.year(self._sums.lifetimes[compiled.like])
        worst_at_end = self._sums.worst_at_end[compiled.like]
        last_inspected, last_state = np.full(len(forest), np.nan), np.full(len(forest), -1)
        last_inspected[evidence.latest["asset"]] = evidence.latest["time"]
        last_state[evidence.latest["asset"]] = evidence.latest["value"]
        return pd.DataFrame(
            {
                "asset": forest.ids,
                "class": forest.classes[forest.class_of],
                "likeliest_state": names[np.where(exists, beliefs.argmax(axis=1), -1)],
                **dict(zip(["mean", "5%", "50%", "95%"], years.T, strict=True)),
                "worst_at_start": beliefs[:, -1],
                "worst_at_end": np.where(evidence.born <= timeline.last, worst_at_end, np.nan),
                "or_earlier": evidence.first_seen_worst,
                "last_inspected": last_inspected,
                "last_state": names[last_state],
            }
        )

    @cached_property
    def watch_list(self) -> pd.DataFrame:
        """Every asset, by how much of its size may newly reach the worst state soon.

        asset, class, size, last_inspected, last_state, worst_at_start. worst_soon: the chance of
        being in the worst state at some time from `start` until `within` years later.
        size_at_risk: the size times what that adds to worst_at_start.
        """
        compiled, sizes = self.model.compiled, self.model.network.sizes
        exists = compiled.evidence.born * compiled.network.timeline.step <= self.within + 1e-9
        soon = np.where(exists, self._sums.worst_soon[compiled.like], 0)
        table = self.lifetimes[["asset", "class", "last_inspected", "last_state", "worst_at_start"]]
        risk = sizes * np.maximum(soon - table["worst_at_start"].fillna(0), 0)
        table = table.assign(worst_soon=soon, size_at_risk=risk)
        table.insert(2, "size", sizes)
        return table.sort_values("size_at_risk", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def beliefs(self) -> pd.DataFrame:
        """The chance of each state (column) of each asset (row) in `start`, if it is built."""
        compiled = self.model.compiled
        beliefs = compiled.classes.space.ratings(self.hidden_beliefs)
        return pd.DataFrame(
            np.where(compiled.evidence.born[:, None] <= 0, beliefs, np.nan),
            compiled.network.forest.ids.rename("asset"),
            pd.Index(self.model.states, name="state"),
        )

    @property
    def hidden_beliefs(self) -> FloatArray:
        """(assets, H) the same over the hidden states, and arbitrary for an asset built later."""
        return self._sums.beliefs[self.model.compiled.like]

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """The `probability` by asset, year, covariate and level, for the assets with curves."""
        compiled = self.model.compiled
        return covariate_table(compiled, self.mean_matrices, self._chosen, self.through_joint)

    @cached_property
    def class_values(self) -> pd.DataFrame:
        """Each uncertain value's quantiles before and after the inspections, and any conflict."""
        families = self.model.compiled.classes.uncertain
        return compare(families, self.values, self.model.network.tables)

    @cached_property
    def checks(self) -> ValueChecks | None:
        """Whether the transitions contradict each other; None if all chains are a `Chain`."""
        families = self.model.chains
        chains = {n: f.wear for n, f in families.items() if isinstance(f.wear, UncertainChain)}
        draws = {name: self.values.prior.get(name, families[name].medians) for name in chains}
        return ValueChecks.of(chains, draws) if chains else None

    @cached_property
    def band_error(self) -> float:
        """The greatest standard error of a class's `p05` and `p95`."""
        totals = self._sums.totals
        if totals.shape[-1] == 1:
            return 0.0
        shares = totals / np.maximum(totals.sum(axis=-2, keepdims=True), 1)
        replicates = shares.reshape(*shares.shape[:-1], -1, REPLICATES).swapaxes(-1, -2)
        return float(standard_error(np.array(band(replicates))).max())

    def matrices(self, draws: int) -> list[FloatArray]:
        """(D, K, H, H) for each class: the matrices of a step in the first draws of the values."""
        return self.model.compiled.matrices(self.values.final, draws)

    def drawn_model(self, draws: int) -> DrawnModel:
        """The model in the first draws of the values, for questions about several linked assets."""
        return DrawnModel.of(self.model.compiled, self.values.final, draws)

    @cached_property
    def median_model(self) -> DrawnModel:
        """The same, with each value at its median given the inspections."""
        learnt = (self.values.posterior or {}).items()
        medians = {name: np.median(each, axis=0, keepdims=True) for name, each in learnt}
        return DrawnModel.of(self.model.compiled, medians, 1)

    @property
    def class_totals(self) -> tuple[FloatArray, FloatArray]:
        """(classes, years, states, draws) the expected number of assets, and their size."""
        return self._sums.totals, self._sums.sizes

    @property
    def worst_soon(self) -> FloatArray:
        """(assets,) that column of `watch_list`, and arbitrary for an asset built later."""
        return self._sums.worst_soon[self.model.compiled.like]

    def _repr_html_(self) -> str:
        summary = f"Forecast of the {self.model!r}."
        return notebook_html(
            summary, lifetimes=self.lifetimes, expected_counts=self.expected_counts
        )

    def _by_year_and_state(self, totals: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(
            totals.mean(axis=-1).sum(axis=0),
            pd.Index(self.model.network.timeline.years, name="year"),
            pd.Index(self.model.states, name="state"),
        )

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


def _with_ranges(count: FloatArray, size: FloatArray) -> dict[str, FloatArray]:
    """Columns for the mean and the band of each, over the draws on its last axis."""
    columns: dict[str, FloatArray] = {}
    for name, draws in (("count", count), ("size", size)):
        labels = name, f"{name}_5%", f"{name}_95%"
        values = map(np.ravel, (draws.mean(axis=-1), *band(draws)))
        columns |= dict(zip(labels, values, strict=True))
    return columns
