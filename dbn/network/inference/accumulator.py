"""What is kept of the assets' courses as they pass, a block at a time."""

import numpy as np

from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.smoothing import Block
from dbn.network.kernels.first_passage import first_passage
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import band, by_replicate, standard_error


class Accumulator:
    """Over the H steps with results.

    curves: (3, chosen, H, S) the mean over the draws, and the ends of their band.
    totals: (classes, H, S, D) the expected number of assets.
    ends: (assets, 2, S) the states in the first and in the last step.
    lifetimes: (assets, 4) in steps.
    error: the greatest standard error of any probability.
    """

    def __init__(self, trees: CompiledModel, chosen: IntArray, draws: int) -> None:
        assets, size = len(trees.roots), len(trees.classes.states)
        self.trees, self.steps = trees, trees.network.timeline.last + 1
        self.place = np.full(assets, -1)
        self.place[chosen] = np.arange(len(chosen))
        self.curves = np.empty((3 if draws > 1 else 1, len(chosen), self.steps, size))
        self.totals = np.zeros((len(trees.classes.chains), self.steps, size, draws))
        self.ends = np.empty((assets, 2, size))
        self.lifetimes = np.empty((assets, 4))
        self.error = 0.0

    def add_states(self, block: Block) -> None:
        states = block.course.states[-block.first : self.steps - block.first]
        born = np.empty(len(block.histories), dtype=np.intp)
        born[block.kind_of] = self.trees.evidence.born[block.assets]
        exists = np.arange(self.steps)[:, None] >= born
        counts = exists * np.bincount(block.kind_of).astype(float)
        self.totals[block.asset_class] += (counts[:, None, None] @ states)[:, :, 0]

        replicates = by_replicate(states)
        means = replicates.mean(axis=-1).transpose(2, 0, 1)
        self.ends[block.assets] = means[:, [0, -1]][block.kind_of]
        if states.shape[-1] > 1:
            self.error = max(self.error, (standard_error(replicates) * exists[:, None]).max())
        if (wanted := self.place[block.assets] >= 0).any():
            place, kinds = self.place[block.assets[wanted]], block.kind_of[wanted]
            self.curves[0, place] = means[kinds]
            for at, end in enumerate(band(states) if states.shape[-1] > 1 else (), start=1):
                self.curves[at, place] = end.transpose(2, 0, 1)[kinds]

    def add_lifetimes(self, block: Block, matrices: FloatArray, is_continuous: bool) -> None:
        histories, spared = block.histories, block.course.spared
        _, onward = next(histories.moves(matrices, range(len(spared) - 1, len(spared))))
        steps = first_passage(spared, onward, histories.since) + block.first
        if is_continuous:
            # The move falls within a step, on average halfway, and is seen only at its end.
            to_come = spared[histories.since, :, np.arange(len(histories))]
            steps[:, 0] -= to_come.sum(axis=1).mean(axis=-1) / 2
        self.lifetimes[block.assets] = steps[block.kind_of]
