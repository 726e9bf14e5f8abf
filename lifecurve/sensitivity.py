"""The job `sensitivity`: rank the places to monitor, and follow one observation from there."""

from typing import NamedTuple

from dbn.network import rank_monitoring
from dbn.network.queries.observation_effect import observation_effect
from lifecurve.job import Job
from lifecurve.pipeline import Models
from lifecurve.results import Results
from lifecurve.sections.forecasting.sensitivity import Observation, describe
from lifecurve.stages import network
from markov.common.messages import position
from questionnaires.problems import Place, refusal
from questionnaires.sheets.network.model import NetworkSheets
from questionnaires.study import Study


class Question(NamedTuple):
    """What the user chose; None stands for the default."""

    covariate: str | None
    level: str | None
    asset: str | None
    state: str | None


def network_of(models: Models, study: Study) -> NetworkSheets:
    sheets = models.of(network)
    if sheets is None or not sheets.model.compiled.classes.drivers:
        raise refusal(
            Place(study.path),
            "No transition depends on a covariate, so observing one changes nothing.",
            "Fill in 'covariates', and 'given' in 'transitions'. "
            "`lifecurve init DIR --example five-bridges` shows how.",
        )
    return sheets


def answer(sheets: NetworkSheets, question: Question, job: Job) -> Results:
    model, levels = sheets.model, sheets.model.network.levels
    covariate = (
        question.covariate or (*model.network.tables.linking, *model.compiled.classes.drivers)[0]
    )
    position(covariate, levels, "covariate")
    level, state = question.level or levels[covariate][-1], question.state or model.states[-1]
    position(level, levels[covariate], f"level of '{covariate}' called")
    position(state, model.states, "state")

    base = network.base_case(sheets, job, [question.asset] if question.asset else [])
    ranking = rank_monitoring(base, covariate)
    seen = Observation(question.asset or ranking["asset"][0], covariate, level, state)
    return describe(base, seen, observation_effect(base, *seen), ranking)
