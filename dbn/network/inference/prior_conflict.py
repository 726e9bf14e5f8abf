"""What the inspections taught: each uncertain value before and after, and where they conflict."""

import warnings
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from dbn.network.inference.parameter_posterior import ClassValues
from dbn.network.inputs.covariate_tables import Tables
from markov import ModelWarning
from markov.chain_family import COVARIATE, DRIFT, ChainFamily
from markov.common.arrays import FloatArray
from markov.common.importance_sampling import FEW_EFFECTIVE
from markov.common.prior_conflict import BEYOND, CONFLICT, prior_verdict
from markov.common.uncertain import Uncertain, at_percentile
from markov.hazard_terms import KINDS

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
_REFIT = "That is outside its 90% interval. Check the new records, or fit again with them."


def compare(
    families: Mapping[str, ChainFamily], values: ClassValues, tables: Tables
) -> pd.DataFrame:
    """A row for each uncertain value. A term has no move, and its name as its item.

    So has a covariate's probability, which all classes share: it is listed once, under `all`.
    `prior_percentile` is where the posterior median lies in the experts' distribution.
    """
    rows, shared = [], {}
    for name, family in families.items():
        percentiles = values.final.get(name)
        if percentiles is None:
            continue
        has_learnt = not np.array_equal(percentiles, values.prior[name])
        if family.shared:
            before, final = (
                each[:, family.is_shared] for each in (values.prior[name], percentiles)
            )
            shared = {"before": before, "final": final}
        for row, drawn in zip(family.parameters, percentiles.T, strict=True):
            if row.used and isinstance(row.value, Uncertain) and row.role != COVARIATE:
                is_learnt = has_learnt and row.role != DRIFT
                after = np.quantile(drawn, LEVELS) if is_learnt else LEVELS
                item = row.item if row.source else row.name
                about = name, row.source, row.target, row.given, row.kind, item
                quantiles = at_percentile(row.value, np.concatenate([LEVELS, after]))
                verdict = prior_verdict(after[1]) if is_learnt else ""
                rows.append((*about, *quantiles, after[1], verdict))
    return pd.DataFrame(
        [*rows, *(_probabilities(tables, **shared) if shared else ())], columns=COLUMNS
    )


def _probabilities(tables: Tables, before: FloatArray, final: FloatArray) -> Iterator[tuple]:
    """The covariates' probabilities as they are drawn, which is after they are made to sum to 1."""
    is_learnt = not np.array_equal(before, final)
    draws = map(tables.drawn_parameters, (before, final))
    for row, prior, posterior in zip(tables.parameters, *draws, strict=True):
        percentile = (prior <= np.median(posterior)).mean() if is_learnt else 0.5
        quantiles = np.quantile([prior, posterior], LEVELS, axis=1).T.ravel()
        verdict = prior_verdict(percentile) if is_learnt and np.ptp(prior) > 1e-9 else ""
        yield "all", "", "", row.given, row.kind, row.name, *quantiles, percentile, verdict


def value_names(table: pd.DataFrame) -> list[str]:
    """Each row of `compare` in a few words."""
    names = []
    columns = ["class", "from", "to", "given", "item"]
    for name, source, target, given, item in table[columns].to_numpy():
        value = f"{source} to {target}" if source else item
        names.append(f"{name}: {value}, {given}" if given else f"{name}: {value}")
    return names


def warn_of_learning(table: pd.DataFrame, values: ClassValues, is_managed: bool) -> None:
    """Warns of each estimate that the records contradict, and of too few effective draws."""
    differing = table[table["verdict"].isin([*_ADVICE])]
    repeats = differing.duplicated(["class", "from", "to"]) & (differing["from"] != "")
    differing = differing[~repeats]
    inspections = "With the repairs going on, the inspections" if is_managed else "The inspections"
    for name, row in zip(value_names(differing), differing.to_dict("records"), strict=True):
        is_fitted = row["kind"] in KINDS or (row["kind"] == "rate" and not row["item"])
        advice = _REFIT if is_fitted else _ADVICE[row["verdict"]]
        warnings.warn(
            f"{inspections} conflict with an estimate ({name}). It was "
            f"{row['prior_50%']:.3g} ({row['prior_5%']:.3g} to {row['prior_95%']:.3g}); with the "
            f"records it is {row['posterior_50%']:.3g}. {advice}",
            ModelWarning,
            stacklevel=4,
        )
    if values.effective < FEW_EFFECTIVE * values.candidates:
        warnings.warn(
            f"{inspections} pin down some combinations of the uncertain values but not the "
            "values themselves, which is hard to sample. Compare runs with another 'seed', or "
            "raise 'draws'.",
            ModelWarning,
            stacklevel=4,
        )
