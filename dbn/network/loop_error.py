"""How far belief propagation is off, measured on small parts of a network against their joint."""

from collections.abc import Sequence

import numpy as np

from dbn.network.courses import courses
from dbn.network.messages import settle
from dbn.network.trees import Trees
from markov.arrays import FloatArray

PARTS = 6
PART_WORK = 2e6


def loop_error(trees: Trees, matrices: Sequence[FloatArray]) -> float:
    """The greatest difference in a probability. matrices: (G, S, S) for each class.

    The parts lie around the inspected assets that are worst for their age, and others spread
    evenly from there to the best.
    """
    found = trees.evidence.inspections
    found = found[trees.coupled[found["asset"]]]
    pace = found["value"] / (found["step"] - trees.evidence.born[found["asset"]])
    ranked = found["asset"].to_numpy()[np.argsort(-pace.to_numpy(), kind="stable")]
    centres = np.unique(ranked[np.linspace(0, len(ranked) - 1, PARTS).astype(int)])
    size = max([2, *(n for n in (3, 4, 5) if n * trees.joint_cost(n, trees.steps) < PART_WORK)])
    single, error = [each[None] for each in matrices], 0.0
    for members in {tuple(sorted(trees.nearest(centre, size))) for centre in centres}:
        piece = trees.piece(np.array(members), own_years=True)
        messages = settle(piece, matrices)
        by_method = []
        for through_joint in (True, False):
            blocks = courses(piece, messages, single, through_joint=through_joint)
            by_asset = {
                asset: block.course.states[
                    max(trees.evidence.born[asset], 0) - block.first :, :, kind
                ]
                for block in blocks
                for asset, kind in zip(block.assets, block.kind_of, strict=True)
            }
            by_method.append(np.concatenate([by_asset[asset] for asset in members]))
        error = max(error, np.nan_to_num(np.abs(by_method[0] - by_method[1])).max())
    return float(error)
