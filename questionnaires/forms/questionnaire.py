"""What a study asks, and whom."""

from dataclasses import replace

from questionnaires.forms.contents import Questionnaire
from questionnaires.new_study.template import USUAL_LEVELS
from questionnaires.sheets.network.transitions import STATES
from questionnaires.sheets.panel.answers import EXPERTS, ITEMS, ONE_TABLE, read_items
from questionnaires.sheets.panel.briefing import BRIEFING
from questionnaires.sheets.panel.roster import Roll
from questionnaires.study import Study
from questionnaires.tables.schema import Sheet


def read_questionnaire(study: Study) -> Questionnaire:
    """The items in use, without their realizations, and the definitions that go with them.

    The quantiles asked for are those in the header of `answers`.
    """
    items = read_items(study) if _in_use(study, ITEMS, "item").ids else []
    states, briefing = study.table(STATES), study.table(BRIEFING)
    return Questionnaire(
        study.settings.title,
        tuple(replace(item, realization=None) for item in items),
        study.table(ONE_TABLE).levels or USUAL_LEVELS,
        tuple(zip(states.text("state"), states.text("description"), strict=True)),
        tuple(zip(briefing.text("topic"), briefing.text("text"), strict=True)),
    )


def read_experts(study: Study) -> dict[str, str]:
    """The name of each expert in use, by id. A name may be blank."""
    roll = _in_use(study, EXPERTS, "expert")
    return dict(zip(roll.ids, roll.rows.text("name"), strict=True))


def warn_of_no_seeds(study: Study) -> None:
    """Found out after the workshop, this cannot be mended."""
    items = study.table(ITEMS)
    is_scored = study.settings.decision_maker not in ("equal", "user")
    if is_scored and not items.filled("realization").any():
        what = "No item has a realization yet, and experts can be scored only on items that do."
        remedy = "Ask some ten questions whose true values you know, or will know."
        items.warn(None, "realization", what, remedy)


def _in_use(study: Study, sheet: Sheet, kind: str) -> Roll:
    """The items or the experts in use, of which there must be some."""
    listed = study.require(sheet, "the questionnaires are made from it")
    roll = Roll.read(listed, study.table(ONE_TABLE).take([]), kind)
    if len(listed) and not roll.ids and not listed.has_errors:
        listed.error(None, "use", f"Every {kind} is left out.", "Set 'use' to yes for some.")
    return roll
