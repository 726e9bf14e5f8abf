"""A stock's totals in many simulated histories, and the standard error of a chance among them.

All trees of a history take the same draw of the class values. Linked assets are simulated along
their paths. Unlinked ones are drawn step by step from their chances, many of a kind at once.
Shapes: T steps with results, R histories, S states and D draws.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dbn.network.compiling.compiled import NEVER, CompiledModel
from dbn.network.inference.method_choice import FEWEST_DRAWS
from dbn.network.inference.unlinked import first_of_kind, is_unlinked, state_chances
from dbn.network.inputs.indicator import Indicator
from dbn.network.kernels.forward_backward import blocks
from dbn.network.queries.stock_pools import POOLS, shifted_counts, stand_ins
from dbn.network.result import Forecast
from dbn.network.sampling.gibbs import persistence, sweep_work
from dbn.network.sampling.simulation import PIECE_RUNS, Drawn, Sampling, Simulation
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.qmc import REPLICATES, power_of_two, standard_error

SIMULATED_WORK = 1.5e8
"""Assets times steps times histories."""

FEWEST_HISTORIES, USUAL_HISTORIES = 256, 20_000
LARGE_STOCK = 1000

MOST_KINDS = 2 * POOLS
KIND_WORK = 1e9
"""Kinds times steps times draws times entries of a matrix. Past both limits, assets are pooled."""

CROWD = 32
"""From so many assets of a kind on, one multinomial draw is quicker than a draw for each."""

SHUFFLED = 2e7
"""How many sizes are shuffled in all, to tell which assets of a crowd are in which state."""

GIBBS_WORK = 2e7
"""Chains times sweeps times `sweep_work`."""

FEWEST_CHAINS, MOST_CHAINS = 8, 1024
FEWEST_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class DrawnTotals:
    """counts, sizes: (T, R, S) of the assets in each state; sizes is None if they have none.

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
    """values: (T, R) of one total, in the histories of `source`."""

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
    """count: how many histories; by default as many as the size of the stock allows."""
    compiled = forecast.model.compiled
    unlinked = is_unlinked(compiled)
    stand_in, is_pooled = _kinds(forecast, unlinked, rng)
    numbers = np.bincount(stand_in[unlinked], minlength=len(stand_in))
    sampling = _sampling(forecast, count or _affordable(compiled, numbers))
    if is_pooled.any():
        sampling = sampling._replace(draws=min(sampling.draws, forecast.accuracy.draws))
    model = forecast.drawn_model(sampling.draws)
    matrices = forecast.matrices(sampling.draws) if model.shares else model.matrices
    tally = _Tally(compiled, sampling.histories, rng)

    each = tally.counts[..., 0].size
    done, total = 0, len(stand_in) * each
    members, ends = np.argsort(stand_in, kind="stable")[(~unlinked).sum() :], np.cumsum(numbers)
    has_pool = is_pooled[compiled.network.forest.class_of]
    for among in has_pool, ~has_pool:
        for kinds, chances in state_chances(compiled, among & (numbers > 0), matrices):
            tally.add_kinds([members[ends[k] - numbers[k] : ends[k]] for k in kinds], chances)
            progress(done := done + numbers[kinds].sum() * each, total)
        if among is has_pool and is_pooled.any():
            tally.shift_to(
                [t[is_pooled, ..., : sampling.draws].sum(0) for t in forecast.class_totals]
            )
    simulation = Simulation(model, sampling, rng)
    for drawn in simulation.draw(~unlinked, forecast.through_joint):
        tally.add_states(drawn)
        progress(done := done + drawn.states.size, total)
    unmixed = persistence(np.concatenate(simulation.wear, axis=1)) if simulation.wear else 0.0
    sampling = sampling if simulation.wear else sampling._replace(chains=0, sweeps=0)
    pools = int(np.count_nonzero(numbers[has_pool]))
    return DrawnTotals(tally.counts, tally.sizes, sampling, unmixed, pools)


def _kinds(
    forecast: Forecast, unlinked: BoolArray, rng: np.random.Generator
) -> tuple[IntArray, BoolArray]:
    """The asset that stands for each unlinked one, and (classes,) whether they are in pools.

    Only a class without linked assets can be, since the forecast's totals are by class.
    """
    compiled, draws = forecast.model.compiled, min(forecast.accuracy.draws, FEWEST_DRAWS)
    class_of, by_draw = (
        compiled.network.forest.class_of,
        compiled.steps * compiled.classes.space.size**2,
    )
    can_pool = np.bincount(class_of, ~unlinked, len(compiled.classes.chains)) == 0
    stand_in, among = np.where(unlinked, compiled.like, -1), can_pool[class_of]
    is_many = (among & compiled.distinct).sum() > max(MOST_KINDS, KIND_WORK / (16 * by_draw))
    if (compared := unlinked & ~(among & is_many)).any():
        first = first_of_kind(compiled, compared, forecast.matrices(min(draws, 2)))
        stand_in[compared] = first[compared]
    numbers = np.bincount(stand_in[among])
    kinds, work = np.count_nonzero(numbers), np.minimum(numbers, CROWD).sum()
    is_dear = kinds * by_draw * draws > KIND_WORK or work > 2 * POOLS * CROWD
    if kinds <= MOST_KINDS or not is_dear:
        return stand_in, np.zeros_like(can_pool)
    stand_in[among] = stand_ins(forecast, among, rng)
    return stand_in, can_pool


def _affordable(compiled: CompiledModel, numbers: IntArray) -> int:
    """How many histories, given the number of unlinked assets of each kind."""
    linked = len(compiled.roots) - numbers.sum()
    # A large stock is read by its ranges, which need fewer histories than its single chances do.
    weight = 8 if numbers.sum() > LARGE_STOCK else 1
    work = weight * np.minimum(numbers, CROWD).sum() + 2 * linked
    count = int(SIMULATED_WORK / (work * (compiled.network.timeline.last + 20)))
    return int(np.clip(count // FEWEST_DRAWS * FEWEST_DRAWS, FEWEST_HISTORIES, USUAL_HISTORIES))


def _sampling(forecast: Forecast, count: int) -> Sampling:
    compiled, draws = forecast.model.compiled, forecast.accuracy.draws
    if draws > 1:
        draws = power_of_two(2 * count - 1, REPLICATES, max(draws, FEWEST_DRAWS))
    is_sampled = (
        (compiled.last_inspected > NEVER) & ~is_unlinked(compiled) & ~forecast.through_joint
    )
    if not is_sampled.any():
        return Sampling(count, draws)
    # More histories, if they are asked for, buy more and longer chains.
    affordable = (
        GIBBS_WORK / sweep_work(compiled)[is_sampled].sum() * max(count / USUAL_HISTORIES, 1)
    )
    samples = np.clip(affordable, count / 8, 3 * max(count, 2000))
    # Long chains are safer than many. But on few assets many cost no more than few.
    wanted = max(np.sqrt(samples), PIECE_RUNS / is_sampled.sum(), 2 * FEWEST_DRAWS * (draws > 1))
    chains = power_of_two(min(wanted, samples / 8, count), FEWEST_CHAINS, MOST_CHAINS)
    sweeps = max(int(samples / chains), FEWEST_SWEEPS)
    # A chain keeps its class values. With few chains, histories take other values than theirs.
    return Sampling(count, min(draws, max(chains // 2, FEWEST_DRAWS)), chains, sweeps)


class _Tally:
    """The totals (T, R, S) so far. expected: those by count and size (T, S, D) of the kinds."""

    def __init__(self, compiled: CompiledModel, histories: int, rng: np.random.Generator) -> None:
        shape = compiled.network.timeline.last + 1, histories, len(compiled.classes.states)
        self.compiled, self.rng, self.counts = compiled, rng, np.zeros(shape, np.intp)
        self.sizes = None if compiled.network.forest.size is None else np.zeros(shape)
        self.expected = np.zeros((2, 1, 1, 1))

    def shift_to(self, expected: Sequence[FloatArray]) -> None:
        """Moves every history by what the kinds so far miss of these expected totals."""
        missed = (np.array(expected) - self.expected).swapaxes(-1, -2)
        counts, sizes = missed[:, :, np.arange(self.counts.shape[1]) % missed.shape[2]]
        self.counts = shifted_counts(self.counts, counts, self.rng)
        if self.sizes is not None:
            self.sizes = np.maximum(self.sizes + sizes, 0) * (self.counts > 0)

    def add_states(self, drawn: Drawn) -> None:
        assets, step, histories, states = drawn
        exists = self.compiled.evidence.born[assets] <= step
        if not exists.all():
            assets, states = assets[exists], states[exists]
        hidden, count = self.compiled.classes.space.size, states.shape[1]
        cells = (states + np.arange(count) * hidden).ravel()
        for totals, weights in self._weighings(assets):
            weights = weights if weights is None else weights.repeat(count)
            sums = np.bincount(cells, weights, count * hidden).reshape(count, hidden)
            by_state = sums @ self.compiled.classes.space.membership.T
            totals[step, histories] += by_state.astype(totals.dtype)

    def add_kinds(self, members: list[IntArray], chances: FloatArray) -> None:
        """members: the assets of each kind. chances: (T, S, kinds, D)."""
        numbers = np.array([len(assets) for assets in members])
        weights = np.array([numbers, [self.compiled.network.sizes[each].sum() for each in members]])
        self.expected = self.expected + np.moveaxis(weights @ chances, 2, 0)
        for kind in np.flatnonzero(numbers >= CROWD):
            self._add_crowd(members[kind], chances[:, :, kind])
        if (few := np.flatnonzero(numbers < CROWD)).size:
            assets, kinds = (
                np.concatenate([members[kind] for kind in few]),
                few.repeat(numbers[few]),
            )
            up_to = chances.cumsum(axis=1)
            up_to[:, -1] = up_to[:, -1] > 0.5
            for block in blocks(len(assets), self.counts[0].size, 200_000):
                self._add_each(assets[block], up_to[:, :, kinds[block]])

    def _add_each(self, assets: IntArray, up_to: FloatArray) -> None:
        """up_to: (T, S, assets, D) the chance of each state or a better one.

        An asset keeps its random number through the steps, so that the ranges run smoothly.
        """
        count, draws = self.counts.shape[1], up_to.shape[-1]
        luck = self.rng.random((len(assets), -(-count // draws), draws))
        size = self.compiled.network.sizes[assets]
        weights = np.stack([np.ones(len(assets)), size])
        for step, limits in enumerate(up_to):
            is_below = (luck < limits[:, :, None]).reshape(*limits.shape[:2], -1)[..., :count]
            counts, sizes = np.diff(weights @ is_below, axis=0, prepend=0).transpose(1, 2, 0)
            self.counts[step] += counts.astype(np.intp)
            if self.sizes is not None:
                self.sizes[step] += sizes

    def _add_crowd(self, assets: IntArray, chances: FloatArray) -> None:
        """chances: (T, S, D) of each of these assets.

        Which of them are in which state is settled by a shuffled ring of their sizes, cut from a
        random place on into stretches as long as the counts.
        """
        count, number = self.counts.shape[1], len(assets)
        by_history = chances.swapaxes(1, 2)[:, np.arange(count) % chances.shape[-1]]
        exists = by_history.sum(axis=-1) > 0.5
        counts = self.rng.multinomial(number * exists, np.clip(by_history, 0, 1))
        self.counts += counts
        if self.sizes is None:
            return
        size, begins = self.compiled.network.sizes[assets], self.rng.integers(0, number, (count,))
        shuffles = int(min(max(SHUFFLED / len(self.compiled.roots), 32), count))
        for block in blocks(shuffles, 4 * number):
            rings = self.rng.permuted(np.tile(size, (len(range(shuffles)[block]), 1)), axis=1)
            so_far = np.hstack([np.zeros((len(rings), 1)), rings, rings]).cumsum(axis=1)
            ring_of = np.arange(count) % shuffles - block.start
            ours = np.flatnonzero((ring_of >= 0) & (ring_of < len(rings)))
            ring, begin = ring_of[ours, None], begins[ours, None]
            ends = so_far[ring, begin + counts[:, ours].cumsum(axis=-1)] - so_far[ring, begin]
            self.sizes[:, ours] += np.diff(ends, axis=-1, prepend=0)

    def _weighings(self, assets: IntArray) -> Iterator[tuple[np.ndarray, FloatArray | None]]:
        yield self.counts, None
        if self.sizes is not None:
            yield self.sizes, self.compiled.network.sizes[assets]
