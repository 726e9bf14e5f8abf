"""The sheets of a panel: `items`, `experts` and `answers`."""

from dataclasses import replace
from typing import cast

import numpy as np

from elicit import Item, Panel, PanelError
from markov.common.arrays import FloatArray, IntArray
from questionnaires.files.grid import Grid
from questionnaires.sheets.panel.items import describe_items
from questionnaires.sheets.panel.roster import Roll
from questionnaires.sheets.values.quantile_checks import check_quantiles
from questionnaires.study import Study
from questionnaires.tables.answers.layouts import one_answer_a_row
from questionnaires.tables.answers.web_forms import BOOKKEEPING
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

MOST_ANSWERS = 5_000_000
"""The limit on experts times items."""

_ITEM_HEADERS = (
    *("item id", "item no", "question id", "question no", "question number", "question label"),
    *("label question", "variable", "label"),
)
_EXPERT_HEADERS = ("expert id", "expert label", "expert code", "expert number", "expert no")
_USE = Column("use", "no leaves this row out of every result.", choices=("yes", "no"))
_DETAILS = (
    Column("unit", "The unit of the answers.", aliases=("units",)),
    Column(
        "scale",
        "uniform (default), or log for a quantity that spans orders of magnitude.",
        choices=("uniform", "log"),
        aliases=("background", "background scale", "background measure"),
    ),
    Column(
        "realization",
        "The true value, which makes this a seed item. Experts never see it.",
        aliases=("realisation", "realizations", "realisations", "true value"),
    ),
    Column("lower", "The least possible value, if there is one.", aliases=("lower bound",)),
    Column("upper", "The greatest possible value, if there is one.", aliases=("upper bound",)),
)
ITEMS = Sheet(
    "items",
    "The questions put to the experts. One with a realization is a seed item, which scores them.",
    (
        Column("item", "A short id.", required=True, aliases=(*_ITEM_HEADERS, "id", "question")),
        Column("question", "The question as the experts read it."),
        *_DETAILS,
        _USE,
    ),
)
EXPERTS = Sheet(
    "experts",
    "Who is on the panel. Results show ids, never names.",
    (
        Column("expert", "A short id.", required=True, aliases=(*_EXPERT_HEADERS, "id", "name")),
        Column("name", "For the expert's own questionnaire only."),
        Column("weight", "A weight of your own, for the decision maker 'user'."),
        _USE,
    ),
)
ANSWERS = Sheet(
    "answers",
    "One row for each expert and item, with the quantiles rising from left to right.",
    (
        Column(
            "expert",
            "Who answers.",
            required=True,
            aliases=(
                *_EXPERT_HEADERS,
                "expert name",
                "respondent",
                "participant",
                "assessor",
                "name",
            ),
            refers_to="experts",
        ),
        Column(
            "item",
            "The id of the question.",
            required=True,
            aliases=(*_ITEM_HEADERS, "question"),
            refers_to="items",
        ),
        Column("rationale", "The expert's reasoning.", aliases=("reasoning",)),
    ),
    quantiles=True,
    rearrange=one_answer_a_row,
    spare=BOOKKEEPING,
)
SHEETS = (ITEMS, EXPERTS, ANSWERS)

ONE_TABLE = replace(
    ANSWERS, columns=(*ANSWERS.columns, Column("question", "The question."), *_DETAILS)
)
"""Answers that also describe their items, as a table must that stands alone."""


def read_panel_sheets(study: Study, *, needs_seeds: bool = True) -> Panel | None:
    """The study's panel. None if it has no answers yet, or has errors, which are reported.

    With `needs_seeds`, a lack of seed items is an error unless the study's decision maker can
    do without them.
    """
    answers, listed, people = study.table(ONE_TABLE), study.table(ITEMS), study.table(EXPERTS)
    experts, items = Roll.read(people, answers, "expert"), Roll.read(listed, answers, "item")
    weights = _user_weights(experts)
    in_use = (experts.of_answer >= 0) & (items.of_answer >= 0)
    answers, who, what = answers.take(in_use), experts.of_answer[in_use], items.of_answer[in_use]
    described, values = describe_items(items, answers, what)
    _check_answers(answers, values, [described[at] for at in what])
    _refuse_repeats(answers, who * len(described) + what, values)
    if len(answers) and not answers.levels:
        remedy = "Name a column for each quantile, such as 5%, 50% and 95%."
        answers.error(None, None, "The answers have no quantile columns.", remedy)
    if np.isnan(values).all():
        return None
    if needs_seeds and study.settings.decision_maker not in ("equal", "user"):
        _require_seeds(items, answers, described, what[~np.isnan(values).any(axis=1)])
    if len(experts.ids) * len(described) > MOST_ANSWERS:
        size = f"{len(experts.ids):,} experts and {len(described):,} items are too many."
        answers.error(None, None, size, f"Keep experts times items under {MOST_ANSWERS:,}.")
    if any(table.has_errors for table in (answers, listed, people)):
        return None
    by_expert = np.full((len(experts.ids), len(described), len(answers.levels)), np.nan)
    whole = ~np.isnan(values).any(axis=1)
    by_expert[who[whole], what[whole]] = values[whole]
    overshoot, power = study.settings.overshoot, study.settings.calibration_power
    try:
        return Panel(experts.ids, described, answers.levels, by_expert, weights, overshoot, power)
    except PanelError as error:
        answers.error(None, None, error.what, error.remedy)
        return None


def require_panel(study: Study, *, needs_seeds: bool = True) -> Panel:
    """The study's panel, or an `InputError` with every problem found in the study so far."""
    panel = read_panel_sheets(study, needs_seeds=needs_seeds)
    answers = study.require(ONE_TABLE, "a panel needs the experts' quantiles")
    if panel is None and not study.problems.count:
        answers.error(None, None, "There are no answers yet.", "Fill in the experts' quantiles.")
    study.problems.raise_if_any()
    return cast(Panel, panel)


def read_items(study: Study) -> list[Item]:
    """The items in use, from the sheet `items` alone. A wrong detail is reported and left out."""
    no_answers = Table(Grid(study.path, ANSWERS.name, []), ONE_TABLE, study.problems)
    roll = Roll.read(study.table(ITEMS), no_answers, "item")
    return describe_items(roll, no_answers, roll.of_answer)[0]


def _user_weights(experts: Roll) -> FloatArray | None:
    weights = experts.rows.numbers("weight", minimum=0)
    if np.isnan(weights).all():
        return None
    for row in np.flatnonzero(~experts.rows.filled("weight")).tolist():
        what = f"The expert '{experts.ids[row]}' has no weight, though others have: it counts as 0."
        experts.rows.warn(row, "weight", what, "Type a weight, or 0.")
    return weights


def _check_answers(answers: Table, values: FloatArray, items: list[Item]) -> None:
    """values: (rows, levels), and for each row its item."""
    labels = [level_label(level) for level in answers.levels]
    filled = np.array([answers.filled(label) for label in labels], dtype=bool)
    lower, upper = np.array([item.bounds for item in items]).reshape(-1, 2).T
    is_plain = (np.diff(np.column_stack([lower, values, upper])) > 0).all(axis=1)
    for row in np.flatnonzero(~is_plain & filled.any(axis=0)).tolist():
        item = items[row]
        log = item.scale == "log"
        check_quantiles(answers, row, values[row], log=log, lower=item.lower, upper=item.upper)
        if not filled[:, row].all():
            label = labels[np.argmin(filled[:, row])]
            what = f"The {label} quantile is blank, so this answer to '{item.id}' is left out."
            answers.warn(row, label, what, "Ask the expert for it.")


def _refuse_repeats(answers: Table, pairs: IntArray, values: FloatArray) -> None:
    """pairs: (rows,) a number for each combination of an expert and an item."""
    first: dict[int, int] = {}
    experts, items = answers.text("expert"), answers.text("item")
    for row in np.flatnonzero(~np.isnan(values).all(axis=1)).tolist():
        if (earlier := first.setdefault(int(pairs[row]), row)) < row:
            what = (
                f"The expert '{experts[row]}' answers '{items[row]}' twice: "
                f"here and at {answers.place(earlier, 'item').cell}."
            )
            answers.error(row, "item", what, "Delete the answer that does not count.")


def _require_seeds(roll: Roll, answers: Table, items: list[Item], answered: IntArray) -> None:
    tables = (roll.rows, answers)
    table = roll.rows if len(roll.rows) else answers
    otherwise = "or set decision_maker to equal in the settings."
    if not any(table.filled("realization").any() for table in tables):
        if not roll.rows.is_unreadable:
            what = "No item has a realization, so there are no seed items to score the experts on."
            remedy = f"Give each seed item's true value in a column 'realization', {otherwise}"
            table.error(None, "realization", what, remedy)
    elif not any(items[at].is_seed for at in answered) and not any(t.has_errors for t in tables):
        what = "Nobody has answered a seed item, so the experts cannot be scored."
        answers.error(None, None, what, f"Add their answers to the seed items, {otherwise}")
