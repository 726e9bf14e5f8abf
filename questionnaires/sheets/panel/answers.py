"""The sheets of a panel: `items`, `experts` and `answers`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from elicit import Item, Panel, PanelError, Total
from markov.common.arrays import FloatArray, IntArray
from questionnaires.files.grid import Grid
from questionnaires.settings import SETTINGS
from questionnaires.sheets.panel import rounds
from questionnaires.sheets.panel.codes import expert_codes
from questionnaires.sheets.panel.items import describe_items
from questionnaires.sheets.panel.quantiles import checked_quantiles, levels_of, warn_of_blanks
from questionnaires.sheets.panel.roster import Roster
from questionnaires.sheets.panel.totals import check_sum, read_totals
from questionnaires.study import Study
from questionnaires.tables.answers.layouts import one_answer_a_row
from questionnaires.tables.answers.web_forms import BOOKKEEPING
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

MOST_ANSWERS = 5_000_000
"""The limit on experts times items."""

FOUR_STEP = "four-step"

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
        Column(
            "ask",
            "How the forms ask: quantiles (default), or four-step for the lowest, highest and best "
            "value with a confidence.",
            choices=("quantiles", FOUR_STEP),
            since=2,
        ),
        Column("group", "One name for the items that are the parts of a total.", since=2),
        Column("total", "What the group's items add up to, such as 100. Give it once.", since=2),
        Column(
            "shown",
            "For a seed item: no asks it again in a later round. yes, or a round's number, says "
            "that the experts have seen its true value since then.",
            since=2,
        ),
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
ITEM_DETAILS = ("question", *(column.name for column in _DETAILS))


def read_panel_sheets(study: Study, *, needs_seeds: bool = True) -> Panel | None:
    """The study's panel. None if it has no answers yet, or has errors, which are reported.

    With `needs_seeds`, a lack of seed items is an error unless the study's decision maker can
    do without them.
    """
    answers, listed, people = study.table(ONE_TABLE), study.table(ITEMS), study.table(EXPERTS)
    experts, items = Roster.read(people, answers, "expert"), Roster.read(listed, answers, "item")
    weights = _user_weights(experts)
    in_use = (experts.of_answer >= 0) & (items.of_answer >= 0)
    answers, who, what = answers.take(in_use), experts.of_answer[in_use], items.of_answer[in_use]
    described, stated = describe_items(items, answers, what)
    asked = [described[at] for at in what]
    levels = levels_of(answers)
    values = checked_quantiles(answers, stated, asked, levels)
    warn_of_blanks(answers, asked)
    is_begun, totals = np.isfinite(values).sum(axis=1) > 0, read_totals(listed, items.ids)
    when = rounds.read_rounds(answers, who * len(described) + what, is_begun, study.settings.format)
    if len(answers) and not levels and not answers.has_errors:
        remedy = 'Head each by its level, such as 5%, or tell `score` so: --column "HEADER=5%".'
        answers.error(None, None, "The answers have no quantile columns.", remedy)
    if not is_begun.any():
        return None
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    whole = answers.take(rows)
    rows = rows[rounds.which_count(whole, when[rows], what[rows], described, items.rows)]
    if needs_seeds and study.settings.decision_maker not in ("equal", "user"):
        _require_seeds(study, items, answers, [asked[row] for row in rows])
    if len(experts.ids) * len(described) > MOST_ANSWERS:
        size = f"{len(experts.ids):,} experts and {len(described):,} items are too many."
        answers.error(None, None, size, f"Keep experts times items under {MOST_ANSWERS:,}.")
    if any(table.has_errors for table in (answers, listed, people)):
        return None
    shape, settings = (len(experts.ids), len(described)), study.settings
    *earlier, latest = rounds.after_each_round(
        when[rows], who[rows], what[rows], values[rows], shape
    )
    try:
        panel = Panel(
            *(experts.ids, described, levels, latest, weights),
            *(settings.overshoot, settings.calibration_power, settings.calibration_score),
            totals=totals,
            earlier_answers=earlier or None,
            codes=expert_codes(experts),
        )
    except PanelError as error:
        answers.error(None, None, error.what, error.remedy)
        return None
    in_order = rows[np.argsort(when[rows], kind="stable")]
    for total in totals:
        _check_sums(panel, total, answers.take(in_order), who[in_order], what[in_order])
    return panel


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
    roster = Roster.read(study.table(ITEMS), no_answers, "item")
    return describe_items(roster, no_answers, roster.of_answer)[0]


def _user_weights(experts: Roster) -> FloatArray | None:
    weights = experts.rows.numbers("weight", minimum=0)
    if np.isnan(weights).all():
        return None
    for row in np.flatnonzero(~experts.rows.filled("weight")).tolist():
        what = f"The expert '{experts.ids[row]}' has no weight, though others have: it counts as 0."
        experts.rows.warn(row, "weight", what, "Type a weight, or 0.")
    return weights


def _check_sums(panel: Panel, total: Total, answers: Table, who: IntArray, what: IntArray) -> None:
    """A warning points at the expert's last answer in the group."""
    parts = [panel.position(item) for item in total.items]
    last = {int(who[row]): row for row in np.flatnonzero(np.isin(what, parts)).tolist()}
    for expert, row in last.items():
        name, quantiles = panel.experts[expert], panel.answers[expert, parts]
        check_sum(total, name, quantiles, panel.levels, answers.place(row), answers.problems)


def _require_seeds(study: Study, roster: Roster, answers: Table, answered: Sequence[Item]) -> None:
    tables = (roster.rows, answers)
    table = roster.rows if len(roster.rows) else answers
    otherwise = "or give the experts equal weights with --set decision_maker=equal."
    if study.has(SETTINGS):
        otherwise = "or set decision_maker to equal in the settings."
    if not any(table.filled("realization").any() for table in tables):
        if not roster.rows.is_unreadable:
            what = "No item has a realization, so there are no seed items to score the experts on."
            where = "a column 'realization'"
            if not len(roster.rows):
                where += ", here or in a table 'items' (items.csv, if you score their folder)"
            table.error(None, "realization", what, f"Give each true value in {where}, {otherwise}")
    elif not any(item.is_seed for item in answered) and not any(t.has_errors for t in tables):
        what = "Nobody has answered a seed item, so the experts cannot be scored."
        answers.error(None, None, what, f"Add their answers to the seed items, {otherwise}")
