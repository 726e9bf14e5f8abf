"""The main stage: from the chains and the observations to lifetime curves and the stock."""

import warnings

import numpy as np
from scipy.special import ndtri

from dbn.network import CovariateDBN, Forecast, count_stock, forecast
from dbn.network.inference.parameter_posterior import DESCRIBED_DRAWS
from dbn.network.queries.stock import can_count
from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.sections.forecasting import (
    chains,
    learning,
    lifetimes,
    outlook,
    scenarios,
    stock,
    watch_list,
)
from lifecurve.sections.forecasting.case import MANAGED, Case
from markov import ModelWarning
from markov.analysis.dependence import Percentiles, Unknowns
from markov.analysis.value_checks import ValueChecks
from markov.common.qmc import uniforms
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.model import NetworkSheets, read_network
from questionnaires.sheets.network.transitions import TRANSITIONS
from questionnaires.sheets.process import PROCESS
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

MOST_IN_DETAIL = 500
"""Past this many assets, covariates and scenarios are written only for those asked for."""


def read(study: Study, elicited: Elicited) -> NetworkSheets | None:
    has_transitions = study.has(TRANSITIONS) or study.table(TRANSITIONS).is_unreadable
    if has_transitions or (study.has(ASSETS) and not study.has(PROCESS)):
        return read_network(study, elicited)
    return None


def run(sheets: NetworkSheets, job: Job) -> Results:
    ids = sheets.model.network.forest.ids
    wanted = [*(ids if "all" in job.curves_for and "all" not in ids else job.curves_for)] or None
    base = base_case(sheets, job, wanted)
    cases = [_counted(_assumption(sheets), base, sheets, job, "stock")]
    if managed := managed_case(sheets, job, wanted):
        cases.append(_counted(MANAGED, managed, sheets, job, "managed stock"))
    in_detail = len(base.assets) <= MOST_IN_DETAIL
    # A stock that is maintained, or has a recorded past, is judged as a whole first.
    is_stock = len(ids) > 1 and (managed is not None or len(sheets.history) > 0)
    has_outlook = is_stock or managed is not None or any(sheets.notes.values())
    results = combine(
        [
            outlook.describe(cases, sheets.history, sheets.notes) if has_outlook else Results(),
            watch_list.describe(cases[-1]) if is_stock else Results(),
            lifetimes.describe(cases, leads=not is_stock, with_covariates=in_detail),
            stock.describe(cases, with_worst=not has_outlook),
            _scenarios(sheets, cases[0], job, in_detail),
            _chains(sheets, base, job),
            learning.describe(base),
        ]
    )
    if sheets.lists_maintenance and managed is None:
        return combine([results, outlook.describe_idle_maintenance(results.tables)])
    return results


def base_case(sheets: NetworkSheets, job: Job, assets: list[str] | None) -> Forecast:
    """The forecast if nothing is repaired. assets: those to keep curves for."""
    return _forecast(sheets.model, sheets, job, assets)


def managed_case(sheets: NetworkSheets, job: Job, assets: list[str] | None) -> Forecast | None:
    """The forecast if the study's maintenance goes on; None if it has none."""
    if not sheets.model.has_maintenance:
        return None
    return _forecast(sheets.model.managed, sheets, job, assets)


def _forecast(
    model: CovariateDBN, sheets: NetworkSheets, job: Job, assets: list[str] | None
) -> Forecast:
    doing = "Computing the curves as managed" if model.is_managed else "Computing the curves"
    with job.progress(doing) as progress, sheets.fault_cells.locating():
        return forecast(
            model,
            method=job.settings.method,
            draws=job.settings.draws,
            dependence=sheets.dependence,
            assets=assets,
            rng=job.generator("class values"),
            progress=progress,
            check_values=False,
        )


def _assumption(sheets: NetworkSheets) -> str:
    """What the base case takes for granted about repairs."""
    rank = {state: at for at, state in enumerate(sheets.model.states)}
    moves = (move for chain in sheets.chains.values() for move in chain.transitions)
    if any(rank[move.target] < rank[move.source] and move.median > 0 for move in moves):
        return "With no repairs but those in the transitions"
    if sheets.has_planned_repairs:
        return "If nothing is repaired but what is listed"
    return "If nothing is repaired"


def _counted(label: str, case: Forecast, sheets: NetworkSheets, job: Job, purpose: str) -> Case:
    if not (job.settings.simulations or can_count(case)):
        warnings.warn(
            "With so many linked assets, a stock gets its expected counts only: there is no "
            "worst_count.csv and no indicator. To have them simulated, set 'simulations' to 200 "
            "or so.",
            ModelWarning,
            stacklevel=1,
        )
        return Case(label, sheets.labels, case)
    with job.progress("Counting the stock") as progress:
        counts = count_stock(
            case,
            sheets.indicator,
            simulations=job.settings.simulations,
            rng=job.generator(purpose),
            progress=progress,
        )
    return Case(label, sheets.labels, case, counts)


def _chains(sheets: NetworkSheets, base: Forecast, job: Job) -> Results:
    prior, posterior = _prior(sheets, base, job), base.values.posterior
    checks = ValueChecks.of(sheets.chains, prior)
    checks.warn("{}.csv")
    draws, families = prior | (posterior or {}), base.model.chains
    moves = (move for chain in sheets.chains.values() for move in chain.transitions)
    is_fitted = job.settings.fitted_until is not None and not any(move.label for move in moves)
    wording = bool(posterior), sheets.labels, families, is_fitted
    return chains.describe(sheets.chains, checks, draws, *wording)


def _prior(sheets: NetworkSheets, base: Forecast, job: Job) -> Percentiles:
    """The forecast's own draws, and further ones for the classes that it had no need of."""
    known = base.values.prior
    others = {name: chain for name, chain in sheets.chains.items() if name not in known}
    unknowns = Unknowns.of(others, sheets.dependence)
    scores = np.empty((1, 0))
    if len(unknowns):
        scores = ndtri(uniforms(DESCRIBED_DRAWS, len(unknowns), job.generator("other classes")))
    return known | {name: unknowns.percentiles(scores, name) for name in others}


def _scenarios(sheets: NetworkSheets, plain: Case, job: Job, in_detail: bool) -> Results:
    forecasts = {}
    for name, (model, fault_cells) in sheets.scenarios.items():
        with job.progress("Computing a scenario") as progress, fault_cells.locating():
            forecasts[name] = forecast(
                model,
                method=job.settings.method,
                assets=[*plain.forecast.assets] if in_detail else [],
                values_from=plain.forecast,
                progress=progress,
            )
    return scenarios.describe(plain, forecasts) if forecasts else Results()
