"""Cooke's classical model: score experts and combine them into decision makers."""

from elicit.agreement import disagreement
from elicit.cross_validation import CrossValidation, cross_validate
from elicit.distribution import Distribution
from elicit.errors import PanelError, PanelWarning
from elicit.item import Item
from elicit.leaving_out import Robustness, robustness
from elicit.makers import DecisionMaker, decision_maker
from elicit.panel import Panel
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
    "cross_validate",
    "decision_maker",
    "disagreement",
    "robustness",
    "score",
]
