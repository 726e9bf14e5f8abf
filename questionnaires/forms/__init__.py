"""The experts' questionnaires: writing them, and collecting them again."""

from questionnaires.forms.collecting.all_forms import collect_forms
from questionnaires.forms.sending.all_forms import write_forms

__all__ = ["collect_forms", "write_forms"]
