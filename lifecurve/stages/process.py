"""A degradation process: each asset's fan chart and lifetime curve, given the measurements."""

from collections.abc import Mapping

import pandas as pd

from dbn.npbn import forecast
from dbn.npbn.degradation.forecast import Forecast
from lifecurve.job import Job
from lifecurve.results import Method, Results
from lifecurve.sections import process as sections
from markov.analysis.move_tables import stacked
from questionnaires.sheets.process import ProcessSheets, read_process
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

_PASSAGE = {
    "ornstein_uhlenbeck": "by simulation, with Brownian bridges between short steps",
    "autoregressive": "by simulation, step by step",
}


def read(study: Study, elicited: Elicited) -> ProcessSheets | None:
    return read_process(study, elicited)


def run(model: ProcessSheets, job: Job) -> Results:
    forecasts = {}
    for name, fleet in model.fleets.items():
        with job.progress("Following the process") as progress:
            forecasts[name] = forecast(
                model.model,
                fleet.years,
                fleet.measurements,
                fleet.built,
                rng=job.generator(f"process {name}"),
                draws=job.settings.draws,
                progress=progress,
            )
    paths = pd.concat([each.paths for each in forecasts.values()], ignore_index=True)
    parameters = stacked({name: each.parameters for name, each in forecasts.items()})
    tables = {"paths": paths.drop(columns="std_error"), "process_parameters": parameters}
    lifetimes = stacked({name: each.lifetimes for name, each in forecasts.items()})
    if "threshold" in model.model.parameters:
        tables["process_lifetimes"] = lifetimes
    answer, headline = sections.answer(model, forecasts, paths, lifetimes)
    return Results(
        tables=tables,
        sections=[answer, sections.workings(model, forecasts, parameters)],
        methods={"process": _method(model, forecasts, float(paths["std_error"].max()))},
        summary=[headline],
    )


def _method(model: ProcessSheets, forecasts: Mapping[str, Forecast], error: float) -> Method:
    text = "At given parameters, the values are conditioned on the measurements in closed form."
    if has_threshold := "threshold" in model.model.parameters:
        text += f" First passage is found {_PASSAGE.get(model.model.kind, 'in continuous time')}."
    draws = [each.draws for each in forecasts.values() if each.draws > 1]
    if not draws:
        return Method(text, exact=True)
    text += f" What remains unknown is averaged over {min(draws):,} quasi-random draws"
    if not has_threshold:
        return Method(f"{text}.", exact=False)
    return Method(f"{text}; the standard error of a chance is at most {error:.1g}.", False, error)
