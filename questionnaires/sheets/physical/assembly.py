"""All the physical sheets as one system that is ready to be assessed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dbn.physical import ByCount, ByMembers, Component, Model, System
from dbn.physical.inference.estimate import try_law
from dbn.physical.inference.forward_backward import CONFLICT, ImpossibleEvidenceError
from dbn.physical.inference.task import MOST_STEPS, Task
from dbn.physical.inputs.observations import refusals
from dbn.physical.inputs.system import COMPONENT, SYSTEM
from markov.common.errors import ModelError
from markov.common.messages import closest, quoted
from markov.common.uncertain import Uncertain
from questionnaires.cells import name_key
from questionnaires.sheets.physical.findings import Finding, read_findings
from questionnaires.sheets.physical.model import (
    LAWS,
    build_model,
    check_against_law,
    known_names,
    read_pairs,
    with_linked_items,
)
from questionnaires.sheets.physical.options import SIZES, Clock, read_clock, read_grid
from questionnaires.sheets.physical.parameters import ENDS, OF_STRUCTURE, Parameter, read_parameters
from questionnaires.sheets.physical.schemas import (
    COMPONENTS,
    EACH_OPTION,
    FINDINGS,
    PARAMETERS,
    PHYSICAL,
)
from questionnaires.sheets.physical.structure import read_structure
from questionnaires.sheets.values.options import Options
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

Findings = Mapping[str, Sequence[Finding]]


@dataclass(frozen=True, eq=False)
class PhysicalStudy:
    """What the sheets ask for.

    task: it runs past the horizon where a next inspection is sought after a late finding.
    targets: the target beta of each subject that has one.
    units: of each parameter, of `time` and of `damage`.
    """

    task: Task
    clock: Clock
    targets: Mapping[str, float]
    units: Mapping[str, str]
    findings: Findings
    study: Study

    def report(self, error: ModelError) -> None:
        """Report an error that only solving the model brings out."""
        if isinstance(error, ImpossibleEvidenceError):
            _report_at_findings(self.study, self.findings[error.component], error, "finding")
        else:
            table, name = self.study.table(PARAMETERS), getattr(error, "parameter", None)
            rows = (
                row
                for row, typed in enumerate(table.text("parameter"))
                if name_key(typed) == name_key(name or "")
            )
            row = next(rows, None)
            table.error(row, None if row is None else "parameter", error.what, error.remedy)

    def warn_of_conflict(self, component: str, step: int) -> None:
        """Name the finding that the model all but rules out."""
        row = next(f.row for f in self.findings[component] if f.observation.step == step)
        self.study.table(FINDINGS).warn(row, "finding", *CONFLICT)


def read_physical(study: Study, elicited: Elicited) -> PhysicalStudy | None:
    """The physical model; None if the study has none, or if it is wrong."""
    if not study.has(PHYSICAL):
        if study.grid(FINDINGS) and study.grid(PARAMETERS):
            study.require(PHYSICAL, "it names the law for the sheets 'parameters' and 'findings'")
        return None
    options = Options(study.table(PHYSICAL), EACH_OPTION)
    if not options.given("law"):
        options.error(["law"], "No 'law' is set.", f"Set it to one of {quoted(list(LAWS))}.")
    law, clock = LAWS.get(options.text("law")), read_clock(options, study)
    names = _read_components(study)
    before_parameters = study.problems.count
    table = study.require(PARAMETERS, "it holds the values that the law needs")
    parameters = read_parameters(
        table, elicited, list(known_names(law)), names, study.settings.overshoot
    )
    usable = [p.name for p in parameters if p.name not in OF_STRUCTURE]
    pairs = read_pairs(study, usable) if parameters else {}
    if law and parameters:
        check_against_law(study, law, parameters)
    model = None
    valued = parameters and all(p.value is not None for p in parameters if not p.component)
    if law and clock and valued and study.problems.count == before_parameters:
        model = build_model(study, law, parameters, pairs, clock.length)
    structure = read_structure(study, options, parameters)
    findings = read_findings(study.table(FINDINGS), clock, names, usable)
    grid = read_grid(options, model.processes if model else ())
    targets = _read_targets(options, names, has_system=structure is not None)
    if not (model and clock):
        return None
    model = with_linked_items(study, elicited, model, parameters)
    system = _build_system(study, model, parameters, structure, findings, clock)
    if system is None:
        return None
    latest = max((f.observation.step for rows in findings.values() for f in rows), default=0)
    ahead = min(latest + clock.last // 4 + 1, MOST_STEPS) if targets else 0
    try:
        task = Task(system, max(clock.last, ahead), grid)
    except ModelError as error:
        options.error([*SIZES, "gigabytes"], error.what, error.remedy)
        return None
    units = {p.name: p.unit for p in parameters if not p.component}
    units |= {
        "time": options.text("time_unit", "year"),
        "damage": options.text("damage_unit", "mm"),
    }
    task = _without_unused(study, task, parameters)
    if study.problems.count:
        return None
    physical = PhysicalStudy(task, clock, targets, units, findings, study)
    try:
        try_law(task)
    except ModelError as error:
        physical.report(error)
        return None
    return physical


def _read_components(study: Study) -> list[str]:
    table = study.table(COMPONENTS)
    names = table.ids("component")
    if SYSTEM in names:
        what = f"'{SYSTEM}' is the name of the whole in the results."
        table.error(names.index(SYSTEM), "component", what, "Give this component another name.")
    return list(dict.fromkeys(name for name in names if name and name != SYSTEM)) or [COMPONENT]


def _read_targets(
    options: Options, components: Sequence[str], *, has_system: bool
) -> dict[str, float]:
    each, whole = options.number("target_beta"), options.number("system_target_beta")
    targets = dict.fromkeys(components, each) | {SYSTEM: (whole or each) if has_system else None}
    return {subject: target for subject, target in targets.items() if target}


def _build_system(
    study: Study,
    model: Model,
    parameters: Sequence[Parameter],
    structure: ByCount | ByMembers | None,
    findings: Findings,
    clock: Clock,
) -> System | None:
    table = study.table(PARAMETERS)
    rows: dict[str, list[Parameter]] = {owner: [] for owner in ["", *findings]}
    for p in parameters:
        rows[p.component].append(p)
    shared = {
        owner: {p.name: p.between_components for p in each if p.between_components is not None}
        for owner, each in rows.items()
    }
    if len(findings) > 1:
        for p in (p for p in rows[""] if p.item and p.name in model.constants.keys() | {"initial"}):
            if p.between_components is None:
                what = f"Each component draws its own '{p.name}' from the experts' distribution."
                remedy = (
                    "Put 0 under 'between_components' to confirm it, or 1 for one shared value."
                )
                table.warn(p.row, "between_components", what, remedy)
    components = [
        Component(
            name,
            [finding.observation for finding in each],
            {p.name: p.value for p in rows[name] if p.value is not None},
            shared[name],
        )
        for name, each in findings.items()
    ]
    try:
        system = System(model, components, correlations=shared[""])
    except ModelError as error:
        suspects = rows[components[error.culprits[0]].name] if error.culprits else []
        correlated = [p for p in parameters if p.between_components]
        suspects = suspects or [p for p in correlated if not isinstance(p.value, Uncertain)]
        first = (suspects or correlated)[0]
        column = "between_components" if first.between_components else "parameter"
        table.error(first.row, column, error.what, error.remedy)
        return None
    sound = []
    for component, design in zip(components, system.designs, strict=True):
        refused = set()
        for refusal in refusals(component.observations, design.model, clock.last):
            _report_at_findings(study, findings[component.name], refusal, "value")
            refused.add(refusal.culprits[0])
        kept = [seen for at, seen in enumerate(component.observations) if at not in refused]
        sound.append(replace(component, observations=kept))
    # A structure does not fit a list of components that has errors.
    return replace(system, components=sound, structure=None if study.problems.count else structure)


def _report_at_findings(
    study: Study, findings: Sequence[Finding], error: ModelError, column: str
) -> None:
    rows = [findings[position].row for position in error.culprits]
    study.table(FINDINGS).report_error(error, column, rows)


def _without_unused(study: Study, task: Task, parameters: Sequence[Parameter]) -> Task:
    """Leave out what nothing depends on. A misspelt parameter of the law would take its default."""
    unused, system = task.unused_parameters(), task.system
    table, known = study.table(PARAMETERS), known_names(system.model.law)
    absent = known.keys() - {p.name for p in parameters} - set(OF_STRUCTURE)
    for p in (p for p in parameters if p.name in unused):
        what = f"Nothing depends on '{p.name}'."
        if near := closest(p.name, sorted(absent), cutoff=0.75):
            table.error(p.row, "parameter", what, f"Did you mean '{near}'?")
        else:
            taken = [name for name in known if name not in ENDS + OF_STRUCTURE]
            table.warn(p.row, "parameter", what, f"The law takes {quoted(taken)}.")
    if not unused:
        return task

    def kept(entries: Mapping[str, Any]) -> dict[str, Any]:
        return {name: entry for name, entry in entries.items() if name not in unused}

    parts = [
        replace(part, parameters=kept(part.parameters), correlations=kept(part.correlations))
        for part in system.components
    ]
    model = replace(system.model, parameters=kept(system.model.parameters))
    grid = replace(task.grid, processes=kept(task.grid.processes))
    return Task(System(model, parts, system.structure, kept(system.correlations)), task.steps, grid)
