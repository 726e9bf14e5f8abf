"""Markov chains of deterioration, from experts and from inspection records."""

from markov.chain import Chain
from markov.errors import ModelError, ModelWarning
from markov.transition import Transition
from markov.uncertain_chain import UncertainChain

__all__ = ["Chain", "ModelError", "ModelWarning", "Transition", "UncertainChain"]
