"""For `plan`: when to inspect a crack or a corroding component."""

from dbn.physical.planning.inspection_times import solve
from lifecurve.job import Job
from lifecurve.results import Results
from lifecurve.sections.planning.inspection_times import describe
from lifecurve.stages.physical import as_times, locating
from questionnaires.sheets.physical import read_physical
from questionnaires.sheets.physical.inspection_plan import (
    INSPECTION_PLAN,
    InspectionStudy,
    read_inspection_plan,
)
from questionnaires.sheets.physical.schemas import PHYSICAL
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

WANTED = (INSPECTION_PLAN.name, "discount_rate")
"""What this stage reads in a study of any format."""


def is_planned(study: Study) -> bool:
    """Whether the study has begun on the sheet of costs."""
    return study.has(INSPECTION_PLAN) or study.table(INSPECTION_PLAN).is_unreadable


def read(study: Study, elicited: Elicited) -> InspectionStudy | None:
    if not is_planned(study):
        return None
    study.require(PHYSICAL, "it names the law of the damage that the inspections look for")
    physical = read_physical(study, elicited)
    return read_inspection_plan(study, elicited, physical) if study.has(INSPECTION_PLAN) else None


def run(model: InspectionStudy, job: Job) -> Results:
    physical, planning = model.physical, model.planning
    with job.progress("Planning the inspections") as advance, locating(physical, model.report):
        plan = solve(planning, advance, physical.targets.get(planning.name))
    for step in plan.conflicts:
        physical.warn_of_conflict(plan.component, step)
    inspections = plan.inspections.rename(columns={"step": "time"})
    is_age, steps = inspections["component"] == "replacement", inspections["time"].astype(int)
    ages = (steps * physical.clock.length).round(10)
    risk = plan.risk.rename(columns={"step": "time"})
    tables = {
        "inspection_times": inspections.assign(time=ages.where(is_age, as_times(physical, steps))),
        "inspection_strategies": plan.strategies.reset_index(),
        "inspection_risk": risk.assign(time=as_times(physical, risk["time"])),
    }
    return describe(model, plan, tables)
