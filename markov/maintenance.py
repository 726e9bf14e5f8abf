"""The repairs that go on in a class of assets, as moves to better states."""

from dataclasses import dataclass
from functools import cached_property

from markov.assembly.structure import ChainStructure, lay_out
from markov.common.errors import ModelError
from markov.transition import Transition
from markov.uncertain_chain import UncertainChain


@dataclass(frozen=True, eq=False)
class Maintenance(UncertainChain):
    """Repairs that compete with wear and with each other. Its arguments are `UncertainChain`'s.

    A mean time is the years in a state until that repair, if nothing else happened first. So it
    is one over a rate, whatever the other moves are.
    """

    @cached_property
    def layout(self) -> ChainStructure:
        return lay_out(self.states, self.transitions, self.conditions, competing=True)

    def _check_transition(self, transition: Transition) -> None:
        if transition.phases > 1:
            what = f"The repair from {transition} has {transition.phases} phases."
            raise ModelError(what, "Give phases to the wear alone.")
        super()._check_transition(transition)
        if self.states.index(transition.target) > self.states.index(transition.source):
            raise ModelError(
                f"The repair from {transition} leads to a worse state.",
                "Swap the two states, or list the move among the transitions.",
            )
