"""How far future rates may stray from the fitted ones."""

from markov.fitting.estimation.estimate import Estimate
from markov.hazard_terms import Term


def drift_of(estimate: Estimate) -> list[Term]:
    """The terms of drift; none while rates are taken as steady."""
    return []
