"""Robustness: what moves when seed items or experts are left out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from elicit.analysis.movement import Movement
from elicit.arrays import BoolArray, FloatArray
from elicit.display import notebook_html
from elicit.errors import PanelError
from elicit.inputs.panel import Panel, as_panel
from elicit.kernels.scoring import mean_over
from elicit.kernels.subsets import Progress, Tally, all_of_size
from elicit.kernels.thresholds import LARGE_SHIFT, POOR_CALIBRATION, SMALL_SHIFT
from elicit.makers import combine
from elicit.pooling.assessments import Assessments
from elicit.pooling.mixture import Pool
from elicit.pooling.schemes import schemes_for
from elicit.pooling.weighting import Scheme, batch_size

# Leaving out an expert changes the ranges, so it costs far more than leaving out an item.
MAX_SUBSETS = {"item": 200_000, "expert": 20_000}

SCORE_COLUMNS = [
    "decision_maker", "removed_kind", "removed", "calibration", "information_seeds",
    "information_all", "alpha", "removed_count", "shift", "shifted_item", "items_lost",
]  # fmt: skip
QUANTILE_COLUMNS = [
    "decision_maker", "removed_kind", "item", "quantile", "value", "lowest", "highest",
    "lowest_without", "highest_without", "shift",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Robustness:
    """What a panel gives with some of its seed items or experts left out.

    scores: a row for each decision maker and set left out. `shift` is the largest move of a target
        item's middle quantile, as a share of that item's 90% interval with nothing left out.
        `items_lost` counts the target items that nobody with weight is left to answer.
    quantiles: for each quantile of each target item, its lowest and highest value over those
        sets, and the sets that give them, if they differ from the value itself.
    verdicts: by decision maker. `robust` if no median shifts by more than 10%, `fairly robust` up
        to 25%, and `sensitive` past that, or if an item is lost or calibration falls below 0.05.

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number % 2) for number in range(6)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-1, 0.5, 2]] * 6, [[3, 4, 5]] * 6])
    >>> robustness(panel, items=0, makers=["global"]).scores["removed"].tolist()
    ['A', 'B']
    """

    scores: pd.DataFrame
    quantiles: pd.DataFrame
    verdicts: Mapping[str, str] = field(default_factory=dict)

    def _repr_html_(self) -> str:
        verdicts = "; ".join(f"{name}: {verdict}" for name, verdict in self.verdicts.items())
        return notebook_html(verdicts or "Nothing was left out.", scores=self.scores)


class _Outcome(NamedTuple):
    """One decision maker's results on a batch of subsets.

    scores: (subsets, 4), as their columns are ordered. quantiles: (subsets, targets, levels).
    """

    maker: str
    subsets: slice
    scores: FloatArray
    quantiles: FloatArray


def robustness(
    panel: Panel | pd.DataFrame,
    items: int = 1,
    experts: int = 1,
    makers: Sequence[str] = ("global", "item"),
    alpha: float | None = None,
    progress: Progress | None = None,
) -> Robustness:
    """Leave out every set of up to `items` seed items, and of up to `experts` experts.

    This is the robustness analysis of Cooke and Goossens (2008), with the targets' quantiles added.
    Each gives what a panel without them would give, ranges and optimised alpha included. At least
    one seed item and one expert always stay. More than 200,000 sets of items or 20,000 sets of
    experts are refused.

    makers, alpha: as for `decision_maker`. progress: is called with (done, total).

    >>> from elicit import Item
    >>> answers = [[[10, 20, 30]], [[11, 21, 31]], [[12, 22, 32]]]
    >>> panel = Panel("ABC", [Item("life")], [0.05, 0.5, 0.95], answers)
    >>> robustness(panel, makers=["equal"]).verdicts
    {'equal': 'robust'}
    """
    panel = as_panel(panel)
    schemes = schemes_for(panel, makers, alpha)
    ids = {"item": list(compress(panel.item_ids, panel.is_seed)), "expert": list(panel.experts)}
    removals = {
        kind: _removals(len(ids[kind]), most, kind)
        for kind, most in {"item": items, "expert": experts}.items()
    }
    assessments = Assessments.of(panel)
    whole = {name: combine(panel, assessments, name, alpha) for name in schemes}
    tally = Tally(sum(map(len, removals.values())), progress)
    scores, quantiles = [], []
    for kind, leave_out in {"item": _without_items, "expert": _without_experts}.items():
        removed = removals[kind]
        if not len(removed):
            continue
        labels = [";".join(compress(ids[kind], subset)) for subset in removed.tolist()]
        values = {name: np.empty((len(removed), 4)) for name in schemes}
        movements = {name: Movement(whole[name], labels) for name in schemes}
        for outcome in leave_out(assessments, schemes, removed, tally):
            values[outcome.maker][outcome.subsets] = outcome.scores
            movements[outcome.maker].add(outcome.subsets, outcome.quantiles)
        for name, movement in movements.items():
            keys = {"decision_maker": name, "removed_kind": kind}
            table = movement.by_subset().assign(**keys, removed_count=removed.sum(axis=-1))
            table[SCORE_COLUMNS[3:7]] = values[name]
            scores.append(table)
            quantiles.append(movement.by_quantile().assign(**keys))
    cases = _stacked(scores, SCORE_COLUMNS)
    by_maker = cases.groupby("decision_maker", sort=False)
    verdicts = {str(name): _verdict(rows, whole[str(name)].calibration) for name, rows in by_maker}
    return Robustness(cases, _stacked(quantiles, QUANTILE_COLUMNS), verdicts)


def _verdict(cases: pd.DataFrame, calibration: float) -> str:
    """Whether the pool is robust to what was left out.

    cases: one decision maker's scores. calibration: its own, with nothing left out.
    """
    fails = calibration >= POOR_CALIBRATION and not (cases["calibration"] >= POOR_CALIBRATION).all()
    shift = cases["shift"].max()
    if fails or shift > LARGE_SHIFT or cases["items_lost"].any():
        return "sensitive"
    return "fairly robust" if shift > SMALL_SHIFT else "robust"


def _removals(members: int, most: int, kind: str) -> BoolArray:
    """(subsets, members): every set of one to `most` members, but never all of them."""
    if not isinstance(most, int | np.integer) or most < 0:
        raise PanelError(f"{most} {kind}s cannot be left out.", "Give a whole number, 0 or more.")
    sizes = range(1, min(most, members - 1) + 1)
    totals = accumulate(math.comb(members, size) for size in sizes)
    for size, total in zip(sizes, totals, strict=True):
        if total > MAX_SUBSETS[kind]:
            raise PanelError(
                f"There are too many ways to leave out up to {most} of {members} {kind}s: "
                f"the limit is {MAX_SUBSETS[kind]:,}.",
                f"Leave out at most {size - 1}.",
            )
    none = np.zeros((0, members), dtype=bool)
    return np.concatenate([none, *(all_of_size(members, size) for size in sizes)])


def _without_items(
    assessments: Assessments, schemes: Mapping[str, Scheme], removed: BoolArray, tally: Tally
) -> Iterator[_Outcome]:
    for subsets in tally.batches(len(removed), batch_size(assessments)):
        for name, scheme in schemes.items():
            yield _Outcome(name, subsets, *_evaluate(assessments, scheme, ~removed[subsets]))


def _without_experts(
    assessments: Assessments, schemes: Mapping[str, Scheme], removed: BoolArray, tally: Tally
) -> Iterator[_Outcome]:
    for subsets in tally.batches(len(removed), 1):
        kept = ~removed[subsets.start]
        others = assessments.of_experts(kept)
        for name, scheme in schemes.items():
            outcome = _evaluate(others, scheme.of_experts(kept), others.seeds.every_seed)
            yield _Outcome(name, subsets, *outcome)


def _evaluate(
    assessments: Assessments, scheme: Scheme, used: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Scores and target quantiles with only the seed items in `used` (subsets, seed items)."""
    is_seed = assessments.is_seed
    merit, alpha = scheme.weigh(assessments.seeds, used)
    pooled = Pool(assessments, scheme.by_item)(merit)
    kept = np.ones((len(used), len(is_seed)), dtype=bool)
    kept[:, is_seed] = used
    scores = assessments.performance(
        pooled.realized[:, None], pooled.information[:, None], kept & is_seed
    )
    columns = [scores.calibration, scores.information, mean_over(pooled.information, kept), alpha]
    return np.column_stack(columns), pooled.quantiles[:, ~is_seed]


def _stacked(tables: Sequence[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=columns)
    return pd.concat(tables, ignore_index=True)[columns]
