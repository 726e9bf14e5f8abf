"""What the inspections taught: each uncertain value before and after, and where they conflict."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dbn.network.inference.parameter_posterior import ClassValues
from markov import ChainFamily, ModelWarning
from markov.common.importance_sampling import FEW_EFFECTIVE
from markov.common.prior_conflict import BEYOND, CONFLICT, prior_verdict
from markov.common.uncertain import Uncertain, at_percentile

LEVELS = np.array([0.05, 0.5, 0.95])
COLUMNS = [
    *["class", "from", "to", "given", "kind", "item"],
    *(f"{when}_{level:.0%}" for when in ("prior", "posterior") for level in LEVELS),
    *["prior_percentile", "verdict"],
]
_ADVICE = {
    CONFLICT: "That is outside its 90% interval. Check the records, or ask the experts again.",
    BEYOND: "That is the very end of its range, and the records may point further, so the curves "
    "can be far off. Widen the quantiles, or use `lifecurve fit`.",
}


def compare(families: Mapping[str, ChainFamily], values: ClassValues) -> pd.DataFrame:
    """A row for each uncertain value. A term has no move, and its name as its item.

    `prior_percentile` is where the posterior median lies in the experts' distribution.
    """
    rows = []
    for name, family in families.items():
        percentiles = values.final.get(name)
        if percentiles is None:
            continue
        is_learnt = not np.array_equal(percentiles, values.prior[name])
        for row, drawn in zip(family.parameters, percentiles.T, strict=True):
            if row.used and isinstance(row.value, Uncertain):
                after = np.quantile(drawn, LEVELS) if is_learnt else LEVELS
                item = row.item if row.source else row.name
                about = name, row.source, row.target, row.given, row.kind, item
                quantiles = at_percentile(row.value, np.concatenate([LEVELS, after]))
                verdict = prior_verdict(after[1]) if is_learnt else ""
                rows.append((*about, *quantiles, after[1], verdict))
    return pd.DataFrame(rows, columns=COLUMNS)


def value_names(table: pd.DataFrame) -> list[str]:
    """Each row of `compare` in a few words."""
    names = []
    for name, source, target, given, item in table[
        ["class", "from", "to", "given", "item"]
    ].to_numpy():
        value = f"{source} to {target}" if source else item
        names.append(f"{name}: {value}, {given}" if given else f"{name}: {value}")
    return names


def warn_of_learning(table: pd.DataFrame, values: ClassValues, is_managed: bool) -> None:
    """Of each move on which the records contradict its estimate, and of too few effective draws."""
    differing = table[table["verdict"].isin([*_ADVICE])]
    repeats = differing.duplicated(["class", "from", "to"]) & (differing["from"] != "")
    differing = differing[~repeats]
    inspections = "With the repairs going on, the inspections" if is_managed else "The inspections"
    for name, row in zip(value_names(differing), differing.to_dict("records"), strict=True):
        warnings.warn(
            f"{inspections} conflict with an estimate ({name}). It was "
            f"{row['prior_50%']:.3g} ({row['prior_5%']:.3g} to {row['prior_95%']:.3g}); with the "
            f"records it is {row['posterior_50%']:.3g}. {_ADVICE[row['verdict']]}",
            ModelWarning,
            stacklevel=3,
        )
    if values.effective < FEW_EFFECTIVE * values.candidates:
        warnings.warn(
            f"{inspections} pin down some combinations of the uncertain values but not the "
            "values themselves, which is hard to sample. Compare runs with another 'seed', or "
            "raise 'draws'.",
            ModelWarning,
            stacklevel=3,
        )
