"""Back-tests on four real panels.

The first rows are for one cut-off, beside an independent calculation that counts one doubled row of
Ontario twice. The rolling rows take every cut-off from a panel's fourth year on, five years ahead.
A count's error is the root mean square of the log of expected over observed in the worst state.
The limits on drift were set on these same panels, so expect less coverage on others.
"""

import warnings

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, reference_folder
from markov import ModelWarning
from markov.fitting import Backtest, backtest
from tests.agencies import Agency, agencies


def measure() -> list[Row]:
    warnings.simplefilter("ignore", ModelWarning)
    panels = agencies(reference_folder())
    expected = pd.read_csv(reference_folder() / "agencies/expected_backtest.csv", index_col=[0, 2])
    rows, differences = [], []
    for name, panel in panels.items():
        plain, full, chosen = (
            backtest(panel.records, panel.states, cut_offs=[panel.cut_off], **options)
            for options in (
                {},
                {"covariates": panel.covariates},
                {"covariates": panel.covariates, "choose": True},
            )
        )
        ratios = plain.scores.set_index("model") / expected.loc[name]
        differences.append((ratios[["rps", "worst_expected"]] - 1).abs().max(axis=None))
        naive, managed, with_all, with_chosen = (
            tested.summary.loc[model, "rps"]
            for tested, model in [
                (plain, "last_rating"),
                *((t, "as_managed") for t in (plain, full, chosen)),
            ]
        )
        model = chosen.choices[panel.cut_off].trials.query("chosen")["model"].item()
        rows.append(
            Row(
                f"{name.capitalize()} from {panel.cut_off}: score",
                f"{naive:.3f} as last rated, {managed:.3f} as managed, {with_all:.3f} with "
                f"covariates, {with_chosen:.3f} as chosen ({model})",
            )
        )
    rows.append(Row("Largest difference in a score or count", f"{max(differences):.2%}"))
    for drift in (False, True):
        rolling = {name: _rolling(panel, drift) for name, panel in panels.items()}
        scores = pd.concat([tested.scores for tested in rolling.values()]).query(
            "model == 'as_managed'"
        )
        held = scores["worst_observed"].between(scores["worst_lower"], scores["worst_upper"])
        width = scores["worst_upper"] / scores["worst_lower"]
        rows.append(
            Row(
                f"Rolling, {'with' if drift else 'without'} drift: 90% ranges that held the count",
                f"{held.sum()} of {len(held)}; upper over lower end {width.median():.1f} in the "
                f"median, and over 3 in {(width > 3).sum()} (at most {width.max():.1f})",
            )
        )
    for name, tested in rolling.items():
        ours, naive = tested.summary.loc[["as_managed", "as_many_as_now"], "count_error"]
        result = f'{ours:.2f} as managed, {naive:.2f} for "as many as now"'
        rows.append(Row(f"Rolling, {name.title()}: the count's error", result))
    return rows


def _rolling(panel: Agency, drift: bool) -> Backtest:
    years = np.arange(panel.records["year"].min() + 3, panel.records["year"].max() - 4)
    return backtest(panel.records, panel.states, cut_offs=years, horizon=5, drift=drift)
