"""A stock's totals in many simulated histories, and the standard error of a chance among them.

All trees of a history take the same draw of the class values.
Shapes: T steps with results, R histories and S states.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dbn.network.compiling.compiled import NEVER
from dbn.network.inference.method_choice import FEWEST_DRAWS
from dbn.network.inference.unlinked import is_unlinked, state_chances
from dbn.network.inputs.indicator import Indicator
from dbn.network.queries.stock_pools import kinds_or_pools
from dbn.network.queries.stock_tally import CROWD, Tally
from dbn.network.result import Forecast
from dbn.network.sampling.gibbs import persistence, sweep_work
from dbn.network.sampling.simulation import PIECE_RUNS, Sampling, Simulation
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import REPLICATES, power_of_two, standard_error

SIMULATED_WORK = 1.5e8
"""Assets times steps times histories."""

FEWEST_HISTORIES, USUAL_HISTORIES = 200, 20_000
LARGE_STOCK = 1000

GIBBS_WORK = 2e7
"""Chains times sweeps times `sweep_work`."""

FEWEST_CHAINS, MOST_CHAINS = 8, 1024
FEWEST_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class DrawnTotals:
    """The stock's totals in each simulated history.

    counts, sizes: (T, R, S) of the assets in each state; sizes is None if they have none.

    persistence: of the Gibbs sampler's chains, from 0 where they mix well to 1.
    pools: how many pools of similar assets were drawn in place of the assets themselves.
    """

    counts: IntArray
    sizes: FloatArray | None
    sampling: Sampling
    persistence: float
    pools: int

    def by_table(self, rules: Indicator | None) -> dict[str, list["DrawnTotal"]]:
        """`counts` and `sizes` by state, and the `indicator`'s level."""
        tables: dict[str, Iterable[np.ndarray]] = {"counts": self.counts.transpose(2, 0, 1)}
        if self.sizes is not None:
            tables["sizes"] = self.sizes.transpose(2, 0, 1)
        if rules is not None:
            tables["indicator"] = [np.array([rules.judge(counts) for counts in self.counts])]
        return {name: [DrawnTotal(one, self) for one in each] for name, each in tables.items()}

    def contradicts(self, expected: ArrayLike) -> bool:
        """Whether these expected counts (T, S) lie further off than chance explains."""
        count, groups = self.sampling.histories, self.groups
        by_group = self.counts.swapaxes(1, 2) @ (
            np.eye(groups.max() + 1)[groups] / np.bincount(groups)
        )
        independent = np.sqrt(np.maximum(self.counts.var(axis=1), 10 / count) / count)
        error = np.maximum(independent, standard_error(by_group))
        return bool((np.abs(self.counts.mean(axis=1) - np.asarray(expected)) > 5 * error).any())

    @cached_property
    def groups(self) -> IntArray:
        """(R,) up to 16 groups of histories that share no chain, and no draw of the values.

        Each has a stretch of one replicate of those draws, so that it is balanced on its own.
        """
        count, draws, chains, _ = self.sampling
        period = min(draws if not chains or 1 < draws <= chains // 2 else chains, count)
        place = np.arange(count) % period
        labels = 4 * place // period * REPLICATES + place % REPLICATES
        return np.unique(labels, return_inverse=True)[1]


class DrawnTotal(NamedTuple):
    """The distribution of one total, from simulated histories.

    values: (T, R) of one total, in the histories of `source`.
    """

    values: np.ndarray
    source: DrawnTotals

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """(T, levels)"""
        return np.quantile(self.values, levels, axis=1, method="inverted_cdf").T

    def occurring(self, step: int) -> IntArray:
        """The values that were drawn."""
        return np.unique(self.values[step])

    def chances(self, step: int, values: IntArray) -> tuple[FloatArray, FloatArray]:
        """Of sorted values, among which are all that occur, with their standard errors.

        Histories that share a chain or class values are not independent, so the error is also
        judged from groups that share neither. Chains that stay where they began do not average out.
        """
        groups, (count, _, chains, _) = self.source.groups, self.source.sampling
        hits = np.zeros((len(values), groups.max() + 1))
        np.add.at(hits, (np.searchsorted(values, self.values[step]), groups), 1)
        chances = hits.sum(axis=1) / count
        # A rare outcome may have been drawn too seldom, so its error is that of three more hits.
        independent = np.sqrt((chances * (1 - chances) + 3 / count) / count)
        between = standard_error(hits / np.bincount(groups))
        between *= np.sqrt(1 + self.source.persistence**2 * chains)
        return chances, np.maximum(independent, between)


def draw_totals(
    forecast: Forecast,
    count: int | None,
    rng: np.random.Generator,
    progress: Callable[[int, int], None],
) -> DrawnTotals:
    """Simulates histories of the whole stock, and adds up each.

    count: how many histories; by default as many as the size of the stock allows.
    """
    compiled = forecast.model.compiled
    unlinked = is_unlinked(compiled)
    stand_in, is_pooled = kinds_or_pools(forecast, unlinked, rng)
    numbers = np.bincount(stand_in[unlinked], minlength=len(stand_in))
    sampling = _sampling(forecast, count or _affordable(forecast, numbers))
    if is_pooled.any():
        sampling = sampling._replace(draws=min(sampling.draws, forecast.accuracy.draws))
    model = forecast.drawn_model(sampling.draws)
    matrices = forecast.matrices(sampling.draws) if model.shares else model.matrices
    tally = Tally(compiled, sampling.histories, rng)

    each = tally.counts[..., 0].size
    done, total = 0, len(stand_in) * each
    members, ends = np.argsort(stand_in, kind="stable")[(~unlinked).sum() :], np.cumsum(numbers)
    has_pool = is_pooled[compiled.network.forest.class_of]
    # The pools come first, since the shift is to hold for them alone.
    for among in has_pool, ~has_pool:
        for kinds, chances in state_chances(compiled, among & (numbers > 0), matrices):
            tally.add_kinds([members[ends[k] - numbers[k] : ends[k]] for k in kinds], chances)
            progress(done := done + numbers[kinds].sum() * each, total)
        if among is has_pool and is_pooled.any():
            by_class = np.array(forecast.class_totals)[..., : sampling.draws]
            tally.shift_to(by_class[:, is_pooled].sum(axis=1))
    simulation = Simulation(model, sampling, rng)
    for drawn in simulation.draw(~unlinked, forecast.through_joint):
        tally.add_states(drawn)
        progress(done := done + drawn.states.size, total)
    unmixed = persistence(np.concatenate(simulation.wear, axis=1)) if simulation.wear else 0.0
    sampling = sampling if simulation.wear else sampling._replace(chains=0, sweeps=0)
    pools = int(np.count_nonzero(numbers[has_pool]))
    return DrawnTotals(tally.counts, tally.sizes, sampling, unmixed, pools)


def _affordable(forecast: Forecast, numbers: IntArray) -> int:
    """How many histories, given the number of unlinked assets of each kind."""
    compiled = forecast.model.compiled
    linked = len(compiled.roots) - numbers.sum()
    # A large stock is read by its ranges, which need fewer histories than its single chances do.
    weight = 8 if numbers.sum() > LARGE_STOCK else 1
    work = weight * np.minimum(numbers, CROWD).sum() + 2 * linked
    count = int(SIMULATED_WORK / (work * (compiled.network.timeline.last + 20)))
    # Few histories must use each draw of the values equally often.
    unit = FEWEST_DRAWS if forecast.accuracy.draws > 1 else 100
    return min(max(count // unit, math.ceil(FEWEST_HISTORIES / unit)) * unit, USUAL_HISTORIES)


def _sampling(forecast: Forecast, count: int) -> Sampling:
    compiled, draws = forecast.model.compiled, forecast.accuracy.draws
    if draws > 1:
        draws = power_of_two(2 * count - 1, REPLICATES, max(draws, FEWEST_DRAWS))
    is_inspected = compiled.last_inspected > NEVER
    is_sampled = is_inspected & ~is_unlinked(compiled) & ~forecast.through_joint
    if not is_sampled.any():
        return Sampling(count, draws)
    # More histories, if they are asked for, buy more and longer chains.
    room = GIBBS_WORK * max(count / USUAL_HISTORIES, 1)
    affordable = room / sweep_work(compiled)[is_sampled].sum()
    samples = np.clip(affordable, count / 8, 3 * max(count, 2000))
    # Long chains are safer than many. But on few assets many cost no more than few.
    wanted = max(np.sqrt(samples), PIECE_RUNS / is_sampled.sum(), 2 * FEWEST_DRAWS * (draws > 1))
    chains = power_of_two(min(wanted, samples / 8, count), FEWEST_CHAINS, MOST_CHAINS)
    sweeps = max(int(samples / chains), FEWEST_SWEEPS)
    # A chain keeps its class values. With few chains, histories take other values than theirs.
    return Sampling(count, min(draws, max(chains // 2, FEWEST_DRAWS)), chains, sweeps)
