"""Every file into and out of a workshop: studies, forms and other programs' formats."""

from questionnaires.problems import InputError, InputWarning
from questionnaires.sources import read_panel

__all__ = ["InputError", "InputWarning", "read_panel"]
