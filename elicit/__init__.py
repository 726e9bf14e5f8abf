"""Cooke's classical model: score experts and combine them into decision makers."""

from elicit.analysis.agreement import disagreement
from elicit.analysis.cross_validation import CrossValidation, cross_validate
from elicit.analysis.robustness import Robustness, robustness
from elicit.distributions.piecewise import Distribution
from elicit.errors import PanelError, PanelWarning
from elicit.inputs.item import Item
from elicit.inputs.panel import Panel
from elicit.inputs.total import Total
from elicit.makers import DecisionMaker, decision_maker
from elicit.scoreboard import Scoreboard, score

__all__ = [
    "CrossValidation",
    "DecisionMaker",
    "Distribution",
    "Item",
    "Panel",
    "PanelError",
    "PanelWarning",
    "Robustness",
    "Scoreboard",
    "Total",
    "cross_validate",
    "decision_maker",
    "disagreement",
    "robustness",
    "score",
]
