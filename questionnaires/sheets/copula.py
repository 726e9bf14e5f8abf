"""The sheets of a copula network: `variables`, `arcs`, `evidence` and `samples`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from dbn.npbn import Arc, CopulaNetwork, EmpiricalMargin
from dbn.npbn.networks.conditioning import Evidence, score_bounds
from dbn.npbn.networks.fitting import fit_arcs
from markov.common.errors import ModelError
from markov.common.uncertain import Value, at_percentile
from questionnaires.cells import name_key, shown
from questionnaires.problems import MOST_ALIKE
from questionnaires.sheets.values.uncertain import (
    DISTRIBUTION,
    ITEM,
    MEAN,
    SCALE,
    SD,
    VALUE,
    Elicited,
    read_values,
)
from questionnaires.study import Study
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

VARIABLES = Sheet(
    "variables",
    "The variables of a copula network. Give each a distribution with its mean and sd, an item, "
    "quantiles, a value, or a column in 'samples'.",
    (
        Column("variable", "The variable's name.", required=True),
        Column("unit", "Its unit, for the figures."),
        DISTRIBUTION,
        MEAN,
        SD,
        ITEM,
        VALUE,
        SCALE,
    ),
    quantiles=True,
)
ARCS = Sheet(
    "arcs",
    "Dependence between variables or elicited items. A child's second row is conditional on its "
    "first, and so on. A row with no number and no item is fitted to 'samples'.",
    (
        Column("parent", "A variable or an elicited item.", required=True),
        Column("child", "A variable or an elicited item.", required=True),
        Column(
            "rank_correlation",
            "From -1 to 1, given the parents in the child's earlier rows.",
            aliases=("conditional rank correlation",),
        ),
        Column(
            "probability",
            "Instead: if this parent and the earlier ones are above their medians, the chance "
            "that the child is above its own.",
        ),
        Column("item", "Instead: the elicited item that asks for that chance.", refers_to="items"),
    ),
)
EVIDENCE = Sheet(
    "evidence",
    "What is known of the variables of a copula network: a value, or an interval.",
    (
        Column("variable", "The variable's name.", required=True, refers_to="variables"),
        Column("value", "Its value, if that is known."),
        Column("lower", "It is at least this. Blank: no lower bound."),
        Column("upper", "It is at most this. Blank: no upper bound."),
    ),
)
SAMPLES = Sheet(
    "samples",
    "Data for a copula network. Add a column a variable, under its name; a row is one record.",
    (Column("record", "A label for the row."),),
)
SHEETS = (VARIABLES, ARCS, EVIDENCE, SAMPLES)

# Stands in for a margin that was reported as wrong, so that the arcs can still be checked.
_UNREAD = stats.norm()
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median", "sd", "min", "max", "count"}


@dataclass(frozen=True, eq=False)
class CopulaSheets:
    """A network as a study gives it.

    items, units: by variable, where it has one.
    origins: for each arc, `given`, `probability`, `experts` or `samples`.
    """

    network: CopulaNetwork
    items: Mapping[str, str]
    units: Mapping[str, str]
    origins: Sequence[str]
    samples: pd.DataFrame


def read_copula(study: Study, elicited: Elicited) -> CopulaSheets | None:
    """The network, as far as it can be read: it is whole only if no error has been reported."""
    variables, table = study.table(VARIABLES), study.table(ARCS)
    if variables.is_unreadable or not (len(variables) or len(table)):
        return None
    declared = variables.ids("variable")
    linked = [*table.text("parent"), *table.text("child")]
    samples = _read_samples(study, [name for name in dict.fromkeys(declared + linked) if name])
    margins = _read_margins(variables, elicited, samples, study.settings.overshoot)
    items = {
        n: item for n, item in zip(declared, item_ids(variables, elicited), strict=True) if item
    }
    units = dict(zip(declared, variables.text("unit"), strict=True))
    # An arc may name an item, which is then the variable that stands for it, or its own.
    aliases = {item: name for name, item in reversed(items.items()) if item not in margins}
    known = list(dict.fromkeys([*margins, *elicited.items, *samples.columns]))
    ends: dict[str, list[str]] = {"parent": [], "child": []}
    for column, names in ends.items():
        for row, at in enumerate(table.lookup(column, known, "variable or elicited item").tolist()):
            names.append(name := aliases.get(known[at], known[at]) if at >= 0 else "")
            if name in elicited.items and name not in margins:
                items[name] = name
                margins[name] = _pooled(table, row, column, elicited) or _UNREAD
            elif name and name not in margins:
                margins[name] = EmpiricalMargin.from_data(samples[name])
    for name, item in items.items():
        units[name] = units.get(name) or elicited.items[item].unit
    for total, parts in elicited.totals.items():
        if parts.index.isin([*items.values()]).sum() > 1:
            what = f"Here only arcs tie the items of '{total}', so they need not sum to its total."
            remedy = "Link them by negative correlations, or keep one of them in this network."
            (table if len(table) else variables).warn(None, None, what, remedy)
    arcs, origins = _read_arcs(table, elicited, list(map(Arc, *ends.values())), samples)
    usable = {row: a for row, a in arcs.items() if a.parent and a.child}
    network = _build(table, margins, usable, samples) if margins else None
    return CopulaSheets(network, items, units, origins, samples) if network else None


def read_item_correlation(study: Study, elicited: Elicited) -> pd.DataFrame | None:
    """The correlation of the normal scores of the items that arcs or a total link, by item id.

    Where arcs reach one part of a total, the other parts follow that one. Where they reach
    several, the arcs alone hold.
    """
    matrix = _correlation_by_arcs(study, elicited)
    for parts in elicited.totals.values():
        known = pd.DataFrame() if matrix is None else matrix
        if len(both := parts.index.intersection(known.index)) <= 1:
            ids = known.index.union(parts.index, sort=False)
            matrix = known.reindex(index=ids, columns=ids).astype(float).fillna(0)
            across = known[both] @ parts.loc[both]
            matrix.loc[known.index, parts.index] = across.astype(float)
            matrix.loc[parts.index, known.index] = across.T.astype(float)
            matrix.loc[parts.index, parts.index] = parts
    return matrix


def _correlation_by_arcs(study: Study, elicited: Elicited) -> pd.DataFrame | None:
    sheets = read_copula(study, elicited) if study.has(ARCS) else None
    if sheets is None or study.problems.count:
        return None
    names = list(sheets.items)
    matrix = sheets.network.normal_correlations().loc[names, names]
    matrix = matrix.rename(index=sheets.items, columns=sheets.items)
    linked = (matrix != 0).sum().to_numpy() > 1
    matrix = matrix.loc[linked, linked]
    if matrix.index.has_duplicates:
        item = matrix.index[matrix.index.duplicated()][0]
        variables = study.table(VARIABLES)
        row = len(variables) - 1 - item_ids(variables, elicited)[::-1].index(item)
        what = f"The item '{item}' stands for several variables that arcs link to other items."
        variables.error(row, "item", what, "A model can use it once: keep one of these variables.")
        return None
    return matrix if len(matrix) else None


def read_evidence(study: Study, network: CopulaNetwork) -> dict[str, Evidence]:
    """The evidence by variable. What the network holds to be impossible is reported."""
    table, names = study.table(EVIDENCE), list(network.margins)
    table.ids("variable")
    variables = table.lookup("variable", names, "variable")
    columns = ("value", "lower", "upper")
    numbers = np.array([table.numbers(column) for column in columns]).T
    filled = np.array([table.filled(column) for column in columns]).T
    evidence: dict[str, Evidence] = {}
    rows: dict[str, int] = {}
    for row in range(len(table)):
        value, lower, upper = (None if np.isnan(x) else x for x in numbers[row].tolist())
        if filled[row, 0] == filled[row, 1:].any():
            what = f"This row has {'both a value and' if filled[row, 0] else 'no value and no'}"
            table.error(row, "value", f"{what} bounds.", "Give a value, or else lower or upper.")
        elif variables[row] >= 0 and not np.isnan(numbers[row, filled[row]]).any():
            name, finding = names[variables[row]], (lower, upper) if value is None else value
            try:
                if network.margins[name] is not _UNREAD:
                    score_bounds(name, network.margins[name], finding)
                    evidence[name], rows[name] = finding, row
            except ModelError as error:
                table.error(row, columns[filled[row].argmax()], error.what, error.remedy)
    if evidence and not study.problems.count:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They come again with the results.
                if (posterior := network.condition(evidence)).exact:
                    posterior.quantiles()
        except ModelError as error:
            given = table.take(list(rows.values()))
            given.report_error(error, "variable", error.culprits or range(len(rows)))
    return evidence


def item_ids(table: Table, elicited: Elicited) -> list[str]:
    """Each row's `item` as the panel spells it; blank if it has none, or an unknown one."""
    known = list(elicited.items)
    return [known[at] if at >= 0 else "" for at in table.lookup("item", known, "elicited item")]


def _read_samples(study: Study, names: Sequence[str]) -> pd.DataFrame:
    if (grid := study.grid(SAMPLES)) is None:
        return pd.DataFrame()
    summaries = _SUMMARIES - set(map(name_key, names))
    for at, row in list(enumerate(grid.rows))[1:][-10:]:
        if name_key(label := next(filter(None, map(shown, row)), "")) in summaries:
            what = f"The row '{label}' would be taken for a record."
            study.problems.error(grid.place(at), what, "Delete it, or give it another label.")
    table = study.table(replace(SAMPLES, columns=tuple(Column(name, "") for name in names)))
    samples = pd.DataFrame({name: table.numbers(name) for name in names if table.has(name)})
    return samples.dropna(axis="columns", how="all")


def _read_margins(
    table: Table, elicited: Elicited, samples: pd.DataFrame, overshoot: float
) -> dict[str, Value]:
    names = table.text("variable")
    log = np.array(table.choice("scale"), dtype=object) == "log"
    sampled = np.array([name in samples for name in names], dtype=bool)
    margins: dict[str, Value] = {name: _UNREAD for name in names if name}
    for rows in (np.flatnonzero(~sampled), np.flatnonzero(sampled)):
        required = not sampled[rows].any()
        values = read_values(
            table.take(rows), elicited, log=log[rows], overshoot=overshoot, required=required
        )
        for row, value in zip(rows, values, strict=True):
            if value is None and sampled[row]:
                value = EmpiricalMargin.from_data(samples[names[row]])
            if value is not None and names[row]:
                margins[names[row]] = value
    return margins


def _pooled(table: Table, row: int, column: str, elicited: Elicited) -> Value | None:
    """The distribution of the item that one cell names."""
    cell = replace(table.take([row]).renamed(column, "item"), sheet=Sheet("arcs", "", (ITEM,)))
    return read_values(cell, elicited)[0]


def _read_arcs(
    table: Table, elicited: Elicited, bare: Sequence[Arc], samples: pd.DataFrame
) -> tuple[dict[int, Arc], list[str]]:
    """The arcs that can be read, by row, and where each row's correlation comes from."""
    ways = {"rank_correlation": "given", "probability": "probability", "item": "experts"}
    filled = {column: table.filled(column) for column in ways}
    ranks = table.numbers("rank_correlation", minimum=-1, maximum=1)
    chances = table.numbers("probability", minimum=0, maximum=1)
    items = item_ids(table, elicited)
    arcs, origins = {}, []
    for row, arc in enumerate(bare):
        used = [column for column in ways if filled[column][row]]
        origins.append(ways[used[0]] if used else "samples")
        if len(used) > 1:
            what = f"This arc is given in more than one way: {' and '.join(used)}."
            table.error(row, used[0], what, "Keep one, and clear the other cells.")
        elif not used and {arc.parent, arc.child} - {*samples.columns, ""}:
            remedy = "Give its rank_correlation, a probability, an item, or 'samples' of both ends."
            table.error(row, "rank_correlation", "This arc has no rank correlation.", remedy)
        elif not used:
            arcs[row] = arc
        elif not np.isnan(chances[row]):
            arcs[row] = replace(arc, exceedance=float(chances[row]))
        elif items[row] and (pooled := _pooled(table, row, "item", elicited)):
            unit = elicited.items[items[row]].unit.casefold()
            whole = 100 if unit in ("%", "percent", "per cent", "percentage") else 1
            arcs[row] = replace(arc, exceedance=float(at_percentile(pooled, 0.5)) / whole)
        # An arc whose number was reported as wrong can still be part of a cycle.
        arcs.setdefault(row, replace(arc, rank_correlation=float(np.nan_to_num(ranks[row]))))
    return arcs, origins


def _build(
    table: Table, margins: Mapping[str, Value], arcs: Mapping[int, Arc], samples: pd.DataFrame
) -> CopulaNetwork | None:
    """The network. An arc at fault is reported and left out, so that the next one is found too."""
    arcs = dict(arcs)
    for _ in range(MOST_ALIKE):
        try:
            return CopulaNetwork(margins, fit_arcs(samples, list(arcs.values())))
        except ModelError as error:
            rows = list(arcs)
            if not error.culprits:
                table.report_error(error)
                return None
            row = rows[error.culprits[0]]
            asked = [c for c in ("probability", "item") if table.filled(c)[row]]
            table.take(rows).report_error(error, asked[0] if asked else "parent")
            child = arcs.pop(row).child
            # The range of the child's later probabilities is not known without this arc.
            for later in (r for r in rows if r > row and arcs[r].child == child):
                arcs[later] = Arc(arcs[later].parent, child, 0.0)
    return None
