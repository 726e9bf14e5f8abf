"""Cooke's classical model: score experts and combine them into decision makers."""

from elicit.analysis.agreement import disagreement, distance_from_pool
from elicit.analysis.cross_validation import CrossValidation, cross_validate
from elicit.analysis.random_experts import RandomExperts, random_experts
from elicit.analysis.robustness import Robustness, robustness
from elicit.analysis.rounds import Rounds, compare_rounds
from elicit.analysis.score_choice import compare_scores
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
    "RandomExperts",
    "Robustness",
    "Rounds",
    "Scoreboard",
    "Total",
    "compare_rounds",
    "compare_scores",
    "cross_validate",
    "decision_maker",
    "disagreement",
    "distance_from_pool",
    "random_experts",
    "robustness",
    "score",
]
