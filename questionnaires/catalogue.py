"""Every sheet that a study can have."""

from questionnaires.schema import Sheet
from questionnaires.settings import SETTINGS
from questionnaires.sheets import copula, panel, physical, readings
from questionnaires.sheets.assets import ASSETS
from questionnaires.sheets.briefing import BRIEFING
from questionnaires.sheets.covariates import COVARIATES
from questionnaires.sheets.indicator import INDICATOR
from questionnaires.sheets.misclassification import MISCLASSIFICATION
from questionnaires.sheets.observations import OBSERVATIONS
from questionnaires.sheets.process import PROCESS
from questionnaires.sheets.scenarios import SCENARIOS
from questionnaires.sheets.transitions import STATES, TRANSITIONS


def all_sheets() -> tuple[Sheet, ...]:
    """In the order in which a workbook shows them."""
    return (
        SETTINGS,
        *panel.SHEETS,
        BRIEFING,
        STATES,
        TRANSITIONS,
        ASSETS,
        COVARIATES,
        OBSERVATIONS,
        MISCLASSIFICATION,
        *readings.SHEETS,
        INDICATOR,
        SCENARIOS,
        *copula.SHEETS,
        PROCESS,
        *physical.SHEETS,
    )
