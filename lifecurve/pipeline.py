"""The main job: every stage that a study's sheets allow, fed by its experts."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.stages import copula, network, panel, physical, process
from questionnaires.problems import Place
from questionnaires.study import Study

STAGES = (network, physical, process, copula)
"""Each has `read(study, elicited)`, which gives its model or None, and `run(model, job)`."""


@dataclass(frozen=True)
class Plan:
    """The stages that a study calls for, each with its model, read and checked."""

    models: dict[ModuleType, Any]


def read_plan(study: Study) -> Plan:
    """Reads every sheet, and raises one InputError with all that is wrong."""
    workshop = panel.read(study)
    elicited = panel.elicited(workshop) if workshop else panel.unpooled(study)
    models: dict[ModuleType, Any] = {panel: workshop}
    models |= {stage: stage.read(study, elicited) for stage in STAGES}
    models = {stage: model for stage, model in models.items() if model is not None}
    if not models and not study.problems.count:
        study.problems.error(
            Place(study.path),
            "There is nothing to compute.",
            "Fill in 'answers', or 'states', 'transitions' and 'assets'. "
            "`lifecurve init DIR --example bridges` writes a study to start from.",
        )
    study.problems.raise_if_any()
    return Plan(models)


def run_plan(plan: Plan, job: Job) -> Results:
    return combine(stage.run(model, job) for stage, model in plan.models.items())
