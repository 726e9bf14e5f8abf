"""What the inspections taught: each uncertain value before and after, and where they conflict."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dbn.network.inference.parameter_posterior import ClassValues
from markov import UncertainChain
from markov.common.uncertain import at_percentile
from markov.transition import given_text

LEVELS = np.array([0.05, 0.5, 0.95])
EDGE = 0.005

AGREE, CONFLICT, BEYOND = "agree", "conflict", "beyond range"
COLUMNS = [
    *["class", "from", "to", "given", "kind", "item"],
    *(f"{when}_{level:.0%}" for when in ("prior", "posterior") for level in LEVELS),
    *["prior_percentile", "verdict"],
]


def compare(chains: Mapping[str, UncertainChain], values: ClassValues) -> pd.DataFrame:
    """`prior_percentile` is where the posterior median lies in the experts' distribution.

    Outside their 90% interval that is a conflict; at its very end, the records lie beyond it.
    """
    rows = []
    for name, percentiles in values.final.items():
        chain = chains[name]
        for at, row in enumerate(chain.transitions):
            if not (chain.used[at] and row.is_uncertain):
                continue
            is_learnt = not np.array_equal(percentiles, values.prior[name])
            after = np.quantile(percentiles[:, at], LEVELS) if is_learnt else LEVELS
            tail = min(after[1], 1 - after[1])
            verdict = BEYOND if tail < EDGE else CONFLICT if tail < LEVELS[0] else AGREE
            about = name, row.source, row.target, given_text(row.given), row.kind, row.label or ""
            quantiles = at_percentile(row.value, np.concatenate([LEVELS, after]))
            rows.append((*about, *quantiles, after[1], verdict if is_learnt else ""))
    return pd.DataFrame(rows, columns=COLUMNS)
