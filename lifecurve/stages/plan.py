"""The job `plan`: from what `run` believes, and the costs, to what should be done."""

from dbn.planning.planning import plan_on
from lifecurve.job import Job
from lifecurve.pipeline import Models, read_models
from lifecurve.results import Results
from lifecurve.sections import plan as section
from lifecurve.stages import network
from questionnaires.problems import Place
from questionnaires.sheets.planning import SETTINGS, SHEETS, PlanningSheets, read_planning
from questionnaires.study import Study

WANTED = (*(sheet.name for sheet in SHEETS), *SETTINGS, "size")
"""What `plan` reads in a study of any format."""


def read(study: Study, budget: float | None = None) -> PlanningSheets:
    """Raises one InputError with all that is wrong. `budget` replaces the study's."""
    sheets = _read_beside(study, read_models(study, [network]), budget)
    study.problems.raise_if_any()
    assert sheets is not None
    return sheets


def check(study: Study, models: Models) -> None:
    """Raises an InputError if the study has begun on a plan's sheets, and they are wrong."""
    tables = [study.table(sheet) for sheet in SHEETS]
    if any(len(table) or table.is_unreadable for table in tables):
        _read_beside(study, models, None)
    study.problems.raise_if_any()


def _read_beside(study: Study, models: Models, budget: float | None) -> PlanningSheets | None:
    if sheets := models.of(network):
        return read_planning(study, models.elicited, sheets, budget)
    if not study.problems.count:
        study.problems.error(
            Place(study.path),
            "There is nothing to plan, since the study does not say how its assets wear.",
            "Fill in 'states' and 'transitions', or have `lifecurve fit --study` write them. "
            "`lifecurve init DIR --example repairs` writes a study to start from.",
        )
    return None


def run(sheets: PlanningSheets, job: Job) -> Results:
    base = network.base_case(sheets.network, job, [])
    as_before = network.managed_case(sheets.network, job, [])
    effort, rng = (job.settings.draws, job.settings.simulations), job.generator("plan")
    with job.progress("Planning"), sheets.locating() as faults:
        plan = plan_on(base, sheets.terms, faults, as_before, *effort, rng)
        return section.describe(plan, sheets.network.labels, sheets.network.notes)
