"""The experts' questionnaires: writing them, and collecting them again."""

from questionnaires.forms.collecting import collect_forms
from questionnaires.forms.sending import write_forms

__all__ = ["collect_forms", "write_forms"]
