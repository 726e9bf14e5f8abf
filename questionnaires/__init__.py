"""Every file into and out of a workshop: studies, forms and other programs' formats."""

from questionnaires.problems import InputError, InputWarning
from questionnaires.sources import read_panel
from questionnaires.study import Study

__all__ = ["InputError", "InputWarning", "Study", "read_panel"]
