"""What moved from one round of a workshop to the next."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from elicit.analysis.agreement import disagreement
from elicit.arrays import FloatArray, ratio
from elicit.display import notebook_html
from elicit.errors import PanelError
from elicit.inputs.panel import Panel
from elicit.kernels.scoring import ROUNDING
from elicit.makers import combine
from elicit.pooling.assessments import Assessments
from elicit.pooling.schemes import scheme_for


@dataclass(frozen=True, eq=False)
class Rounds:
    """Each round beside the one before it. `round` is the later of the two.

    A `shift` is the move of a median on the item's own scale, upwards, as a share of the earlier
    90% interval under equal weights. A `width_ratio` is the new range over the old, between the
    outer quantiles.

    pool: a row for each item that anyone changed: the decision maker's quantiles before and
        after, `shift`, `width_ratio`, the disagreement before and after, and `experts_changed`.
    answers: a row for each answer that is changed or new, with the same quantiles, `shift` and
        `width_ratio`. `towards_panel` says whether its median moved towards the earlier one
        under equal weights; it is blank if the median stayed.
    experts: a row an expert: answers `changed`, `added` and moved `towards_panel` or
        `away_from_panel`, their `mean_shift` (up or down), their median `width_ratio`, and the
        expert's weight before and after.

    >>> from elicit import Item
    >>> first, second = [[[10, 20, 30]], [[30, 40, 50]]], [[[10, 20, 30]], [[20, 25, 30]]]
    >>> panel = Panel("AB", [Item("life")], [0.05, 0.5, 0.95], second, earlier_answers=[first])
    >>> compare_rounds(panel, "equal").experts["changed"].tolist()
    [0, 1]
    """

    pool: pd.DataFrame
    answers: pd.DataFrame
    experts: pd.DataFrame

    def _repr_html_(self) -> str:
        summary = f"{len(self.answers):,} answers were changed or added after the first round."
        return notebook_html(summary, pool=self.pool, experts=self.experts)


def compare_rounds(panel: Panel, weights: str = "global", alpha: float | None = None) -> Rounds:
    """What moved between the rounds of a panel with `earlier_answers`, in the pool and by expert.

    weights, alpha: as for `decision_maker`. Each round is pooled with the weights that its own
    answers earn, and a round that earns none has blank quantiles.

    >>> from elicit import Item
    >>> first, second = [[[10, 20, 30]], [[30, 40, 50]]], [[[10, 20, 30]], [[20, 25, 30]]]
    >>> panel = Panel("AB", [Item("life")], [0.05, 0.5, 0.95], second, earlier_answers=[first])
    >>> compare_rounds(panel, "equal").answers[["expert", "width_ratio", "towards_panel"]]
      expert  width_ratio  towards_panel
    0      B          0.5           True
    """
    if not isinstance(panel, Panel) or panel.rounds < 2:
        raise PanelError("The panel has only one round.", "Give it `earlier_answers`.")
    scheme_for(panel, weights, alpha)
    # Leaving out experts or items can leave the first rounds without any answer.
    is_held = [not np.isnan(answers.sum(axis=-1)).all() for answers in panel.earlier_answers]
    numbers = [*(np.flatnonzero(is_held) + 1).tolist(), panel.rounds]
    if len(numbers) < 2:
        raise PanelError("The earlier rounds have no answers.", "Leave them out.")
    steps = []
    for pair in pairwise(_Round(panel.in_round(number), weights, alpha) for number in numbers):
        answers = _answers(*pair)
        tables = _pool(*pair), answers, _experts(*pair, answers)
        for table in tables:
            table.insert(0, "round", pair[1].panel.rounds)
        steps.append(tables)
    return Rounds(*(pd.concat(tables, ignore_index=True) for tables in zip(*steps, strict=True)))


class _Round:
    """One round's answers and their pool, with NaN for what it lacks."""

    def __init__(self, panel: Panel, weights: str, alpha: float | None) -> None:
        self.panel, self.assessments = panel, Assessments.of(panel)
        self.answers = np.where(panel.answered[..., None], panel.answers, np.nan)
        self.disagreement = disagreement(panel).set_index("item")["disagreement"][panel.item_ids]
        try:
            maker = combine(panel, self.assessments, weights, alpha)
            self.pooled = maker.quantiles[panel.level_names].to_numpy()
            self.shares = maker.shares.to_numpy()
        except PanelError:
            self.pooled = np.full(panel.answers.shape[1:], np.nan)
            self.shares = np.full(len(panel.experts), np.nan)

    def scaled(self, values: FloatArray) -> FloatArray:
        """(..., items, levels) on each item's own scale."""
        columns = [item.to_scale(values[..., at, :]) for at, item in enumerate(self.panel.items)]
        return np.stack(columns, axis=-2)

    def yardstick(self) -> tuple[FloatArray, FloatArray]:
        """(items,) each: the middle quantile and the 90% interval's width under equal weights."""
        equal = combine(self.panel, self.assessments, "equal", None)
        levels = [0.05, self.panel.levels[self.panel.middle], 0.95]
        rows = [equal[i].ppf(levels) if i in equal else [np.nan] * 3 for i in self.panel.item_ids]
        low, middle, high = self.scaled(np.array(rows)).T
        return middle, high - low


def _moves(before: _Round, old: FloatArray, new: FloatArray) -> dict[str, FloatArray]:
    """The columns that compare quantiles (..., items, levels)."""
    panel, columns = before.panel, {}
    for name, values in {"before": old, "after": new}.items():
        for at, level in enumerate(panel.level_names):
            columns[f"{name}_{level}"] = values[..., at]
    old, new = before.scaled(old), before.scaled(new)
    shift = ratio((new - old)[..., panel.middle], before.yardstick()[1])
    columns["shift"] = np.where(np.abs(shift) <= ROUNDING, 0, shift)
    columns["width_ratio"] = ratio(np.ptp(new, axis=-1), np.ptp(old, axis=-1))
    return columns


def _changed(before: _Round, after: _Round) -> np.ndarray:
    """(experts, items)."""
    return np.asarray(after.panel.answered & (before.answers != after.answers).any(axis=-1))


def _pool(before: _Round, after: _Round) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "item": before.panel.item_ids,
            **_moves(before, before.pooled, after.pooled),
            "disagreement_before": before.disagreement.to_numpy(),
            "disagreement_after": after.disagreement.to_numpy(),
            "experts_changed": _changed(before, after).sum(axis=0),
        }
    )
    return table[(table["experts_changed"] > 0) | (table["shift"].abs() > 0)]


def _answers(before: _Round, after: _Round) -> pd.DataFrame:
    panel, changed = before.panel, _changed(before, after)
    moves = _moves(before, before.answers, after.answers)
    centre = before.yardstick()[0]
    old, new = (each.assessments.quantiles[..., panel.middle] - centre for each in (before, after))
    rows, columns = np.nonzero(changed)
    table = pd.DataFrame(
        {
            "expert": np.array(panel.experts)[rows],
            "item": np.array(panel.item_ids)[columns],
            **{name: values[changed] for name, values in moves.items()},
            "towards_panel": pd.array(((new - old) * old < 0)[changed], dtype="boolean"),
        }
    )
    return table.assign(towards_panel=table["towards_panel"].where(table["shift"].abs() > 0))


def _experts(before: _Round, after: _Round, answers: pd.DataFrame) -> pd.DataFrame:
    experts = list(before.panel.experts)
    is_new = answers[f"before_{before.panel.level_names[0]}"].isna()
    counted = {
        "changed": ~is_new,
        "added": is_new,
        "towards_panel": answers["towards_panel"].fillna(False),
        "away_from_panel": (~answers["towards_panel"]).fillna(False),
    }
    by_expert = answers["expert"]
    table = pd.DataFrame(counted).astype(int).groupby(by_expert).sum()
    table = table.reindex(experts, fill_value=0)
    table["mean_shift"] = answers["shift"].abs().groupby(by_expert).mean()
    table["width_ratio"] = answers["width_ratio"].groupby(by_expert).median()
    table = table.assign(weight_before=before.shares, weight_after=after.shares)
    return table.rename_axis("expert").reset_index()
