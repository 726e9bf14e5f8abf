"""How far belief propagation is off.

It is measured on small parts of the network against their joint, and scaled up by how many more
inspections lie within reach of an asset in the whole network than in the part.
"""

from collections.abc import Sequence

import numpy as np

from dbn.network.inference.batches import Piece
from dbn.network.inference.belief_propagation import propagate
from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.smoothing import courses
from dbn.network.kernels.tree_sweep import TreeOrder
from markov.common.arrays import FloatArray, IntArray

PARTS = 6
PART_WORK = 2e6


def loop_error(trees: CompiledModel, matrices: Sequence[FloatArray]) -> float:
    """An estimate of the greatest error in a probability. matrices: (G, S, S) for each class.

    The parts lie around inspected assets, from the worst for its age evenly to the best.
    """
    found = trees.evidence.inspections
    found = found[trees.coupled[found["asset"]]]
    pace = found["value"] / (found["step"] - trees.evidence.born[found["asset"]])
    ranked = found["asset"].to_numpy()[np.argsort(-pace.to_numpy(), kind="stable")]
    centres = np.unique(ranked[np.linspace(0, len(ranked) - 1, PARTS).astype(int)])
    size = max([2, *(n for n in (3, 4, 5) if n * trees.joint_cost(n, trees.steps) < PART_WORK)])
    strength, error = _link_strength(trees), 0.0
    whole = _reach(
        TreeOrder.of(np.flatnonzero(trees.coupled), trees.network.upstream), ranked, strength
    )
    for members in {tuple(sorted(trees.nearest(centre, size))) for centre in centres}:
        piece = trees.piece(np.array(members), own_years=True)
        scale = whole / _reach(piece.layout, ranked, strength)
        error = max(error, scale * _difference(trees, piece, matrices))
    return min(error, 1.0)


def _difference(trees: CompiledModel, piece: Piece, matrices: Sequence[FloatArray]) -> float:
    messages, single = propagate(piece, matrices), [each[None] for each in matrices]
    exact, propagated = (
        {
            asset: block.course.states[max(trees.evidence.born[asset], 0) - block.first :, :, kind]
            for block in courses(piece, messages, single, through_joint=through_joint)
            for asset, kind in zip(block.assets, block.kind_of, strict=True)
        }
        for through_joint in (True, False)
    )
    return max(float(np.nan_to_num(abs(exact[a] - propagated[a])).max()) for a in exact)


def _link_strength(trees: CompiledModel) -> float:
    """The most by which the upstream link changes a probability of the asset's own."""
    tables = trees.network.tables
    links = [tables.kernel(int(table), 0) for table in np.unique(tables.table_of)]
    return max(float(np.abs(link[:, None] - link).sum(axis=-1).max()) / 2 for link in links)


def _reach(layout: TreeOrder, inspected: IntArray, strength: float) -> float:
    """The most inspected assets around any one, each weighed by the correlation squared."""
    below = np.isin(layout.members, inspected).astype(float)
    fading = strength**2
    for generation in layout.generations[:0:-1]:
        np.add.at(below, layout.parent[generation], fading * below[generation])
    around = below.copy()
    for generation in layout.generations[1:]:
        beyond = around[layout.parent[generation]] - fading * below[generation]
        around[generation] += fading * beyond
    return float(around.max())
