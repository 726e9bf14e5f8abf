"""A user's records and options, checked and made ready for a fit or a back-test."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, IntArray
from markov.common.errors import ModelError
from markov.fitting.inputs.alike import sums
from markov.fitting.inputs.attributes import AGE, code_attributes, refuse_unfit
from markov.fitting.inputs.encoding import Moves, Scale, code_records
from markov.fitting.inputs.histories import Histories
from markov.fitting.inputs.options import Options
from markov.fitting.inputs.pairs import CodedRecords, Use, pair_up, uses
from markov.kernels.passage_times import reachable


@dataclass(frozen=True)
class Panel:
    """Inspections of a stock over time.

    allowed: (classes, states, states) the moves of wear.
    possible: likewise, which states may follow each other in two records, without a repair.
    attributes: a row a pattern of covariates.
    histories: of all assets, with the records that lack a covariate.
    """

    scale: Scale
    classes: list[Hashable]
    options: Options
    allowed: BoolArray
    possible: BoolArray
    attributes: pd.DataFrame
    records: CodedRecords
    histories: Histories
    _set_aside: IntArray

    @classmethod
    def of(
        cls,
        records: pd.DataFrame,
        states: Sequence[object],
        moves: Moves | Mapping[Any, Moves] | None,
        ignore: Collection[Hashable],
        calendar: bool = False,
        **chosen: Any,
    ) -> Self:
        """The records, coded and paired for a fit.

        calendar: whether dates must become calendar years whatever the options.
        """
        scale = Scale.of(states, ignore)
        options = Options.of(scale, **chosen)
        calendar = calendar or AGE in options.covariates or len(options.periods) > 0
        coded, classes = code_records(records, scale, calendar)
        pattern, attributes = code_attributes(records, options.covariates, coded.year)
        allowed = _allowed_by_class(scale, moves, classes)
        possible = np.array([_possible(matrix, options.exact) for matrix in allowed], dtype=bool)
        possible = possible.reshape(allowed.shape)
        histories, use, barred = pair_up(coded, pattern, possible, options.readings)
        if len(barred):
            _refuse_barred(histories, barred, scale, allowed)
        return cls(scale, classes, options, allowed, possible, attributes, coded, histories, use)

    def usable(self, histories: Histories) -> Histories:
        """Without the records from which a pair would start with a blank covariate, as in msm."""
        blank = self.attributes.isna().to_numpy(bool).any(axis=1)
        return histories.without(blank[histories.pattern]) if blank.any() else histories

    def uses(self, usable: Histories) -> IntArray:
        """The `Use` of each record, if these histories are fitted."""
        use = self._set_aside.copy()
        use[self.histories.record] = Use.BLANK_COVARIATE
        use[usable.record] = uses(usable, self.records.repair[usable.record])
        return use

    def refuse_unusable(self, usable: Histories) -> None:
        """Raise if there is no pair, or the pairs cannot bear out an option."""
        ends = np.flatnonzero(usable.worn)
        if not len(ends):
            counts = np.bincount(self.uses(usable))
            kinds = [f"{Use(kind).label}: {count:,}" for kind, count in enumerate(counts) if count]
            remedy = (
                "An asset needs two states at different times, with no repair between. "
                "A build year can serve as a record of the best state."
            )
            if self.histories.worn.any():
                remedy = f"Fill in the covariate '{self.blankest()}', or leave it out."
                remedy += " An age needs the asset's build year." if self.blankest() == AGE else ""
            listing = ", ".join(kinds) or "no records"
            raise ModelError(f"There is no pair of successive records to fit ({listing}).", remedy)
        if self.options.covariates:
            pairs = sums(usable.pattern[ends - 1], usable.weight[ends], len(self.attributes))
            refuse_unfit(self.attributes, pairs)
        for year in self.options.periods:
            first, last = usable.year[ends - 1].min(), usable.year[ends].max()
            if not first < year < last:
                raise ModelError(
                    f"Rates cannot be fitted {'before' if year <= first else 'from'} {year:g}, "
                    f"since the pairs of records run from {first:g} to {last:g}.",
                    "Let a period begin between those years.",
                )

    def blankest(self) -> str:
        """The covariate that most records lack."""
        records = np.bincount(self.histories.pattern, minlength=len(self.attributes))
        return str(self.attributes.columns[(records @ self.attributes.isna().to_numpy()).argmax()])


def _allowed_by_class(
    scale: Scale, moves: Moves | Mapping[Any, Moves] | None, classes: list[Hashable]
) -> BoolArray:
    shape = len(classes), len(scale.names), len(scale.names)
    if not isinstance(moves, Mapping):
        return np.broadcast_to(scale.allowed(moves), shape)
    if unknown := [name for name in moves if name not in classes]:
        raise ModelError(f"No record is of the class '{unknown[0]}'.", "Check its spelling.")
    return np.array([scale.allowed(moves.get(name)) for name in classes]).reshape(shape)


def _possible(allowed: BoolArray, exact: BoolArray) -> BoolArray:
    """The entry into a state that is timed exactly is a record, and so a route's last move."""
    unseen = reachable(allowed & ~exact)
    return unseen | (unseen @ allowed)


def _refuse_barred(histories: Histories, rows: IntArray, scale: Scale, allowed: BoolArray) -> None:
    before, after = histories.state[rows[0] - 1], histories.state[rows[0]]
    cause, remedy = "no allowed moves lead that way", "Allow such a move, or correct the record."
    if reachable(allowed[histories.group[rows[0]]])[before, after]:
        cause = "every way there enters a state that is timed exactly, of which there is no record"
        remedy = "Add that record, allow the direct move, or do not time that state exactly."
    raise ModelError(
        f"The asset goes from '{scale.names[before]}' to '{scale.names[after]}', and {cause}.",
        remedy,
        histories.record[rows],
    )
