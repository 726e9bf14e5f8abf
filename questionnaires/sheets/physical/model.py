"""The model that all components share, from the `parameters` and `parameter_pairs` sheets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from dbn.physical import Model, Process, de_waard_milliams, paris
from dbn.physical.inputs.calling import CLOCK, Law, arguments
from dbn.physical.kernels.nataf import value_correlation
from markov.common.errors import ModelError
from markov.common.messages import closest, quoted
from markov.common.uncertain import at_scores
from questionnaires.sheets.copula import read_item_correlation
from questionnaires.sheets.physical.parameters import ENDS, OF_STRUCTURE, Parameter, read_names
from questionnaires.sheets.physical.schemas import PARAMETER_PAIRS, PARAMETERS
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

Pairs = dict[tuple[str, str], float]

LAWS: dict[str, Law] = {"paris": paris, "de_waard_milliams": de_waard_milliams}

_POSITIVE = (0.0, np.inf, "Give a value above 0.")
_MEDIAN_RANGES = {
    **dict.fromkeys(
        ["m", "stress", "cycles", "geometry", "rate_factor", "stress_shape"], _POSITIVE
    ),
    **dict.fromkeys(["pressure", "model_factor"], _POSITIVE),
    "temperature": (200.0, 700.0, "Give it in kelvin, which is 273.15 more than in Celsius."),
    "co2_fraction": (0.0, 1.0, "Give a fraction between 0 and 1."),
}


def known_names(law: Law | None) -> dict[str, bool]:
    """The parameters that have a meaning, and whether each must be given."""
    taken = arguments(law) if law else {}
    needs = dict.fromkeys(ENDS, True) | dict.fromkeys(OF_STRUCTURE, False) | taken
    return {name: needed for name, needed in needs.items() if name not in CLOCK}


def check_against_law(study: Study, law: Law, parameters: Sequence[Parameter]) -> None:
    """Report parameters that the law misses, and values that it cannot be meant to take."""
    table, known = study.table(PARAMETERS), known_names(law)
    common = {p.name: p for p in parameters if not p.component}
    for name in (name for name, needed in known.items() if needed and name not in common):
        near = closest(name, common.keys() - known.keys(), cutoff=0.7)
        remedy = f"Is '{near}' meant?" if near else "Add a row for it."
        row = common[near].row if near else None
        table.error(row, "parameter", f"The parameter '{name}' is missing.", remedy)
    for p in parameters:
        if law is paris and p.name == "initial" and p.value == 0:
            what = "By Paris' law a crack of depth 0 never grows."
            table.error(p.row, "value", what, "Give the depth of the initial flaw.")
        if p.name in known and p.name in _MEDIAN_RANGES:
            low, high, remedy = _MEDIAN_RANGES[p.name]
            median = _median(p.value, common)
            if median <= low or median > high:
                table.error(p.row, "parameter", f"'{p.name}' is about {median:g}.", remedy)


def _median(value: Any, common: Mapping[str, Parameter]) -> float:
    if isinstance(value, Process):
        around = common.get(value.around or "")
        return _median(value.margin, {}) + (_median(around.value, {}) if around else 0)
    return np.nan if value is None else float(at_scores(value, 0.0))


def read_pairs(study: Study, names: Sequence[str]) -> Pairs:
    """The correlations, in the order of their rows."""
    table = study.table(PARAMETER_PAIRS)
    pairs: Pairs = {}
    columns = [read_names(table, column, names) for column in ("first", "second")]
    correlations = table.numbers("correlation", minimum=-1, maximum=1).tolist()
    for row, (first, second) in enumerate(zip(*columns, strict=True)):
        if first and second and (first, second) in pairs:
            table.error(row, "second", "This pair is listed twice.", "Delete one of the rows.")
        pairs[first, second] = correlations[row]
    return pairs


def build_model(
    study: Study, law: Law, parameters: Sequence[Parameter], pairs: Pairs, step_length: float
) -> Model | None:
    """The model of rows that each hold a value; None if it is wrong."""
    table = study.table(PARAMETERS)
    common = {p.name: p for p in parameters if not p.component}
    values: dict[str, Any] = {name: p.value for name, p in common.items()}
    others = {name: v for name, v in values.items() if name not in ENDS + OF_STRUCTURE}
    try:
        model = Model(law, values["initial"], values["critical"], others, step_length=step_length)
    except ModelError as error:
        name = list(others)[error.culprits[0]] if error.culprits else "initial"
        table.error(common[name].row, "parameter", error.what, error.remedy)
        return None
    try:
        return replace(model, correlations=pairs)
    except ModelError as error:
        study.table(PARAMETER_PAIRS).report_error(error, "correlation")
        return None


def with_linked_items(
    study: Study, elicited: Elicited, model: Model, parameters: Sequence[Parameter]
) -> Model:
    """The model with parameters correlated where they share an item, or `arcs` links theirs."""
    table = study.table(PARAMETERS)
    rows = [p for p in parameters if p.item and not p.component]
    linked = read_item_correlation(study, elicited) if len(rows) > 1 else None
    pairs = dict(model.correlations)
    for one, other in combinations(rows, 2):
        names = one.name, other.name
        normal = float(one.item == other.item)
        if linked is not None and {one.item, other.item} <= set(linked.index):
            normal = float(np.clip(linked.loc[one.item, other.item], -1, 1))
        if not normal or names in pairs or names[::-1] in pairs:
            continue
        if set(names) <= set(model.uncertain):
            margins: list[Any] = [one.value, other.value]
            pairs[names] = value_correlation(margins[0], margins[1], normal)
        else:
            what = (
                f"The items of {quoted(names)} are linked, but here they are taken as independent."
            )
            table.warn(
                other.row, "item", what, "Only constant parameters of the law can be linked."
            )
    try:
        return replace(model, correlations=pairs)
    except ModelError as error:
        table.error(rows[0].row, "item", f"With the items' links: {error.what}", error.remedy)
        return model
