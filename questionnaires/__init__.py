"""Every file into and out of a workshop: studies, forms and other programs' formats."""

from questionnaires.panel_sources import read_panel
from questionnaires.problems import InputError, InputWarning

__all__ = ["InputError", "InputWarning", "read_panel"]
