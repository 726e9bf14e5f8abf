"""Where a forecast leaves each asset in `start`, and how it wears from then on, draw by draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from dbn.network.forecasting import blocks_of
from dbn.network.inference.smoothing import Block
from dbn.network.result import Forecast
from markov.common.arrays import BoolArray, FloatArray, IntArray

LEAST_SIZE = 1e-10
"""An asset of size 0 counts as this share of the largest, so that sizes can serve as weights."""

MOST_BELIEFS = 2e7
"""Past this many numbers, beliefs are kept as their mean over the draws."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """For N assets, D draws, H hidden states, and G groups of assets that wear alike.

    sizes: (N,) all above 0. state_of: (H,) the state of each hidden state.
    beliefs: (D, B, H) in `start`, of which `belief_of` (N,) picks an asset's, if it `exists`.
    matrices: (D, Y, G, H, H) for a `step`, averaged over the covariates. `period_of` picks one for
        each step from the start, and its last entry holds for ever.
    group_of: (N,). class_of, is_continuous: (G,). is_pooled: whether a group is only about alike.
    restarts: asset, step, state of the births and the listed repairs after the start.
    """

    sizes: FloatArray
    state_of: IntArray
    beliefs: FloatArray
    belief_of: IntArray
    exists: BoolArray
    matrices: FloatArray
    step: float
    period_of: IntArray
    group_of: IntArray
    class_of: IntArray
    is_continuous: BoolArray
    is_pooled: bool
    restarts: pd.DataFrame
    later_inspections: int
    can_misread: bool
    is_linked: bool


def outlook(forecast: Forecast, draws: int, most_groups: int) -> Outlook:
    """With the forecast's first draws, or all that it has. Each class gets two groups at least."""
    model, compiled = forecast.model, forecast.model.compiled
    network, evidence = model.network, compiled.evidence
    matrices = forecast.matrices(min(draws, forecast.accuracy.draws))
    steps = np.arange(1, network.timeline.last + 2)
    belief_of, beliefs, count = np.empty(len(network.forest), dtype=np.intp), [], 0
    paths: list[list[tuple[IntArray, sparse.csr_array]]] = [[] for _ in matrices]
    usual = [
        ((table.duration == 1) & (model.is_managed | ~table.repairing)).repeat(
            each.shape[1] // len(table.keys)
        )
        for table, each in zip(compiled.step_matrices.tables, matrices, strict=True)
    ]
    for block in blocks_of(forecast, matrices):
        belief_of[block.assets] = count + block.kind_of
        beliefs.append(block.smoothed.states[-block.first].transpose(2, 1, 0).copy())
        is_usual = usual[block.asset_class]
        numbers = count + np.arange(len(block.histories))
        paths[block.asset_class].append((numbers, _paths(block, steps, is_usual)))
        count += len(block.histories)
        if count * beliefs[0][:, 0].size > MOST_BELIEFS or len(beliefs[0]) < len(beliefs[-1]):
            beliefs = [each.mean(axis=0, keepdims=True) for each in beliefs]
    belief_of = belief_of[compiled.like]

    asset_sizes = np.maximum(network.sizes, LEAST_SIZE * network.sizes.max())
    sizes, group_of = np.bincount(belief_of, asset_sizes), np.empty(count, dtype=np.intp)
    mixes: list[FloatArray] = []
    is_pooled = False
    for parts, by_draw in zip(paths, matrices, strict=True):
        numbers = np.concatenate([numbers for numbers, _ in parts])
        weights = sparse.vstack([path for _, path in parts], format="csr")
        groups, are_pooled = _groups(weights, by_draw, max(most_groups // len(matrices), 2))
        group_of[numbers], is_pooled = sum(map(len, mixes)) + groups, is_pooled or are_pooled
        shares = sizes[numbers] / np.bincount(groups, sizes[numbers])[groups]
        mix = sparse.csr_array((shares, (groups, np.arange(len(groups))))) @ weights
        mixes.append(mix.toarray().reshape(mix.shape[0], len(steps), -1))
    by_step = np.hstack([mix.swapaxes(0, 1).reshape(len(steps), -1) for mix in mixes]).round(10)
    period_of, _ = pd.factorize(np.array([row.tobytes() for row in by_step], dtype=object))
    examples = np.unique(period_of, return_index=True)[1]
    mixed = [
        np.einsum("gyk,dkij->dygij", mix[:, examples], by_draw, optimize=True)
        for mix, by_draw in zip(mixes, matrices, strict=True)
    ]
    class_of = np.arange(len(mixes)).repeat([len(mix) for mix in mixes])
    later = evidence.restarts[evidence.restarts["step"] > 0]
    exists = evidence.born <= 0
    state_of = compiled.classes.space.rating_of
    states = state_of[evidence.starts.argmax(axis=1)][later["value"]]
    return Outlook(
        asset_sizes,
        state_of,
        np.concatenate(beliefs, axis=1),
        belief_of,
        exists,
        np.concatenate(mixed, axis=2),
        network.timeline.step,
        period_of,
        group_of[belief_of],
        class_of,
        compiled.classes.continuous[class_of],
        is_pooled,
        later[["asset", "step"]].assign(state=states),
        int((evidence.inspections["step"] > 0).sum()),
        bool(((compiled.classes.space.ratings(evidence.likelihoods) > 0).sum(axis=1) > 1).any()),
        bool(compiled.classes.drivers and (network.upstream >= 0).any()),
    )


def _paths(block: Block, steps: IntArray, is_usual: BoolArray) -> sparse.csr_array:
    """(histories, steps * K) the weight of each of the class's K matrices in each step.

    is_usual: (K,) false for a step that only serves a record, such as one that is stretched to its
    date. The next usual step takes its place, or else the last.
    """
    histories, rows = block.histories, len(is_usual)
    years = histories.period_of[steps - block.first]
    weights, offsets = histories.drivers[:, years], histories.offset[:, years]
    if not (is_kept := is_usual[offsets]).all():
        offsets = pd.DataFrame(np.where(is_kept, offsets, np.nan)).bfill(axis=1).ffill(axis=1)
        offsets = offsets.fillna(0).to_numpy(dtype=np.intp)
    first = offsets + rows * np.arange(len(steps))
    columns = first[..., None] + np.arange(weights.shape[-1])
    starts = np.arange(len(histories) + 1) * weights[0].size
    shape = len(histories), len(steps) * rows
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=shape)


def _groups(paths: sparse.csr_array, matrices: FloatArray, most: int) -> tuple[IntArray, bool]:
    """Each path's group, and whether they had to be pooled, in even steps of the pace of wear."""
    # Paths that differ at all differ in this sum, since its coefficients have no common measure.
    marks = (paths @ np.sin(np.arange(1, paths.shape[1] + 1) ** 2.0)).round(9)
    distinct, groups = np.unique(marks, return_inverse=True)
    if len(distinct) <= most:
        return groups, False
    leaving = 1 - np.diagonal(matrices.mean(axis=0), axis1=1, axis2=2).mean(axis=1)
    pace = np.log(paths @ np.resize(leaving, paths.shape[1]) + 1e-12)
    bins = np.digitize(pace, np.linspace(pace.min(), pace.max(), most + 1)[1:-1])
    return np.unique(bins, return_inverse=True)[1], True
