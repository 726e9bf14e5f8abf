"""The `findings` sheet: inspections and monitoring as a physical model's observations."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dbn.physical import (
    DeepestPit,
    Detection,
    ExponentialPoD,
    LogLogisticPoD,
    Reading,
    Size,
    Survival,
)
from dbn.physical.inputs.observations import Observation
from questionnaires.sheets.physical.options import Clock
from questionnaires.sheets.physical.parameters import read_names, read_numbers_or_names
from questionnaires.tables.table import Table

_DETAILS = ("value", "sd", "parameter", "pod", "pod_scale", "pod_shape")
_NEEDS = {
    "not_found": {"pod"},
    "found": {"pod"},
    "size": {"value", "sd"},
    "deepest_pit": {"value", "sd", "pod"},
    "reading": {"value", "parameter"},
}
_MAY_HAVE = {"size": {"pod"}, "reading": {"sd"}}
CURVES = {
    "exponential": (ExponentialPoD, ("pod_scale",)),
    "log_logistic": (LogLogisticPoD, ("pod_scale", "pod_shape")),
}
"""Each curve of the probability of detection, and the cells that it takes."""


class Finding(NamedTuple):
    """A row of the sheet that holds an observation."""

    row: int
    observation: Observation


def read_findings(
    table: Table, clock: Clock | None, components: Sequence[str], parameters: Sequence[str]
) -> dict[str, list[Finding]]:
    """Each component's findings; a wrong row is reported and left out."""
    owners = table.lookup("component", components, "component")
    if len(components) == 1:
        owners[~table.filled("component")] = 0
    else:
        for row in np.flatnonzero(~table.filled("component")).tolist():
            table.error(row, "component", "The 'component' is blank.", "Say which one was seen.")
    steps, kinds = _read_steps(table, clock), table.choice("finding")
    details: dict[str, Sequence[Any]] = {
        "value": [None if np.isnan(x) else x for x in table.numbers("value").tolist()],
        "parameter": [name or None for name in read_names(table, "parameter", parameters)],
        "pod": [curve or None for curve in table.choice("pod")],
        **{
            c: read_numbers_or_names(table, c, parameters) for c in ("sd", "pod_scale", "pod_shape")
        },
    }
    filled = {column: table.filled(column) for column in _DETAILS}
    findings: dict[str, list[Finding]] = {name: [] for name in components}
    first: dict[tuple[int, Observation], int] = {}
    for row, kind in enumerate(kinds):
        cells = {column: details[column][row] for column in _DETAILS if filled[column][row]}
        readable = kind and None not in cells.values() and _is_complete(table, row, kind, cells)
        if readable and steps[row] >= 0 and owners[row] >= 0:
            seen = _observation(steps[row], kind, cells)
            findings[components[owners[row]]].append(Finding(row, seen))
            if first.setdefault((owners[row], seen), row) < row and kind in _NEEDS:
                what = (
                    "This finding repeats an earlier row, and counts as a second, independent one."
                )
                table.warn(row, "finding", what, "Delete it if it is a copy.")
    return findings


def _read_steps(table: Table, clock: Clock | None) -> list[int]:
    """The nearest step of each row; -1 where there is none."""
    times = table.years("time")
    if clock is None:
        return [-1] * len(table)
    exact = clock.step(times)
    steps = np.floor(exact + 0.5)
    inside = (steps >= 0) & (steps <= clock.last)
    for row in np.flatnonzero(~inside & ~np.isnan(times)).tolist():
        table.error(
            row,
            "time",
            f"The time {times[row]:g} is off the time grid, which runs from {clock.time(0):g} to "
            f"{clock.time(clock.last):g}.",
            "Correct it, lengthen the horizon, or set 'built' in the sheet 'physical'.",
        )
    if moved := np.flatnonzero(inside & (np.abs(steps - exact) > 1e-6)).tolist():
        row = moved[0]
        table.warn(
            row,
            "time",
            f"Times between two steps go to the nearest ({len(moved):,} in all): "
            f"{times[row]:g} counts as {clock.time(int(steps[row])):g}.",
            "More substeps place them more exactly.",
        )
    return np.where(inside, steps, -1).astype(int).tolist()


def _is_complete(table: Table, row: int, kind: str, cells: Mapping[str, Any]) -> bool:
    """Whether the row fills just the cells that its finding takes."""
    needs, optional = _NEEDS.get(kind, set()), _MAY_HAVE.get(kind, set())
    if "pod" in needs | optional:
        needs = needs.union(CURVES[cells["pod"]][1] if "pod" in cells else ())
        if "pod" not in cells and cells.keys() & {"pod_scale", "pod_shape"}:
            needs, optional = needs | {"pod"}, optional | {"pod_scale", "pod_shape"}
    missing, spare = needs - cells.keys(), cells.keys() - needs - optional
    for column in _DETAILS:
        if column in missing:
            table.error(row, column, f"This finding, '{kind}', needs a '{column}'.", "Fill it in.")
        elif column in spare:
            what = f"This finding, '{kind}', has no use for a '{column}'."
            table.error(row, column, what, "Clear the cell, or choose another finding or pod.")
    return not missing | spare


def _observation(step: int, kind: str, cells: Mapping[str, Any]) -> Observation:
    curve, needs = CURVES.get(cells.get("pod", ""), (None, ()))
    pod: Any = curve and curve(*(cells[column] for column in needs))
    if kind in ("found", "not_found"):
        return Detection(step, kind == "found", pod)
    if kind in ("size", "deepest_pit"):
        return (Size if kind == "size" else DeepestPit)(step, cells["value"], cells["sd"], pod)
    if kind == "reading":
        return Reading(step, cells["parameter"], cells["value"], cells.get("sd", 0.0))
    return Survival(step, kind == "survived")
