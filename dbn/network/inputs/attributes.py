"""The attributes of assets that their class's terms name, such as a material or the age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from dbn.network.inputs.assets import UNKNOWN
from dbn.network.inputs.class_chains import Classes
from dbn.network.inputs.events import NEW, Events
from dbn.network.inputs.network import Network
from markov.chain_family import ChainFamily
from markov.common.arrays import FloatArray, IntArray
from markov.common.faults import Faults
from markov.common.messages import and_more, as_text, quoted, suggestion
from markov.hazard_terms import Covariate

AGE = "age"


@dataclass(frozen=True, eq=False)
class Attributes:
    """The attributes of the assets of one class, which are its `members`.

    numbers: a column a numerical attribute, within its limits, and at its centre where blank.
    levels: a column a category, with the level that a term names, or else "".
    built: the step from which the age counts, or UNKNOWN. None if the rates do not depend on it.
    """

    members: IntArray
    numbers: pd.DataFrame
    levels: pd.DataFrame
    built: IntArray | None


def read_attributes(
    network: Network, classes: Classes, events: Events, faults: Faults
) -> dict[int, Attributes]:
    """The attributes of each class that has effects, by its position."""
    forest, attributes = network.forest, {}
    for number, (name, family) in enumerate(classes.chains.items()):
        effects = [term for term in family.terms if term.kind == "effect"]
        if not effects:
            continue
        members = np.flatnonzero(forest.class_of == number)
        reader = _Reader(forest.table.iloc[members], members, family, faults)
        numbers, levels, built = {}, {}, None
        for attribute in dict.fromkeys(term.covariate for term in effects):
            named = [term.level for term in effects if term.covariate == attribute]
            if attribute == AGE and named[0] is None:
                built = reader.built(network, events)
            elif attribute not in forest.table:
                what = f"The class '{name}' depends on '{attribute}', which the assets lack."
                remedy = suggestion(attribute, [*map(str, forest.table)])
                faults.error("assets", (), None, what, f"Add that column. {remedy}")
            elif named[0] is None:
                numbers[attribute] = reader.numbers(attribute)
            else:
                levels[attribute] = reader.levels(attribute, named)
        rows = pd.RangeIndex(len(members))
        attributes[number] = Attributes(
            members, pd.DataFrame(numbers, rows), pd.DataFrame(levels, rows), built
        )
    return attributes


@dataclass(frozen=True, eq=False)
class _Reader:
    table: pd.DataFrame
    members: IntArray
    family: ChainFamily
    faults: Faults

    def numbers(self, attribute: str) -> FloatArray:
        limits, values = self._limits(attribute), self._parsed(attribute)
        self._warn(np.isnan(values), attribute, f"is blank, and taken as {limits.centre:.4g}")
        outside = (values < limits.lowest) | (values > limits.highest)
        fitted = f"{limits.lowest:.4g} to {limits.highest:.4g}"
        self._warn(outside, attribute, f"lies outside {fitted}, and is taken at that limit")
        return np.nan_to_num(values.clip(limits.lowest, limits.highest), nan=limits.centre)

    def levels(self, attribute: str, named: list[str | float | None]) -> np.ndarray:
        codes, texts = columns.coded(self.table, attribute)
        by_text = {as_text(level): level for level in named}
        others = pd.Series(texts[codes]).value_counts().drop([*by_text, ""], errors="ignore").index
        # One level is the reference, and has no term. The commonest of the others is taken for it.
        strange = np.asarray(texts.isin(others[1:]))[codes]
        if strange.any():
            what = f"is {quoted(others[1:], most=3)}, without an effect, and taken as '{others[0]}'"
            self._warn(strange, attribute, what)
        blank = np.asarray(texts == "")[codes]
        self._warn(blank, attribute, "is blank, and taken as the level without an effect")
        return np.array([by_text.get(text, "") for text in texts], dtype=object)[codes]

    def built(self, network: Network, events: Events) -> IntArray:
        """From `built`; or else from a column `age`, in `start`; or else from being new."""
        built, history = network.forest.built.copy(), events.history
        new = history["asset"][history["kind"] == NEW].to_numpy()
        built[new] = events.born[new]
        built = built[self.members]
        if AGE in self.table:
            steps = np.rint(self._parsed(AGE) / network.timeline.step)
            is_given = (network.forest.built[self.members] == UNKNOWN) & ~np.isnan(steps)
            built[is_given] = -steps[is_given]
        centre = self._limits(AGE).centre
        self._warn(built == UNKNOWN, "built", f"is blank, so the age is held at {centre:.4g}")
        return built

    def _limits(self, attribute: str) -> Covariate:
        return self.family.covariates.get(attribute, Covariate())

    def _parsed(self, attribute: str) -> FloatArray:
        column = self.table[attribute]
        values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        is_filled = column.notna().to_numpy() & (column != "").to_numpy(bool, na_value=False)
        wrong = is_filled & ~np.isfinite(values)
        cell_of = pd.Series(column.to_numpy()[wrong], self.members[wrong])
        self.faults.each(
            "assets",
            self.members[wrong],
            attribute,
            lambda row: (f"The {attribute} '{cell_of[row]}' is not a number.", "Give a number."),
        )
        return np.where(wrong, self._limits(attribute).centre, values)

    def _warn(self, which: np.ndarray, column: str, what: str) -> None:
        if len(rows := self.members[which]):
            what = f"'{column}' {what}{and_more(len(rows) - 1, ', here and in {} more rows')}."
            self.faults.warn("assets", rows[:1], column, what, "Correct it if you can.")
