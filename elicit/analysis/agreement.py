"""How far the experts disagree on each item, and how far each stands from the pool."""

import numpy as np
import pandas as pd
from scipy.special import entr, rel_entr

from elicit.arrays import ratio
from elicit.errors import PanelError
from elicit.inputs.panel import Panel, as_panel
from elicit.kernels.scoring import ROUNDING, mean_over
from elicit.makers import DecisionMaker
from elicit.pooling.assessments import Assessments


def disagreement(panel: Panel | pd.DataFrame) -> pd.DataFrame:
    """The items, most disputed first, with the span of the experts' middle quantiles.

    `disagreement` is the Jensen-Shannon divergence of the n experts' distributions over log n:
    0 if they are all the same, 1 if no two overlap, and NaN with fewer than two answers.

    >>> from elicit import Item
    >>> panel = Panel("AB", [Item("life")], [0.05, 0.5, 0.95], [[[10, 20, 30]], [[40, 50, 60]]])
    >>> disagreement(panel).round(2)
       item  answers  disagreement  lowest  highest
    0  life        2          0.77    20.0     50.0
    """
    panel = as_panel(panel)
    answers = panel.answered.sum(axis=0)
    masses = np.diff(Assessments.of(panel).cdf).clip(min=0)
    pooled_entropy = entr(ratio(masses.sum(axis=0), answers[:, None])).sum(axis=-1)
    mean_entropy = ratio(entr(masses).sum(axis=(0, 2)), answers)
    greatest = np.log(answers.clip(min=1))
    middles = np.where(panel.answered, panel.answers[..., panel.middle], np.nan)
    table = pd.DataFrame(
        {
            "item": panel.item_ids,
            "answers": answers,
            "disagreement": ratio(pooled_entropy - mean_entropy, greatest).clip(0, 1),
            "lowest": np.fmin.reduce(middles),
            "highest": np.fmax.reduce(middles),
        }
    )
    return table.sort_values("disagreement", ascending=False, kind="stable", ignore_index=True)


def distance_from_pool(maker: DecisionMaker) -> pd.DataFrame:
    """How far each expert's distributions lie from a decision maker's: their discrepancy.

    The distance is the relative entropy of the expert's distribution against the pooled one, and
    0 if they are the same. A row an expert: its mean over the `seeds`, the `targets` and `all` the
    items that they answered, and the `furthest_item`.

    >>> from elicit import Item, decision_maker
    >>> answers = [[[10, 20, 30]], [[11, 21, 31]], [[40, 50, 60]]]
    >>> panel = Panel("ABC", [Item("life")], [0.05, 0.5, 0.95], answers)
    >>> distance_from_pool(decision_maker(panel, "equal"))["all"].round(2).tolist()
    [0.31, 0.31, 0.87]
    """
    if not isinstance(maker, DecisionMaker):
        what = f"This needs a decision maker, not a {type(maker).__name__}."
        raise PanelError(what, "Pass elicit.decision_maker(panel, 'equal'), or another.")
    panel = maker.panel
    masses = np.diff(Assessments.of(panel).cdf).clip(min=0)
    pooled = (maker.item_weights.to_numpy()[..., None] * masses).sum(axis=0)
    # Between two knots that differ by a rounding error, the pool's mass can round to 0.
    entropy = rel_entr(masses, np.maximum(pooled, 1e-300)).sum(axis=-1).clip(min=0)
    distances = np.where(panel.answered, entropy, np.nan)
    furthest = np.array(panel.item_ids)[np.fmax(distances, -1).argmax(axis=-1)]
    return pd.DataFrame(
        {
            "expert": panel.experts,
            "seeds": mean_over(distances, panel.is_seed),
            "targets": mean_over(distances, ~panel.is_seed),
            "all": mean_over(distances),
            "furthest_item": np.where(mean_over(distances) > ROUNDING, furthest, ""),
        }
    )
