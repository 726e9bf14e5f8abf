"""The main job: every stage that a study's sheets allow, fed by its experts."""

from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.stages import copula, network, panel, physical, process
from questionnaires.problems import Place
from questionnaires.sheets.panel.answers import ITEMS, read_items
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

STAGES = (network, physical, process, copula)
"""Each has `read(study, elicited)`, which gives its model or None, and `run(model, job)`."""


@dataclass(frozen=True)
class Plan:
    """The stages that a study calls for, each with its model, read and checked."""

    models: dict[ModuleType, Any]


def read_plan(study: Study) -> Plan:
    """Reads every sheet, and raises one InputError with all that is wrong."""
    models = read_models(study, STAGES)
    if not models and not study.problems.count:
        _report_nothing_to_compute(study)
    study.problems.raise_if_any()
    return Plan(models)


def read_models(study: Study, stages: Iterable[ModuleType]) -> dict[ModuleType, Any]:
    """The panel, and the models of those stages that have one. Problems are left in the study."""
    workshop = panel.read(study)
    if workshop:
        elicited = panel.elicited(workshop)
    elif study.has(ITEMS) and not study.problems.count:
        elicited = Elicited({item.id: item for item in read_items(study)})
    else:
        elicited = panel.unpooled(study)
    models = {panel: workshop} | {stage: stage.read(study, elicited) for stage in stages}
    return {stage: model for stage, model in models.items() if model is not None}


def _report_nothing_to_compute(study: Study) -> None:
    if study.has(ITEMS):
        study.problems.await_answers(
            Place(study.path),
            "There is nothing to compute, since the items have no answers yet.",
            "`lifecurve forms` writes the questionnaires, and `lifecurve collect` reads them.",
        )
    else:
        study.problems.error(
            Place(study.path),
            "There is nothing to compute.",
            "Fill in 'items' and 'experts' for a workshop, or 'states' and 'transitions' for "
            "curves. `lifecurve init DIR --example bridges` writes a study to start from.",
        )


def run_plan(plan: Plan, job: Job) -> Results:
    return combine(stage.run(model, job) for stage, model in plan.models.items())
