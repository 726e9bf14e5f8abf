"""A panel: who was asked what, and what they answered."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from elicit.arrays import BoolArray, FloatArray, IntArray, frozen
from elicit.display import notebook_html
from elicit.errors import PanelError, listing
from elicit.inputs import frames
from elicit.inputs.item import Item
from elicit.inputs.total import Total
from elicit.kernels import ranges

CALIBRATION_SCORES = ("chi2", "crps", "ks", "cvm", "ad")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Panel:
    """The experts' quantiles for every item, and the settings that scoring them needs.

    experts: their ids. items: what they were asked, with the true values of the seed items.
    levels: the probabilities asked for, rising, between 0 and 1.
    answers: (experts, items, levels). An answer with any NaN in it is no answer. A DataFrame as
        for `from_frame`, or one for each expert with a row an item, is read by its labels.
    user_weights: (experts,) or by id, for the `user` decision maker. NaN counts as 0.
    overshoot: how far an item's range reaches beyond its answers, as a share of their span.
    calibration_power: scales the number of seed items in the chi-square test.
    calibration_score: the test of calibration: `chi2`, `crps`, `ks`, `cvm` or `ad`.
    totals: the groups of items that must add up.
    earlier_answers: (rounds - 1, experts, items, levels), the answers that counted at the end of
        each round before the last. `answers` are those that count now.
    codes: by id, what the room sees in place of an id that is a name.

    >>> Panel(["A", "B"], [Item("life")], [0.05, 0.5, 0.95], [[[10, 20, 40]], [[15, 30, 50]]])
    Panel(2 experts, 0 seed items, 1 target items, quantiles 5%, 50%, 95%)
    """

    experts: tuple[str, ...]
    items: tuple[Item, ...]
    levels: tuple[float, ...]
    answers: FloatArray
    user_weights: FloatArray | None
    overshoot: float
    calibration_power: float
    calibration_score: str
    totals: tuple[Total, ...]
    earlier_answers: FloatArray
    codes: Mapping[str, str]

    def __init__(
        self,
        experts: Sequence[str],
        items: Sequence[Item],
        levels: Sequence[float] | FloatArray,
        answers: ArrayLike | pd.DataFrame | Mapping[Any, Any],
        user_weights: ArrayLike | Mapping[str, float] | None = None,
        overshoot: float = 0.1,
        calibration_power: float = 1.0,
        calibration_score: str = "chi2",
        totals: Sequence[Total] = (),
        earlier_answers: Iterable[Any] | None = None,
        codes: Mapping[str, str] | None = None,
    ) -> None:
        ranges.check_levels(frozen(levels))
        ranges.check_overshoot(overshoot)
        experts = tuple(map(str, experts))
        vars(self).update(experts=experts, items=tuple(items), levels=tuple(map(float, levels)))
        if not all(isinstance(item, Item) for item in self.items):
            raise PanelError("An item is not an Item.", "Give each as elicit.Item(id, ...).")
        _check_ids(self.experts, "expert")
        _check_ids(self.item_ids, "item")
        latest, *earlier = map(
            self._checked, [answers, *([] if earlier_answers is None else earlier_answers)]
        )
        vars(self).update(
            answers=latest,
            user_weights=None if user_weights is None else _by_expert(user_weights, experts),
            overshoot=float(overshoot),
            calibration_power=float(calibration_power),
            calibration_score=calibration_score,
            totals=tuple(totals),
            earlier_answers=frozen(earlier).reshape(-1, *latest.shape),
            codes={} if codes is None else _codes(codes, experts),
        )
        if not self.answered.any():
            raise PanelError("The panel has no answers.", "Give every quantile of at least one.")
        self._check_weighting()
        self._check_totals()

    @classmethod
    def from_frame(cls, answers: pd.DataFrame, **settings: Any) -> Self:
        """The panel in a table with a row an answer: expert, item, and columns such as 5%.

        The columns scale, realization, lower, upper, question and unit describe the items.
        settings: any further arguments of `Panel`.

        >>> rows = [("A", "span", 20, 30, 45, 31), ("B", "span", 28, 33, 36, None)]
        >>> columns = ["expert", "item", "5%", "50%", "95%", "realization"]
        >>> Panel.from_frame(pd.DataFrame(rows, columns=columns), overshoot=0.2)
        Panel(2 experts, 1 seed items, 0 target items, quantiles 5%, 50%, 95%)
        """
        return cls(*frames.read_frame(answers), **settings)

    @cached_property
    def answered(self) -> BoolArray:
        """(experts, items): who gave every quantile of which item."""
        return np.asarray(~np.isnan(self.answers).any(axis=-1))

    @cached_property
    def is_seed(self) -> BoolArray:
        """(items,): which items have a realization."""
        return np.array([item.is_seed for item in self.items])

    @property
    def seeds_answered(self) -> IntArray:
        """(experts,): how many seed items each answered."""
        return self.answered[:, self.is_seed].sum(axis=-1)

    @property
    def item_ids(self) -> list[str]:
        return [item.id for item in self.items]

    @property
    def level_names(self) -> list[str]:
        """The levels as column names: `5%`, `50%`, `95%`."""
        return [f"{100 * level:.10g}%" for level in self.levels]

    @property
    def middle(self) -> int:
        """The position of the level nearest to the median."""
        return int(np.abs(np.array(self.levels) - 0.5).argmin())

    @property
    def rounds(self) -> int:
        """How many times the experts were asked."""
        return len(self.earlier_answers) + 1

    def in_round(self, number: int) -> Self:
        """The panel as it stood at the end of a round. The first is round 1."""
        if number not in range(1, self.rounds + 1):
            raise PanelError(f"There is no round {number}.", f"Give 1 to {self.rounds}.")
        *earlier, answers = [*self.earlier_answers, self.answers][:number]
        return replace(self, answers=answers, earlier_answers=np.array(earlier))

    def scored_by(self, calibration_score: str) -> Self:
        """The same panel under another test of calibration."""
        return replace(self, calibration_score=calibration_score)

    def anonymous(self) -> Self:
        """The same panel with the codes as ids, and in their order, which betrays no name."""
        if not self.codes:
            return self
        coded = [self.codes.get(expert, expert) for expert in self.experts]
        rows = sorted(range(len(coded)), key=lambda row: (len(coded[row]), coded[row]))
        return replace(
            self,
            experts=tuple(coded[row] for row in rows),
            answers=self.answers[rows],
            user_weights=None if self.user_weights is None else self.user_weights[rows],
            earlier_answers=self.earlier_answers[:, rows],
            codes={},
        )

    def position(self, item: str) -> int:
        """Where an item stands in `items`, and in the second axis of `answers`."""
        _check_known(self.item_ids, {str(item)}, "item")
        return self.item_ids.index(str(item))

    def without(self, *, experts: Iterable[str] = (), items: Iterable[str] = ()) -> Self:
        """The panel as it would be had these experts and items never been in it.

        A total that loses one of its items no longer holds.
        """
        rows = _remaining(self.experts, experts, "expert")
        columns = _remaining(self.item_ids, items, "item")
        remaining = tuple(self.experts[row] for row in rows)
        kept = {self.items[column].id for column in columns}
        return replace(
            self,
            experts=remaining,
            items=tuple(self.items[column] for column in columns),
            answers=self.answers[rows][:, columns],
            user_weights=None if self.user_weights is None else self.user_weights[rows],
            totals=tuple(total for total in self.totals if kept.issuperset(total.items)),
            earlier_answers=self.earlier_answers[:, rows][:, :, columns],
            codes={expert: self.codes[expert] for expert in remaining if expert in self.codes},
        )

    def __repr__(self) -> str:
        seeds = int(self.is_seed.sum())
        return (
            f"Panel({len(self.experts)} experts, {seeds} seed items, "
            f"{len(self.items) - seeds} target items, quantiles {', '.join(self.level_names)})"
        )

    def _repr_html_(self) -> str:
        items = pd.DataFrame(self.items).rename(columns={"id": "item"})
        items = items.loc[:, (items.notna() & items.ne("")).any()]
        return notebook_html(repr(self), items=items.assign(answers=self.answered.sum(axis=0)))

    def _checked(self, given: Any) -> FloatArray:
        """One round's answers as an array."""
        if frames.is_labelled(given):
            given = frames.by_labels(given, self.experts, self.item_ids, self.levels)
        answers = frozen(given)
        shape = (len(self.experts), len(self.items), len(self.levels))
        if answers.shape != shape:
            raise PanelError(
                f"The answers have the shape {answers.shape}.",
                f"Give {shape}: experts, items, levels.",
            )
        for column, item in enumerate(self.items):
            item.check(answers[:, column], f"An answer to item {item.id}")
        falling = np.asarray((answers < np.fmax.accumulate(answers, -1)).any(axis=-1))
        if falling.any():
            raise PanelError(
                f"Quantiles are out of order: {name_answers(self, falling)}.",
                "Give each answer from low to high.",
            )
        return answers

    def _check_totals(self) -> None:
        if not all(isinstance(total, Total) for total in self.totals):
            raise PanelError("A total is not a Total.", "Give each as elicit.Total(name, items).")
        summed = [item for total in self.totals for item in total.items]
        _check_known(self.item_ids, set(summed), "item")
        if repeated := [item for item, count in Counter(summed).items() if count > 1]:
            what = f"More than one total holds the item {listing(repeated)}."
            raise PanelError(what, "Keep each item in one total.")
        if self.totals:
            _check_ids([total.name for total in self.totals], "total")

    def _check_weighting(self) -> None:
        if self.calibration_score not in CALIBRATION_SCORES:
            raise PanelError(
                f"There is no calibration score called {self.calibration_score!r}.",
                f"Use {listing(CALIBRATION_SCORES)}.",
            )
        if not 0 < self.calibration_power < np.inf:
            raise PanelError(
                f"The calibration power is {self.calibration_power:g}.",
                "Give a positive number; 1 is usual.",
            )
        weights = self.user_weights
        if weights is not None and (
            weights.shape != (len(self.experts),) or ((weights < 0) | np.isinf(weights)).any()
        ):
            raise PanelError(
                f"The user weights are {weights.tolist()}.",
                f"Give each of the {len(self.experts)} experts a weight of 0 or more.",
            )


def as_panel(panel: Panel | pd.DataFrame) -> Panel:
    if isinstance(panel, pd.DataFrame):
        return Panel.from_frame(panel)
    if not isinstance(panel, Panel):
        what = f"This needs a Panel or a DataFrame of answers, not a {type(panel).__name__}."
        raise PanelError(what, "For a file, use questionnaires.read_panel first.")
    return panel


def name_answers(panel: Panel, chosen: BoolArray) -> str:
    """The answers that `chosen` (experts, items) marks, for a message."""
    return listing(
        f"expert {panel.experts[row]} on item {panel.items[column].id}"
        for row, column in np.argwhere(chosen)
    )


def _by_expert(weights: ArrayLike | Mapping[str, float], experts: Sequence[str]) -> FloatArray:
    """Weights in the order of the experts. Those that carry ids go by them."""
    series: Any = weights
    if isinstance(weights, Mapping):
        series = pd.Series(list(weights.values()), list(map(str, weights)))
    if not isinstance(series, pd.Series):
        return frozen(series)
    ids = list(map(str, series.index))
    if series.index.equals(pd.RangeIndex(len(series))) and set(ids) != set(experts):
        return frozen(series)
    _check_ids(ids, "expert")
    _check_known(experts, set(ids), "expert")
    return frozen(series.set_axis(ids).reindex(experts))


def _codes(codes: Mapping[str, str], experts: Sequence[str]) -> dict[str, str]:
    by_id = {str(expert): str(code) for expert, code in codes.items()}
    _check_known(experts, set(by_id), "expert")
    _check_ids([by_id.get(expert, expert) for expert in experts], "expert")
    return by_id


def _check_ids(ids: Sequence[str], kind: str) -> None:
    if not ids:
        raise PanelError(f"The panel has no {kind}s.", f"Give at least one {kind}.")
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        raise PanelError(
            f"More than one {kind} is called {listing(repeated)}.", f"Give each {kind} its own id."
        )


def _check_known(ids: Sequence[str], named: set[str], kind: str) -> None:
    if unknown := sorted(map(str, named - set(ids))):
        raise PanelError(f"The panel has no {kind} {listing(unknown)}.", f"It has {listing(ids)}.")


def _remaining(ids: Sequence[str], removed: Iterable[str], kind: str) -> list[int]:
    is_one = isinstance(removed, str) or not isinstance(removed, Iterable)
    removed = {str(removed)} if is_one else set(map(str, removed))
    _check_known(ids, removed, kind)
    return [position for position, name in enumerate(ids) if name not in removed]
