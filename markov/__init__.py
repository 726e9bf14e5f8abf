"""Markov chains of deterioration, from experts and from inspection records."""

from markov.chain import Chain
from markov.common.errors import ModelError, ModelWarning
from markov.passage_fit import fit_passage_times
from markov.transition import Transition
from markov.uncertain_chain import UncertainChain

__all__ = [
    "Chain",
    "ModelError",
    "ModelWarning",
    "Transition",
    "UncertainChain",
    "fit_passage_times",
]
