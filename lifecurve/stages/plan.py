"""The job `plan`: from what `run` believes, and the costs, to what should be done."""

from typing import NamedTuple

from dbn.planning.planning import plan_on
from lifecurve.job import Job
from lifecurve.pipeline import Models, read_models
from lifecurve.results import Results, combine
from lifecurve.sections.planning import plan as section
from lifecurve.stages import inspection_times, network
from questionnaires.problems import Place
from questionnaires.sheets.physical.inspection_plan import InspectionStudy
from questionnaires.sheets.physical.schemas import PHYSICAL
from questionnaires.sheets.planning import SETTINGS, SHEETS, PlanningSheets, read_planning
from questionnaires.study import Study

WANTED = (*(sheet.name for sheet in SHEETS), *SETTINGS, "size", *inspection_times.WANTED)
"""What `plan` reads in a study of any format."""


class Subjects(NamedTuple):
    """What a study has to plan for: a stock, a component that is inspected, or both."""

    stock: PlanningSheets | None
    component: InspectionStudy | None


def read(study: Study, budget: float | None = None) -> Subjects:
    """Raises one InputError with all that is wrong. `budget` replaces the study's."""
    is_for_a_stock = _has_terms(study) or not inspection_times.is_planned(study)
    models = read_models(study, [network] if is_for_a_stock else [])
    stock = _read_stock(study, models, budget) if is_for_a_stock else None
    component = inspection_times.read(study, models.elicited)
    if budget is not None and not is_for_a_stock:
        study.problems.warn(Place("--budget"), "A budget is for a stock, so it is not used here.")
    study.problems.raise_if_any()
    return Subjects(stock, component)


def check(study: Study, models: Models) -> None:
    """Raises an InputError if the study has begun on a plan's sheets, and they are wrong."""
    if _has_terms(study):
        _read_stock(study, models, None)
    inspection_times.read(study, models.elicited)
    study.problems.raise_if_any()


def run(subjects: Subjects, job: Job) -> Results:
    stock, component = subjects
    parts = [_run_stock(stock, job)] if stock else []
    return combine([*parts, inspection_times.run(component, job)] if component else parts)


def _has_terms(study: Study) -> bool:
    return any(study.has(sheet) or study.table(sheet).is_unreadable for sheet in SHEETS)


def _read_stock(study: Study, models: Models, budget: float | None) -> PlanningSheets | None:
    if sheets := models.of(network):
        return read_planning(study, models.elicited, sheets, budget)
    if study.problems.count:
        return None
    what = "There is nothing to plan, since the study does not say how its assets wear."
    remedy = "Fill in 'states' and 'transitions', or have `lifecurve fit --study` write them."
    example = "repairs"
    if study.has(PHYSICAL) and not _has_terms(study):
        what = "To plan this component's inspections, the study needs their costs."
        remedy, example = "Add the sheet 'inspection_plan'.", "crack-plan"
    copy = f"`lifecurve init DIR --example {example}` writes a study to copy from."
    study.problems.error(Place(study.path), what, f"{remedy} {copy}")
    return None


def _run_stock(sheets: PlanningSheets, job: Job) -> Results:
    base = network.base_case(sheets.network, job, [])
    as_before = network.managed_case(sheets.network, job, [])
    effort, rng = (job.settings.draws, job.settings.simulations), job.generator("plan")
    with job.progress("Planning"), sheets.locating() as faults:
        plan = plan_on(base, sheets.terms, faults, as_before, *effort, rng)
        return section.describe(plan, sheets.network.labels, sheets.network.notes)
