"""Cooke's classical model: score experts and combine them into decision makers."""

from elicit.distribution import Distribution
from elicit.errors import PanelError, PanelWarning
from elicit.item import Item
from elicit.makers import DecisionMaker, decision_maker
from elicit.panel import Panel

__all__ = [
    "DecisionMaker",
    "Distribution",
    "Item",
    "Panel",
    "PanelError",
    "PanelWarning",
    "decision_maker",
]
