"""Observations that cannot all be true, narrowed down to a few that clash."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import propagate
from dbn.network.inference.exact import Joint
from dbn.network.kernels.forward_backward import blocks, log_likelihood
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.faults import Faults

MOST_EXPLAINED = 10
MOST_JOINT_COST = 1e7


def check_possible(compiled: CompiledModel, faults: Faults) -> None:
    """Reports the observations that have no chance, whatever the uncertain values are."""
    compiled, evidence = compiled.for_the_past(), compiled.evidence
    observed = np.concatenate([evidence.sightings["asset"], evidence.inspections["asset"]])
    if not observed.size:
        return
    matrices, among = compiled.widest(), compiled.holding(observed) & compiled.distinct
    # Where every driver allows the same moves, an inspection rules no covariate out.
    rules_out = any(((m > 0) != (m[:1] > 0)).any() for m in matrices)
    pieces = compiled.pieces(among, step_by_step=rules_out)
    failed = np.concatenate([each.layout.members[_impossible(each, matrices)] for each in pieces])
    _explain(compiled, np.flatnonzero(np.isin(compiled.like, failed)), matrices, faults)


def no_chance(compiled: CompiledModel, assets: IntArray) -> ModelError:
    """The error for assets whose evidence inference has found to be impossible."""
    faults = Faults()
    _explain(compiled, assets, compiled.widest(), faults)
    if faults.errors:
        return ModelError.of(faults.errors)
    what = f"The inspections of '{compiled.network.forest.ids[assets[0]]}' have next to no chance."
    return ModelError(what, "Check them against the transitions of its class.")


def _impossible(piece: Piece, matrices: Sequence[FloatArray]) -> BoolArray:
    messages = propagate(piece, matrices, tolerance=1e-3)
    failed = np.count_nonzero(~messages.beliefs.possible, axis=1) > 0
    histories = messages.histories(piece).inspected_part()
    for one, assets in piece.by_class(piece.inspected):
        for block in blocks(len(assets), histories.cost(draws=1)):
            chance = log_likelihood(histories[assets[block]], matrices[one][None])
            failed[assets[block]] |= np.isneginf(chance[:, 0])
    return failed


def _explain(
    compiled: CompiledModel, assets: IntArray, matrices: Sequence[FloatArray], faults: Faults
) -> None:
    evidence, network = compiled.evidence, compiled.network
    for root in np.unique(compiled.roots[assets])[:MOST_EXPLAINED]:
        members = np.flatnonzero(compiled.roots == root)
        both = evidence.sightings, evidence.inspections
        events = pd.concat([table[table["asset"].isin(members)] for table in both])
        events = events.drop_duplicates("row").set_index("row")

        def possible(rows: list[int], members: IntArray = members) -> bool:
            return _is_possible(replace(compiled, evidence=evidence.only(rows)), members, matrices)

        if possible(rows := sorted(events.index)):
            continue
        clashing = sorted(_fewest(possible, [], rows))
        named = [
            f"'{network.forest.ids[asset]}' in {network.timeline.year(step):g}"
            for asset, step in events.loc[clashing[:10], ["asset", "step"]].itertuples(index=False)
        ]
        what = f"The observations of {' and '.join(dict.fromkeys(named))} cannot all be true"
        if len(clashing) == 1:
            what = f"The observation of {named[0]} cannot be true"
        remedy = "Correct an observation, or a probability or proportion of 0 that rules it out."
        what += ": the model gives that a chance of 0."
        faults.error("observations", clashing, "value", what, remedy)


def _is_possible(
    compiled: CompiledModel, members: IntArray, matrices: Sequence[FloatArray]
) -> bool:
    piece = compiled.piece(members, step_by_step=True)
    steps = piece.histories.inspected_steps
    if _impossible(piece, matrices).any():
        return False
    if not steps or compiled.joint_cost(len(piece), steps) * len(piece) > MOST_JOINT_COST:
        return True
    return bool(Joint(piece, [m[None] for m in matrices], steps).log_likelihood()[0] > -np.inf)


def _fewest(possible: Callable[[list[int]], bool], kept: list[int], rows: list[int]) -> list[int]:
    """Rows that clash together with `kept`, none of them spare (QuickXplain; Junker 2004)."""
    if kept and not possible(kept):
        return []
    if len(rows) == 1:
        return rows
    early, late = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    from_late = _fewest(possible, kept + early, late)
    return _fewest(possible, kept + from_late, early) + from_late
