"""The main job: every stage that a study's sheets allow, fed by its experts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.stages import copula, network, panel, physical, process
from questionnaires.problems import Place
from questionnaires.sheets.panel.answers import ITEMS, read_items
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

Model = TypeVar("Model")


class Stage(Protocol[Model]):
    """A module of `lifecurve.stages`, which takes one kind of model from sheets to results."""

    def read(self, study: Study, elicited: Elicited) -> Model | None:
        """The model; None if the study has none, or if its errors were reported."""

    def run(self, model: Model, job: Job) -> Results: ...


STAGES: tuple[Stage[Any], ...] = (network, physical, process, copula)


@dataclass(frozen=True)
class Models:
    """All that a study holds, read and checked: its panel, and a model for each stage."""

    workshop: panel.Workshop | None
    elicited: Elicited
    by_stage: dict[Stage[Any], Any]

    def of(self, stage: Stage[Model]) -> Model | None:
        return self.by_stage.get(stage)


def read_stages(study: Study) -> Models:
    """Reads every sheet, and raises one InputError with all that is wrong."""
    models = read_models(study, STAGES)
    if not (models.workshop or models.by_stage or study.problems.count):
        _report_nothing_to_compute(study)
    study.problems.raise_if_any()
    return models


def read_models(study: Study, stages: Iterable[Stage[Any]]) -> Models:
    """The panel, and the models of those stages that have one. Problems are left in the study."""
    workshop = panel.read(study)
    if workshop:
        elicited = panel.elicited(workshop)
    elif study.has(ITEMS) and not study.problems.count:
        elicited = Elicited({item.id: item for item in read_items(study)})
    else:
        elicited = panel.unpooled(study)
    models = {stage: stage.read(study, elicited) for stage in stages}
    return Models(
        workshop, elicited, {s: model for s, model in models.items() if model is not None}
    )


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


def run_stages(models: Models, job: Job) -> Results:
    scores = [panel.run(models.workshop, job)] if models.workshop else []
    return combine([*scores, *(stage.run(model, job) for stage, model in models.by_stage.items())])
