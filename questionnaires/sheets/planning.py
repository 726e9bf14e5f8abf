"""The sheets of a plan: what can be done, what each state costs, and how much money there is."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dbn.planning.terms import Terms, read_terms
from markov.common.faults import Faults
from markov.common.messages import quoted
from markov.common.uncertain import Value
from questionnaires import settings
from questionnaires.sheets.network.fault_cells import FaultCells
from questionnaires.sheets.network.model import NetworkSheets
from questionnaires.sheets.network.scenarios import SCENARIOS
from questionnaires.sheets.values.uncertain import ITEM, Elicited, read_values
from questionnaires.study import Study
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

_CLASS = Column("class", "Blank: all classes. A class's own row wins.", refers_to="transitions")
_ITEM = replace(ITEM, help="The id of the elicited item that gives the cost, in place of a number.")

ACTIONS = Sheet(
    "actions",
    "For `lifecurve plan`: the work that can be done, a row for each state that it can lead to. "
    "Doing nothing is free, and needs no row.",
    (
        Column("action", "A name for the work, such as overlay.", required=True),
        Column("from", "The state in which it can be done.", required=True, refers_to="states"),
        Column("to", "The state that it leaves the asset in.", required=True, refers_to="states"),
        Column("cost", "For a unit of size, or for an asset if there are no sizes."),
        _CLASS,
        Column("probability", "The chance of this outcome. Blank: 1. An action's rows sum to 1."),
        _ITEM,
    ),
    quantiles=True,
    since=2,
)
STATE_COSTS = Sheet(
    "state_costs",
    "For `lifecurve plan`: what a year in each state costs, in risk, delay and upkeep.",
    (
        Column("state", "A state. One without a row costs 0.", required=True, refers_to="states"),
        Column("cost", "For a year and a unit of size. It is not paid from the budget."),
        _CLASS,
        _ITEM,
    ),
    quantiles=True,
    since=2,
)
BUDGETS = Sheet(
    "budgets",
    "For `lifecurve plan`: the money for each year's work. What is not spent is lost.",
    (
        Column("year", "The budget holds from this year until the next row's.", required=True),
        Column("budget", "For one year, in today's money.", required=True),
    ),
    since=2,
)
SHEETS = (ACTIONS, STATE_COSTS, BUDGETS)
SETTINGS = ("discount_rate", "inspection_cost", "longest_interval")


@dataclass(frozen=True, eq=False)
class PlanningSheets:
    network: NetworkSheets
    terms: Terms
    fault_cells: FaultCells

    @contextmanager
    def locating(self) -> Iterator[Faults]:
        """Gives cells to the caveats that only the plan itself can find."""
        faults = Faults()
        yield faults
        self.fault_cells.report(faults)


def read_planning(
    study: Study, elicited: Elicited, network: NetworkSheets, budget: float | None = None
) -> PlanningSheets | None:
    """None if anything is wrong, which is reported. `budget` replaces the sheet of budgets."""
    states, before = network.model.states, study.problems.count
    unit = "one asset" if network.model.network.forest.size is None else "a unit of size"
    named = [s if s == label else f"{s} ({label})" for s, label in network.labels.items()]
    actions = _required(
        study,
        ACTIONS,
        f"the work that can be done, and its cost for {unit}",
        f"action, from, to, cost, and rows such as: renew, {states[-1]}, {states[0]}, 1000. The "
        f"states are {', '.join(named)}. For the money, add the sheet 'budgets' or use --budget.",
    )
    harms = _required(
        study,
        STATE_COSTS,
        f"what a year in each poor state costs for {unit}, in risk, delay and upkeep",
        f"state, cost, and rows such as: {states[-1]}, 200. `lifecurve init DIR --example "
        "repairs` writes a study to copy from.",
    )
    actions, action_classes = _of_present_classes(actions, network)
    harms, harm_classes = _of_present_classes(harms, network)
    overshoot = study.settings.overshoot
    action_rows = {
        "action": actions.spelt_alike("action"),
        "from": _states(actions, "from", network.labels),
        "to": _states(actions, "to", network.labels),
        "cost": _costs(actions, elicited, overshoot),
        "class": action_classes,
        "probability": actions.numbers("probability"),
    }
    harm_rows = {
        "state": _states(harms, "state", network.labels),
        "cost": _costs(harms, elicited, overshoot),
        "class": harm_classes,
    }
    # Budgets that are replaced are not read, so that a slip in them stops nothing.
    money = study.table(BUDGETS).take([]) if budget is not None else study.table(BUDGETS)
    budgets = pd.DataFrame({"year": money.years("year"), "budget": money.numbers("budget")})
    fault_cells = network.fault_cells
    for table in actions, harms, money:
        fault_cells = fault_cells.extended(table.sheet.name, (table, range(len(table))))

    faults = Faults()
    terms = read_terms(
        network.model,
        pd.DataFrame(action_rows),
        pd.DataFrame(harm_rows),
        budgets if len(budgets) else budget,
        network.indicator,
        faults,
        **{name: getattr(study.settings, name) for name in SETTINGS},
    )
    # A cell that could not be read is blank here, and would be reported a second time.
    tables = actions, harms, money, study.table(settings.SETTINGS)
    spoilt = [table.sheet.name for table in tables if table.has_errors]
    faults.errors = [fault for fault in faults.errors if fault.table not in spoilt]
    if study.problems.count > before:
        faults.caveats.clear()
    fault_cells.report(faults)
    if network.scenarios:
        what = "A plan is for the study as it stands, and does not use the scenarios."
        study.table(SCENARIOS).warn(None, None, what, "To plan for one, add it to 'observations'.")
    if terms is None or study.problems.count > before:
        return None
    return PlanningSheets(network, terms, fault_cells)


def _required(study: Study, sheet: Sheet, needs: str, columns: str) -> Table:
    table = study.require(sheet, f"A plan needs {needs}", columns)
    if len(table) and not (table.has("cost") or table.has("item") or table.levels):
        table.error(None, None, "The column 'cost' is missing.", "Add it.")
    return table


def _of_present_classes(table: Table, network: NetworkSheets) -> tuple[Table, list[str]]:
    """The rows for all classes or for one that has assets, and their classes."""
    names = table.known_ids("class", [*network.chains], "class")
    is_idle = ~np.isin(names, [*network.model.network.forest.classes, ""])
    if is_idle.any():
        what = f"No asset has the class {quoted([*dict.fromkeys(names[is_idle])])}."
        table.warn(int(np.argmax(is_idle)), "class", what, "Its rows are not used.")
    return table.take(~is_idle), names[~is_idle].tolist()


def _states(table: Table, column: str, labels: Mapping[str, str]) -> list[str]:
    return table.known_ids(column, [*labels], "state", [*labels.values()]).tolist()


def _costs(table: Table, elicited: Elicited, overshoot: float) -> pd.Series:
    """A number or an item's id under `cost`, an `item`, or quantiles. NaN for none of them."""
    cells = table.cells("cost")
    is_named = np.array([isinstance(c, str) and c.strip() in elicited.items for c in cells], bool)
    costs: list[Value | None] = [
        *read_values(table, elicited, log=True, overshoot=overshoot, required=False)
    ]
    others = np.any([table.filled(c) for c in ["item", *map(level_label, table.levels)]], axis=0)
    for row in np.flatnonzero(table.filled("cost") & others).tolist():
        what = "This row gives its cost in more than one way."
        table.error(row, "cost", what, "Keep the number, the item or the quantiles.")
    named = read_values(table.take(is_named).renamed("cost", "item"), elicited, required=False)
    typed = table.take(~is_named).numbers("cost")
    for row, value in zip(np.flatnonzero(is_named).tolist(), named, strict=True):
        costs[row] = value
    for row, number in zip(np.flatnonzero(~is_named).tolist(), typed.tolist(), strict=True):
        costs[row] = number if costs[row] is None else costs[row]
    return pd.Series(costs, dtype=object)
