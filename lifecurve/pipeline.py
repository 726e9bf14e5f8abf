"""The main job: every stage that a study's sheets allow, fed by its experts."""

import importlib
import pkgutil
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from lifecurve import stages
from lifecurve.job import Job
from lifecurve.results import Results, combine
from questionnaires.problems import Place
from questionnaires.study import Study
from questionnaires.values import Elicited


@dataclass(frozen=True)
class Plan:
    """The stages that a study calls for, each with its model, read and checked."""

    models: dict[ModuleType, Any]


def read_plan(study: Study) -> Plan:
    """Reads every sheet, and raises one InputError with all that is wrong."""
    found = {
        module.name: importlib.import_module(f"{stages.__name__}.{module.name}")
        for module in pkgutil.iter_modules(stages.__path__)
    }
    models = {}
    elicited = Elicited()
    if panel := found.pop("panel", None):
        models[panel] = panel.read(study)
        elicited = panel.elicited(models[panel]) if models[panel] else panel.unpooled(study)
    models |= {s: s.read(study, elicited) for s in found.values() if hasattr(s, "read")}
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
