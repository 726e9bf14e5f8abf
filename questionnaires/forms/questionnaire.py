"""What a study asks, and whom."""

from dataclasses import replace

from questionnaires.forms.contents import Questionnaire
from questionnaires.forms.study_answers import standing, stated_answers
from questionnaires.sheets.network.transitions import STATES
from questionnaires.sheets.panel.answers import EXPERTS, FOUR_STEP, ITEMS, ONE_TABLE, read_items
from questionnaires.sheets.panel.briefing import BRIEFING
from questionnaires.sheets.panel.quantiles import USUAL_LEVELS
from questionnaires.sheets.panel.roster import Roster
from questionnaires.sheets.panel.rounds import shown_after
from questionnaires.sheets.panel.totals import read_totals
from questionnaires.study import Study
from questionnaires.tables.ids import match_ids
from questionnaires.tables.schema import Sheet


def read_questionnaire(study: Study, round_: int = 1) -> Questionnaire:
    """The items of a round, without their realizations, and the definitions that go with them.

    The quantiles asked for are those in the header of `answers`. A later round leaves out the
    seed items that were answered before, unless their true values have not been shown.
    """
    listed = _in_use(study, ITEMS, "item").rows
    items = read_items(study) if len(listed) else []
    states, briefing = study.table(STATES), study.table(BRIEFING)
    earlier = [x for _, x in standing(stated_answers(study), round_ - 1)] if round_ > 1 else []
    answered = set(match_ids(earlier, listed.text("item"), listed.text("question")).tolist())
    is_secret = shown_after(listed) >= round_
    kinds = listed.choice("ask", choices=ITEMS.column("ask").choices)
    asked = [
        (replace(item, realization=None), kinds[at])
        for at, item in enumerate(items)
        if not item.is_seed or at not in answered or is_secret[at]
    ]
    return Questionnaire(
        study.settings.title,
        tuple(item for item, _ in asked),
        study.table(ONE_TABLE).levels or USUAL_LEVELS,
        tuple(zip(states.text("state"), states.text("description"), strict=True)),
        tuple(zip(briefing.text("topic"), briefing.text("text"), strict=True)),
        frozenset(item.id for item, kind in asked if kind == FOUR_STEP),
        tuple(read_totals(study.table(ITEMS), {item.id for item in items})),
        {item.id: item.number or 0 for item in items},
        round_,
    )


def read_experts(study: Study) -> dict[str, str]:
    """The name of each expert in use, by id. A name may be blank."""
    roster = _in_use(study, EXPERTS, "expert")
    return dict(zip(roster.ids, roster.rows.text("name"), strict=True))


def warn_of_no_seeds(study: Study) -> None:
    """Warn before the forms go out, since seed items cannot be added after the workshop."""
    items = study.table(ITEMS)
    is_scored = study.settings.decision_maker not in ("equal", "user")
    if is_scored and not items.filled("realization").any():
        what = "No item has a realization yet, and experts can be scored only on items that do."
        remedy = "Ask some ten questions whose true values you know, or will know."
        items.warn(None, "realization", what, remedy)


def _in_use(study: Study, sheet: Sheet, kind: str) -> Roster:
    """The items or the experts in use, of which there must be some."""
    listed = study.require(sheet, "the questionnaires are made from it")
    roster = Roster.read(listed, study.table(ONE_TABLE).take([]), kind)
    if len(listed) and not roster.ids and not listed.has_errors:
        listed.error(None, "use", f"Every {kind} is left out.", "Set 'use' to yes for some.")
    return roster
