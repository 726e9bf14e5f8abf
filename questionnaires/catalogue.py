"""Every sheet that a study can have."""

from questionnaires.cells import name_key
from questionnaires.settings import SETTINGS
from questionnaires.sheets import copula, physical, planning
from questionnaires.sheets.network import readings
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.covariates import COVARIATES
from questionnaires.sheets.network.fit_record import FIT_NOTES, PAST_STOCK
from questionnaires.sheets.network.indicator import INDICATOR
from questionnaires.sheets.network.maintenance import MAINTENANCE
from questionnaires.sheets.network.misclassification import MISCLASSIFICATION
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.scenarios import SCENARIOS
from questionnaires.sheets.network.terms import CORRELATIONS, TERMS
from questionnaires.sheets.network.transitions import STATES, TRANSITIONS
from questionnaires.sheets.panel import answers
from questionnaires.sheets.panel.briefing import BRIEFING
from questionnaires.sheets.process import PROCESS
from questionnaires.tables.schema import Sheet


def all_sheets() -> tuple[Sheet, ...]:
    """In the order in which a workbook shows them."""
    return (
        SETTINGS,
        *answers.SHEETS,
        BRIEFING,
        STATES,
        TRANSITIONS,
        MAINTENANCE,
        TERMS,
        CORRELATIONS,
        ASSETS,
        COVARIATES,
        OBSERVATIONS,
        MISCLASSIFICATION,
        *readings.SHEETS,
        INDICATOR,
        SCENARIOS,
        *planning.SHEETS,
        PAST_STOCK,
        FIT_NOTES,
        *copula.SHEETS,
        PROCESS,
        *physical.SHEETS,
    )


def known_sheets() -> dict[str, Sheet]:
    """Every sheet that a study can have, by the key of its name."""
    return {name_key(sheet.name): sheet for sheet in all_sheets()}
