"""The covariates of large trees, drawn from their joint posterior by Gibbs sampling.

A sweep draws each step's covariates anew, for whole trees at once, given those of all other steps.
The assets' states are summed out. A sampler that kept them would hardly move where links are
strong: a storm explains the failures of its year, and those failures then hold the storm in place.
Shapes: T steps up to the last inspection, G drivers, H hidden states, n assets and C chains.
"""

import numpy as np

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.kernels.tree_contraction import TreeContraction, enough_precision
from dbn.network.kernels.tree_sweep import roots_and_depths, sweep_trees
from dbn.network.sampling.side_by_side import Runs
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import standard_error

POOR_MIXING = 0.3
"""The persistence from which chains are not trusted to have forgotten where they began."""

MOST_DISCARDED = 128
ROUNDING = 1e-3
"""Differences in wear this small do not count."""


class GibbsSampler:
    """Chains that begin from a pass through time, with the later covariates at their prior.

    kernels: the piece's, with a second axis for the chains, if each has tables of its own.
    drivers: (T, G, n, C) the present draw, one-hot.
    """

    def __init__(
        self, runs: Runs, rng: np.random.Generator, kernels: FloatArray | None = None
    ) -> None:
        self.runs, self.rng, piece = runs, rng, runs.piece
        self.kernels = (piece.kernels[:, None] if kernels is None else kernels).astype(runs.dtype)
        self.contraction = TreeContraction(piece.layout.parent, piece.kernels.shape[1])
        steps = piece.histories.inspected_steps
        self.kernel_of = piece.kernel_of[:, piece.histories.period_of[:steps]]
        prior = sweep_trees(piece.layout, piece.kernels, piece.kernel_of, observed=piece.sighted)
        self.drivers = runs.per_step(prior.drivers)[:steps].copy()
        self.tree_of = np.unique(roots_and_depths(piece.layout.parent)[0], return_inverse=True)[1]
        self.tables_of = np.unique(self.kernel_of, axis=1, return_inverse=True)[1]

    def sweep(self) -> FloatArray:
        """Draws every step's drivers anew. Returns how worn they leave each tree (trees, C).

        That is the sum of the expected states, from the start on or else in the last step.
        """
        runs, state = self.runs, self.runs.uniform()
        counted_from = min(-runs.piece.first, len(self.drivers) - 1)
        wear, log_likelihood = np.zeros((2, *runs.shape[1:]))
        for step, later in enumerate(runs.backward(self.drivers)):
            if not step or self.tables_of[step] != self.tables_of[step - 1]:
                kernels = self._kernels(step)
                dtype = enough_precision(kernels)
            moved = runs.moved(step, state)
            likelihood = runs.likelihood(step, moved, later)
            self.drivers[step] = self.contraction.draw(kernels, likelihood, self.rng, dtype)
            state = runs.after_events(step, moved, self.drivers[step], log_likelihood)
            if step >= counted_from:
                wear += np.tensordot(np.arange(len(state)), state, 1)
        self._shuffle(log_likelihood)
        return self._by_tree(wear)

    def burn_in(self, most_sweeps: float) -> float:
        """Sweeps until the chains have forgotten where they began. Returns their persistence."""
        wear = [self.sweep() for _ in range(8)]
        while persistence(np.array(wear)) and 2 * len(wear) <= min(most_sweeps, MOST_DISCARDED):
            wear += [self.sweep() for _ in wear]
        return persistence(np.array(wear))

    def given_the_others(self) -> FloatArray:
        """(T, G, n, C) the chances of each asset's drivers, given drawn paths of all the others.

        Those make the steps independent, so that an asset's own states then follow exactly. Their
        mean over the draws is far less noisy than that of states given the drawn drivers.
        """
        runs, piece = self.runs, self.runs.piece
        steps, drivers, count, chains = self.drivers.shape
        likelihood = np.empty((count, steps, chains, drivers))
        for step, (moved, state) in enumerate(runs.paths(self.drivers, self.rng)):
            likelihood[:, step] = runs.likelihood(step, moved, state).transpose(1, 2, 0)
        # What an asset does after its last inspection is not conditioned on.
        likelihood[np.arange(steps) > piece.last_seen[:, None]] = 1
        kernel_of = self.kernel_of.repeat(chains, axis=1)
        beliefs = sweep_trees(
            piece.layout, piece.kernels, kernel_of, likelihood.reshape(count, -1, drivers)
        )
        by_step = beliefs.drivers.reshape(likelihood.shape).transpose(1, 3, 0, 2)
        return np.ascontiguousarray(by_step, runs.dtype)

    def _shuffle(self, log_likelihood: FloatArray) -> None:
        """A Metropolis move that lets a storm change its year, which one step at a time it cannot.

        Within a random stretch of time, steps with the same tables and sightings trade drivers.
        That leaves the prior as it is, so the likelihood (n, C) alone decides, tree by tree.
        """
        count, _, _, chains = self.drivers.shape
        steps = np.arange(count)[:, None]
        begin, end = np.sort(self.rng.integers(count + 1, size=(2, chains)), axis=0) - 0.5
        random_times = self.rng.uniform(begin, end, (count, chains))
        times = np.where((begin < steps) & (steps < end), random_times, steps)
        source = np.empty((count, chains), dtype=np.intp)
        by_tables = np.argsort(self.tables_of, kind="stable")
        source[by_tables] = np.argsort(times + count * self.tables_of[:, None], axis=0)
        proposal = np.ascontiguousarray(
            np.moveaxis(self.drivers[source, ..., range(chains)], 1, -1)
        )
        gain = self._by_tree(self.runs.log_likelihood(proposal) - log_likelihood)
        is_accepted = gain > -self.rng.exponential(size=gain.shape)
        if is_accepted.any():
            np.copyto(self.drivers, proposal, where=is_accepted[self.tree_of])

    def _by_tree(self, by_asset: FloatArray) -> FloatArray:
        sums = np.zeros((self.tree_of.max() + 1, by_asset.shape[1]))
        np.add.at(sums, self.tree_of, by_asset)
        return sums

    def _kernels(self, step: int) -> FloatArray:
        """(U, U, G, n, C). A root, which may be cut off from its upstream, takes their mean."""
        kernels, roots = (
            self.kernels[self.kernel_of[:, step]],
            self.runs.piece.layout.generations[0],
        )
        kernels[roots] = kernels[roots].mean(axis=2, keepdims=True)
        repeats = self.runs.shape[-1] // kernels.shape[1]
        return kernels.transpose(2, 3, 4, 0, 1).repeat(repeats, axis=-1)


def sweep_work(compiled: CompiledModel) -> FloatArray:
    """Each asset's part in a chain's sweep, in steps with 4 states, 3 links and 2 drivers."""
    tables = compiled.network.tables
    links, drivers = tables.size(tables.linking), tables.size(compiled.classes.drivers)
    return (
        compiled.inspected_steps
        * (50 + drivers * (compiled.classes.space.size**2 + links**2))
        / 100
    )


def paired_draws(chains: int, draws: int) -> IntArray:
    """Each chain's draw of the class values, which it shares with its twin half-way on."""
    return np.arange(chains) % (chains // 2) % draws


def persistence(wear: FloatArray) -> float:
    """How far chains may still be from the posterior, in standard deviations of a chain; 0 to 1.

    wear: (sweeps, trees, C) as the sweeps returned it. There are two signs, each taken less its
    noise: twin chains that differ in the same way after the first half of the sweeps and after
    the second, and a mean that still drifts from the second quarter of them to the last.
    """
    half, quarter = len(wear) // 2, len(wear) // 4
    earlier, later = (np.subtract(*np.split(wear[at], 2, axis=1)).ravel() for at in (half - 1, -1))
    scale = (earlier @ earlier + later @ later) / 2 + ROUNDING**2 * len(later)
    correlation = earlier @ later / scale
    residuals = earlier * later - correlation * (earlier**2 + later**2) / 2
    correlation -= 2 * np.linalg.norm(residuals) / scale

    total = wear.sum(axis=1)
    shifts = total[-quarter:].mean(axis=0) - total[half - quarter : half].mean(axis=0)
    drift = abs(shifts.mean()) - 3 * standard_error(shifts)
    drift /= total[half:].mean(axis=0).std() + ROUNDING
    return float(np.clip(max(correlation, drift), 0, 1))
