"""A copula network: its rank correlations, and its variables given the evidence."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from dbn.npbn import check_gaussian
from dbn.npbn.networks.conditioning import Evidence
from dbn.npbn.networks.posterior import Posterior
from lifecurve.job import Job
from lifecurve.results import Method, Results
from lifecurve.sections import copula as sections
from questionnaires.sheets.copula import (
    EVIDENCE,
    VARIABLES,
    CopulaSheets,
    item_ids,
    read_copula,
    read_evidence,
)
from questionnaires.sheets.network.transitions import TRANSITIONS
from questionnaires.sheets.process import PROCESS
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

ALL_PAIRS = 1000  # With more variables, correlations.csv leaves out the pairs at zero.


@dataclass(frozen=True)
class Question:
    """`leads` is False where the network only serves another model's uncertainty."""

    sheets: CopulaSheets
    evidence: Mapping[str, Evidence]
    leads: bool


def read(study: Study, elicited: Elicited) -> Question | None:
    sheets = read_copula(study, elicited)
    if sheets is None:
        if study.has(EVIDENCE):
            study.require(VARIABLES, "the evidence is about them")
        return None
    evidence = read_evidence(study, sheets.network)
    tables = [study.table(sheet) for sheet in (TRANSITIONS, PROCESS)]
    used = [item for table in tables for item in item_ids(table, elicited) if item]
    if evidence and set(used) & set(sheets.items.values()):
        what = "Evidence updates the copula network only; the curves use the items as elicited."
        study.table(EVIDENCE).warn(None, None, what, "Records go into 'observations'.")
    return None if study.problems.count else Question(sheets, evidence, bool(evidence) or not used)


def run(model: Question, job: Job) -> Results:
    sheets, network = model.sheets, model.sheets.network
    posterior = network.condition(model.evidence, job.generator("copula network"))
    marginals, matrix = posterior.summary(), network.rank_correlations()
    pairs = matrix.rename_axis(index="first", columns="second").stack()
    pairs = pairs if len(matrix) <= ALL_PAIRS else pairs[pairs != 0]
    arcs = network.arcs.assign(source=sheets.origins)
    tables = {
        "marginals": marginals.drop(columns="std_error"),
        "correlations": pairs.rename("rank_correlation").reset_index(),
        "arc_correlations": arcs,
    }
    fitted = arcs.loc[arcs["source"] == "samples", ["parent", "child"]]
    check = check_gaussian(sheets.samples, fitted.to_numpy(), job.generator("gaussian check"))
    if len(check):
        implied = [matrix.at[pair] for pair in zip(check["first"], check["second"], strict=True)]
        tables["gaussian_check"] = check = check.assign(in_network=implied)
    answer, headline = sections.answer(sheets, model.evidence, posterior, marginals, model.leads)
    return Results(
        tables=tables,
        sections=[answer, *sections.dependence(network, arcs, check)],
        methods={"copula_network": _method(posterior, marginals)},
        summary=[headline],
    )


def _method(posterior: Posterior, marginals: pd.DataFrame) -> Method:
    if posterior.exact:
        return Method("A Gaussian copula, conditioned in closed form.", exact=True)
    spread = marginals[marginals["sd"] > 0]
    error = float((spread["std_error"] / spread["sd"]).to_numpy().max(initial=0))
    return Method(
        "A Gaussian copula. Values are conditioned on in closed form, and intervals by weighted "
        f"quasi-random points worth {posterior.effective_samples:,.0f} samples. The standard error "
        f"of a mean is at most {error:.1g} of its variable's standard deviation.",
        exact=False,
        error=error,
    )
