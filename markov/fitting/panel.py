"""Transition rates from a stock's inspection records, by maximum likelihood."""

import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from markov.common.errors import ModelWarning
from markov.fitting import causes, caveats
from markov.fitting.diagnostics import Outcomes, memory, outcomes, prevalence
from markov.fitting.drift import Drift, drift_terms, drifts
from markov.fitting.estimation.estimate import estimate
from markov.fitting.inputs.encoding import Moves
from markov.fitting.inputs.options import Covariates, check_confidence
from markov.fitting.inputs.pairs import Use
from markov.fitting.inputs.preparation import Panel
from markov.fitting.result import Fit
from markov.fitting.tables import Columns, Tables


def fit(
    records: pd.DataFrame,
    states: Sequence[object],
    moves: Moves | Mapping[Any, Moves] | None = None,
    *,
    ignore: Collection[Hashable] = (),
    confidence: float = 0.95,
    progress: Callable[[int, int], None] | None = None,
    covariates: Covariates = (),
    effects: str | None = None,
    phases: int = 1,
    misclassification: bool = False,
    exact: Iterable[Hashable] = (),
    periods: Iterable[float] = (),
    drift: bool = True,
) -> Fit:
    """The rates of wear and of repair that make the records likeliest, for each class.

    Without options, the rates Q maximise the product of exp(Q gap)[before, after] over successive
    records (Kalbfleisch and Lawless 1985). The options combine freely into one hidden chain, as in
    R's msm (Jackson 2011). Intervals are normal in the logarithm, from the observed information.

    records: a row an inspection, in any order, with the columns asset, year (numbers or dates) and
        state. Optional: class, and repair (True where the state is the one after a repair).
    states: the ratings, best first. A tuple of ratings is merged into one state.
    moves: the allowed (from, to), or these by class. By default a state leads to the next.
    ignore: ratings that stand for no state.
    progress: is called with the number of classes done, and of all.
    covariates: columns that multiply the rates: numbers, or else categories. `age` is taken from a
        column `built` if there is none of its name. A pair has the values of its first record.
        A mapping gives each name None, its own `effects`, or the moves on which it acts; among
        those, a list of moves shares one ratio.
    effects: `shared` for one ratio for wear and one for repair, or `each` for one a move. By
        default a covariate's are shared, and a period has one for each move of wear.
    phases: 2 lets the chance of leaving a state depend on the time spent in it.
    misclassification: whether a rating may be one grade off.
    exact: states whose entry is recorded when it happens, such as a failure.
    periods: years in which the rates change.
    drift: whether forecasts from `Fit.model` allow for rates that have varied between years.

    >>> rows = [(a, 0, "good") for a in range(100)] + [(a, 5, "good") for a in range(50)]
    >>> rows += [(a, 5, "poor") for a in range(50, 100)]
    >>> records = pd.DataFrame(rows, columns=["asset", "year", "state"])
    >>> fit(records, ["good", "poor"]).rates["rate"].round(4).item()  # log(2) / 5
    0.1386
    >>> records["salted"] = records["asset"].between(40, 79)
    >>> fit(records, ["good", "poor"], covariates=["salted"]).effects["ratio"].round(2).item()
    3.42
    """
    check_confidence(confidence)
    panel = Panel.of(
        records,
        states,
        moves,
        ignore,
        covariates=covariates,
        effects=effects,
        phases=phases,
        misclassification=misclassification,
        exact=exact,
        periods=periods,
    )
    usable = panel.usable(panel.histories)
    panel.refuse_unusable(usable)
    use = panel.uses(usable)
    for message in caveats.about_records(records, panel, usable, use):
        warnings.warn(message, ModelWarning, stacklevel=2)

    deviance, parts, models, pairs, constant, rising, slow = 0.0, [], {}, [], [], [], []
    for group, histories in enumerate(panel.histories.merged().by_class(len(panel.classes))):
        name, estimated = panel.classes[group], estimate(panel, group, histories)
        deviance -= 2 * estimated.wear.log_likelihood
        tables = Tables(estimated, float(ndtri((1 + confidence) / 2)))
        measured = drifts(estimated) if drift else []
        models[name] = tables.model(drift_terms(estimated, measured))
        constant += [(name, covariate) for covariate in estimated.parameters.covariates.constant]
        rising += [name] * estimated.lasting_rises
        slow += [{"class": name, **row} for row in tables.understated()]
        pairs.append(outcomes(estimated))
        parts.append(
            {
                "rates": tables.rates,
                "lives": tables.life(),
                "prevalence": prevalence(estimated),
                "markov_check": memory(pairs[-1], len(panel.scale.names)),
                "repairs": tables.repairs(),
                "effects": tables.effects(),
                "covariates": tables.covariates(),
                "phases": tables.phases(),
                "misclassification": tables.misclassification(),
                "drift": {f: np.array([getattr(d, f) for d in measured]) for f in Drift._fields},
            }
        )
        if progress:
            progress(group + 1, len(panel.classes))

    labels = pd.Categorical.from_codes(use, [kind.label for kind in Use])
    if not panel.options.covariates:
        labels = labels.remove_categories(Use.BLANK_COVARIATE.label)
    names = pd.Index(panel.classes), pd.Index(panel.scale.names)
    fitted = Fit(
        states=panel.scale.names,
        confidence=confidence,
        deviance=deviance,
        use=pd.Series(labels, records.index, name="use"),
        models=models,
        **{table: _stack([part[table] for part in parts], *names) for table in parts[0]},
    )
    group_of = np.repeat(np.arange(len(pairs)), [len(part.state) for part in pairs])
    pooled = Outcomes(*map(np.concatenate, zip(*pairs, strict=True)))
    suspects = causes.likeliest(panel, pooled, group_of, fitted.markov_check)
    messages = (
        *caveats.about_estimates(fitted, constant),
        *caveats.about_rises(fitted, rising),
        *caveats.about_slow_wear(fitted, slow),
        *caveats.about_causes(*suspects, fitted.markov_p_value),
    )
    for message in messages:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return replace(fitted, caveats=messages)


def _stack(parts: list[Columns], classes: pd.Index, states: pd.Index) -> pd.DataFrame:
    """The classes' columns as one table, with states by name."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    for name in columns.keys() & {"from", "to", "state", "rating"}:
        columns[name] = states.take(columns[name])
    rows = [len(next(iter(part.values()))) for part in parts]
    return pd.DataFrame({"class": classes.repeat(rows), **columns}, copy=False)
