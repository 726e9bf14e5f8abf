"""How far the target items' quantiles move, gathered without keeping every subset's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elicit.arrays import FloatArray, ratio
from elicit.inputs.item import Item
from elicit.kernels.scoring import ROUNDING
from elicit.makers import DecisionMaker


class Movement:
    """The extremes of a decision maker's target quantiles over the subsets named by `labels`.

    A shift is a move on the item's own scale, as a share of the width of its 90% interval.
    """

    def __init__(self, whole: DecisionMaker, labels: Sequence[str]) -> None:
        panel = self._panel = whole.panel
        targets = [item for item in panel.items if not item.is_seed]
        self._present = np.array([item.id in whole for item in targets], dtype=bool)
        self._items = [item for item in targets if item.id in whole]
        self._labels = np.array(labels, dtype=object)
        shape = (len(self._items), len(panel.levels))
        self._values = np.reshape([whole[item.id].ppf(panel.levels) for item in self._items], shape)
        self._scaled = np.reshape([*map(Item.to_scale, self._items, self._values)], shape)
        intervals = [item.to_scale(whole[item.id].interval(0.9)) for item in self._items]
        self._widths = np.diff(np.reshape(intervals, (-1, 2)))
        # Both extremes are kept as maxima: of the downward and of the upward moves.
        self._furthest = np.full((2, *shape), -np.inf)
        self._causes = np.zeros((2, *shape), dtype=np.intp)
        self._shifts = np.full(len(labels), np.nan)
        self._shifted = np.full(len(labels), "", dtype=object)
        self._lost = np.zeros(len(labels), dtype=np.intp)

    def add(self, subsets: slice, quantiles: FloatArray) -> None:
        """Takes in the targets' quantiles for a further batch of subsets.

        quantiles: (subsets, targets, levels) on the items' own scales, NaN where absent.
        """
        if not self._items:
            return
        moves = quantiles[:, self._present] - self._scaled
        moves[np.abs(moves) <= ROUNDING * self._widths] = 0
        self._lost[subsets] = np.isnan(moves[..., 0]).sum(axis=-1)
        both_ways = np.fmax(np.stack([-moves, moves]), -np.inf)
        furthest = both_ways.max(axis=1)
        further = furthest > self._furthest
        self._furthest[further] = furthest[further]
        self._causes[further] = subsets.start + both_ways.argmax(axis=1)[further]
        shifts = ratio(np.abs(moves), self._widths)[..., self._panel.middle]
        largest = self._shifts[subsets] = np.fmax.reduce(shifts, axis=-1)
        ids = np.array([item.id for item in self._items], dtype=object)
        moved = ids[np.fmax(shifts, 0).argmax(axis=-1)]
        self._shifted[subsets] = np.where(largest > 0, moved, "")

    def by_subset(self) -> pd.DataFrame:
        columns = {"shift": self._shifts, "shifted_item": self._shifted, "items_lost": self._lost}
        return pd.DataFrame({"removed": self._labels, **columns})

    def by_quantile(self) -> pd.DataFrame:
        is_known = np.isfinite(self._furthest)
        down, up = np.where(is_known, self._furthest, np.nan)
        causes = np.where(is_known & (self._furthest != 0), self._labels[self._causes], "")
        names = self._panel.level_names
        return pd.DataFrame(
            {
                "item": [item.id for item in self._items for _ in names],
                "quantile": names * len(self._items),
                "value": self._values.ravel(),
                "lowest": self._unscaled(self._scaled - down),
                "highest": self._unscaled(self._scaled + up),
                "lowest_without": causes[0].ravel(),
                "highest_without": causes[1].ravel(),
                "shift": ratio(np.maximum(down, up), self._widths).ravel(),
            }
        )

    def _unscaled(self, points: FloatArray) -> FloatArray:
        return np.ravel([*map(Item.from_scale, self._items, points)])
