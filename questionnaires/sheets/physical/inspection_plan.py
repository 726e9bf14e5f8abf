"""The `inspection_plan` sheet: what a physical model's inspections, repairs and failures cost."""

from dataclasses import dataclass
from typing import Any

from dbn.physical import InspectionTerms
from dbn.physical.inference.task import Task
from dbn.physical.planning.terms import ARGUMENTS, COSTS, PlanningTask
from markov.common.errors import ModelError
from questionnaires.sheets.physical.assembly import PhysicalStudy
from questionnaires.sheets.physical.findings import CURVES
from questionnaires.sheets.physical.schemas import FINDINGS
from questionnaires.sheets.values.options import Options
from questionnaires.sheets.values.uncertain import (
    DISTRIBUTION,
    ITEM,
    MEAN,
    SD,
    Elicited,
    read_values,
)
from questionnaires.study import Study
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Column, Sheet

EACH_TERM = (
    Column("inspection_cost", "The cost of one inspection."),
    Column("repair_cost", "The cost of renewing the component after an inspection."),
    Column("failure_cost", "The cost of a failure, with that of the new component."),
    FINDINGS.column("pod"),
    Column("pod_scale", "That curve's scale."),
    Column("pod_shape", "The log-logistic curve's shape."),
    Column("repair_size", "Only damage that is measured as at least this is repaired."),
    Column("sizing_sd", "The standard deviation of that measurement's error."),
    Column("component", "The one to plan for, if there are several."),
)
INSPECTION_PLAN = Sheet(
    "inspection_plan",
    "For `lifecurve plan` on a crack or corrosion model: the three costs, and when an inspection "
    "leads to a repair. The costs may be uncertain or elicited.",
    (
        Column(
            "setting",
            " ".join(f"{term.name}: {term.help}" for term in EACH_TERM if not term.choices),
            required=True,
            choices=tuple(term.name for term in EACH_TERM),
        ),
        Column("value", "A number; for the pod, exponential or log_logistic."),
        ITEM,
        DISTRIBUTION,
        MEAN,
        SD,
    ),
    quantiles=True,
    since=2,
)


@dataclass(frozen=True, eq=False)
class InspectionStudy:
    """A physical model with the terms of its plan."""

    physical: PhysicalStudy
    planning: PlanningTask
    options: Options

    def report(self, error: ModelError) -> None:
        """Report an error that only solving the model brings out."""
        if type(error) is ModelError and error.culprits:
            _report_at_option(self.physical.study, self.options, error)
        else:
            self.physical.report(error)


def read_inspection_plan(
    study: Study, elicited: Elicited, physical: PhysicalStudy | None
) -> InspectionStudy | None:
    """None if anything is wrong, which is reported. `physical` is None if it has errors."""
    before, options = study.problems.count, Options(study.table(INSPECTION_PLAN), EACH_TERM)
    costs, pod = _read_costs(study, options, elicited), _read_pod(options)
    size, sd = (options.number(name, minimum=0) or 0.0 for name in ("repair_size", "sizing_sd"))
    if (rate := study.settings.discount_rate) is None:
        study.problems.error(
            study.setting_place("discount_rate"),
            "A plan needs the setting 'discount_rate'.",
            "Give the rate for one unit of time, such as 0.03, or 0 for none.",
        )
    if study.problems.count > before or rate is None:
        return None
    try:
        terms = InspectionTerms(costs[0], costs[1], costs[2], pod, size, sd, rate)
        if physical is None:
            return None
        clock, system = physical.clock, physical.task.system
        task, component = Task(system, clock.last, physical.task.grid), options.text("component")
        planning = PlanningTask(task, terms, -clock.first, clock.substeps, component or None)
    except ModelError as error:
        _report_at_option(study, options, error)
        return None
    return InspectionStudy(physical, planning, options)


def _read_costs(study: Study, options: Options, elicited: Elicited) -> list[Any]:
    table = study.table(INSPECTION_PLAN)
    for name in (name for name in COSTS if name not in options.rows):
        table.error(None, "setting", f"No '{name}' is set.", "Add a row for it.")
    uncertain = ["item", "distribution", "mean", "sd", *map(level_label, table.levels)]
    for name, row in options.rows.items():
        if name not in COSTS and (filled := [c for c in uncertain if table.filled(c)[row]]):
            what = f"Only the costs can be uncertain, and '{name}' cannot."
            table.error(row, filled[0], what, "Give it under 'value', and clear this cell.")
    rows = table.take([options.rows[name] for name in COSTS if name in options.rows])
    return read_values(rows, elicited, log=True, overshoot=study.settings.overshoot)


def _read_pod(options: Options) -> Any:
    name = options.text("pod")
    if options.given("pod") and not name:
        return None
    curve, needs = CURVES.get(name, (None, ()))
    for setting in ("pod_scale", "pod_shape"):
        if setting in needs and not options.given(setting):
            options.error([setting, "pod"], f"This 'pod' needs a '{setting}'.", "Fill it in.")
        elif options.given(setting) and setting not in needs:
            remedy = "Clear it, or set 'pod' to a curve that takes it."
            options.error([setting], f"The '{setting}' has no use.", remedy)
    return curve(*map(options.number, needs)) if curve else None


def _report_at_option(study: Study, options: Options, error: ModelError) -> None:
    """At the cell of the argument that is at fault, which may be one of the study's settings."""
    argument = ARGUMENTS[error.culprits[0]] if error.culprits else "pod"
    settings = {"steps": "horizon", "start": "start", "discount_rate": "discount_rate"}
    if argument in settings:
        study.problems.error(study.setting_place(settings[argument]), error.what, error.remedy)
    else:
        options.error([argument], error.what, error.remedy)
