"""The main stage: from the chains and the observations to lifetime curves and the stock."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dbn.network import CovariateDBN, Forecast, count_stock, forecast
from dbn.network.inference.parameter_posterior import DESCRIBED_DRAWS
from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.sections import chains, learning, lifetimes, scenarios, stock
from markov import ModelWarning
from markov.analysis.dependence import Percentiles, Unknowns
from markov.common.qmc import uniforms
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.model import NetworkSheets, read_network
from questionnaires.sheets.network.transitions import TRANSITIONS
from questionnaires.sheets.process import PROCESS
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

MOST_SIMULATED = 4_000_000
"""Assets times steps. Past this, the stock is simulated only if the settings ask for it."""

MOST_IN_DETAIL = 500
"""Past this many assets, covariates and scenarios are written only for those asked for."""


def read(study: Study, elicited: Elicited) -> NetworkSheets | None:
    if study.has(TRANSITIONS) or study.table(TRANSITIONS).is_unreadable:
        return read_network(study, elicited)
    if study.has(ASSETS) and not study.has(PROCESS):
        return read_network(study, elicited)
    return None


def run(sheets: NetworkSheets, job: Job) -> Results:
    ids = sheets.model.network.forest.ids
    wanted = ids if "all" in job.curves_for and "all" not in ids else job.curves_for
    base = base_case(sheets, job, [*wanted] or None)
    in_detail = len(base._chosen) <= MOST_IN_DETAIL
    return combine(
        [
            lifetimes.describe(base, with_covariates=in_detail),
            _stock(sheets, base, job),
            _scenarios(sheets, base, job, in_detail),
            chains.describe(sheets.chains, _prior(sheets, base, job), base._values.posterior),
            learning.describe(base),
        ]
    )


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
    with job.progress(doing) as progress, sheets.blame.locating():
        return forecast(
            model,
            method=job.settings.method,
            draws=job.settings.draws,
            dependence=sheets.dependence,
            assets=assets,
            rng=job.generator("class values"),
            progress=progress,
        )


def _prior(sheets: NetworkSheets, base: Forecast, job: Job) -> Percentiles:
    """The forecast's own draws, and further ones for the classes that it had no need of."""
    known = base._values.prior
    others = {name: chain for name, chain in sheets.chains.items() if name not in known}
    unknowns = Unknowns.of(others, sheets.dependence)
    scores = np.empty((1, 0))
    if len(unknowns):
        scores = ndtri(uniforms(DESCRIBED_DRAWS, len(unknowns), job.generator("other classes")))
    return known | {name: unknowns.percentiles(scores, name) for name in others}


def _stock(sheets: NetworkSheets, base: Forecast, job: Job) -> Results:
    network = base.model.network
    size = len(network.forest) * len(network.timeline.years)
    if size > MOST_SIMULATED and not job.settings.simulations:
        warnings.warn(
            "A stock of this size gets its expected counts only: there is no worst_count.csv and "
            "no indicator. To have them simulated, set 'simulations' to 200 or so.",
            ModelWarning,
            stacklevel=1,
        )
        return stock.describe_expected(base)
    with job.progress("Counting the stock") as progress:
        found = count_stock(
            base,
            sheets.indicator,
            simulations=job.settings.simulations,
            rng=job.generator("stock"),
            progress=progress,
        )
    return stock.describe(found, base)


def _scenarios(sheets: NetworkSheets, base: Forecast, job: Job, in_detail: bool) -> Results:
    assets: list[str] = [*pd.unique(base.curves["asset"])] if in_detail else []
    found = {}
    for name, (model, blame) in sheets.scenarios.items():
        with job.progress("Computing a scenario") as progress, blame.locating():
            found[name] = forecast(
                model,
                method=job.settings.method,
                assets=assets,
                values_from=base,
                progress=progress,
            )
    return scenarios.describe(base, found) if found else Results()
