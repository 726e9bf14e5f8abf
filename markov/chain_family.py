"""Everything that is known of how one class of asset wears and is repaired, with one uncertainty.

Shapes: D draws, n patterns of attributes, G combinations of covariate levels, S states and H
hidden states.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from markov.chain import Chain
from markov.common.arrays import BoolArray, FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain, Value, at_percentile, lognormal
from markov.hazard_chain import HazardChain
from markov.hazard_terms import RATES, Covariate, Term
from markov.maintenance import Maintenance
from markov.state_space import StateSpace
from markov.transition import Transition, given_text
from markov.uncertain_chain import UncertainChain, combinations

WEAR, REPAIR = RATES
COVARIATE, DRIFT = "covariate", "drift"
AT_ESTIMATE = ("settled", "misread")
"""The kinds of term whose uncertainty a forecast leaves out."""


class Parameter(NamedTuple):
    """One value of a family: a transition's or a term's.

    name: its label among the correlations, which one move has under all covariate levels.
    role: `wear`, `repair`, `covariate`, or the kind of a term.
    kind: a transition's, or else the role.
    item: the label of a transition. used: false where another transition overrules it.
    """

    name: str
    role: str
    kind: str
    value: Value
    used: bool
    source: str = ""
    target: str = ""
    given: str = ""
    item: str = ""


@dataclass(frozen=True, eq=False)
class ChainFamily:
    """The chains of one class of asset, for every draw, set of attributes and covariate level.

    Elicited and fitted values meet here, so a forecast treats them alike. `CovariateDBN` takes a
    family wherever it takes a chain.

    wear: the chain of a typical asset that is never repaired.
    maintenance: the repairs that go on, as transitions to better states.
    terms: effects of attributes, periods, second phases, rating errors and drift; see `Term`.
        In a forecast, drift acts after the class's last inspection, and no record narrows it.
    covariates: the centre and the limits of each numerical attribute.
    correlation: of the logarithms of the rates and terms. A move is labelled as `wear good to poor`
        or `repair poor to good`, and a term by its `name`. Pairs that it lacks have none.
    shared: the uncertain probabilities of the covariates that act on it, which a network fills in.

    >>> steel = Term("effect", (("good", "poor"),), 2.0, covariate="material", level="steel")
    >>> family = ChainFamily(Chain.from_mean_times([20], ["good", "poor"]), terms=[steel])
    >>> design = family.hazards.design(pd.DataFrame({"material": ["concrete", "steel"]}))
    >>> family.wear_rates(family.medians, design)[0, :, 0, 0, 1].round(2).tolist()
    [0.05, 0.1]
    """

    wear: Chain | UncertainChain
    maintenance: Sequence[Transition] | Maintenance = ()
    terms: Sequence[Term] = ()
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    correlation: pd.DataFrame | None = None
    shared: Sequence[Parameter] = ()
    repairs: Maintenance = field(init=False, repr=False)
    hazards: HazardChain = field(init=False, repr=False)

    def __post_init__(self) -> None:
        wear = self.wear
        if not isinstance(wear, Chain | UncertainChain):
            raise ModelError(f"The chain is {wear!r}.", "Give a Chain or an UncertainChain.")
        repairs = self.maintenance
        if not isinstance(repairs, Maintenance):
            levels = getattr(wear, "covariates", {}), getattr(wear, "shares", None)
            repairs = Maintenance(wear.states, repairs, wear.step, wear.clock, *levels)
        hazards = HazardChain(tuple(wear.states), self.terms, None, self.covariates)
        vars(self).update(repairs=repairs, hazards=hazards, terms=hazards.terms)
        for at, term in enumerate(self.terms):
            if term.kind in RATES:
                what = f"The term '{term.name}' is a rate."
                raise ModelError(what, "Give it as a transition, or as maintenance.", [at])
            if term.kind == "onset" and wear.space.has_phases:
                what = f"The term '{term.name}' adds a phase to transitions that have 'phases'."
                raise ModelError(what, "Keep one of the two kinds of phase in a class.", [at])

    @classmethod
    def of(cls, chain: "Chain | UncertainChain | HazardChain | Self", step: float = 1.0) -> Self:
        """Any chain as a family. `step` is for a fitted one, which serves at every step."""
        if isinstance(chain, cls):
            return chain
        if not isinstance(chain, HazardChain):
            return cls(chain)  # type: ignore[arg-type]
        wear = {move: Transition(*move, 0.0, "rate") for move in pairwise(chain.states)}
        wear |= {(t.source, t.target): t for t in _fitted_transitions(chain, WEAR)}
        return cls(
            UncertainChain(chain.states, [*wear.values()], step, "continuous"),
            [*_fitted_transitions(chain, REPAIR)],
            [term for term in chain.terms if term.kind not in RATES],
            chain.covariates,
            chain.correlation,
        )

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The wear, `shared`, the repairs and the terms, as the columns of percentiles go."""
        wear = _parameters(self.wear, WEAR) if isinstance(self.wear, UncertainChain) else []
        terms = [
            Parameter(
                t.name, t.kind, t.kind, lognormal(t.value, t.error), t.kind not in AT_ESTIMATE
            )
            for t in self.terms
        ]
        return (*wear, *self.shared, *_parameters(self.repairs, REPAIR), *terms)

    @property
    def is_shared(self) -> BoolArray:
        """(parameters,) whether each is among `shared`."""
        return np.array([each.role == COVARIATE for each in self.parameters], dtype=bool)

    @property
    def medians(self) -> FloatArray:
        """(1, parameters) the percentiles of the medians."""
        return np.full((1, len(self.parameters)), 0.5)

    @cached_property
    def levels(self) -> dict[str, Sequence[str]]:
        """The levels of each covariate that the wear or the repairs depend on."""
        of_wear = self.wear.covariates if isinstance(self.wear, UncertainChain) else {}
        return {**self.repairs.covariates, **of_wear}

    @cached_property
    def space(self) -> StateSpace:
        """The hidden states, from the phases of the transitions or the onsets among the terms."""
        if self.wear.space.has_phases:
            return self.wear.space
        return StateSpace(tuple(np.bincount(self.hazards.state_of).tolist()))

    @property
    def wear_moves(self) -> BoolArray:
        """(S, S) the moves that can happen without maintenance."""
        return self.wear.moves if isinstance(self.wear, UncertainChain) else self.wear.rates > 0

    @property
    def emission(self) -> FloatArray | None:
        """(S, S) the chance of each rating in each true state, if any term is a rating error."""
        if all(term.kind != "misread" for term in self.terms):
            return None
        chain = self.hazards.hidden_chain
        return chain.emission(self._term_values(self.medians))[0, chain.first]

    @property
    def first_phases(self) -> FloatArray:
        """(S, H) the phase at an asset's first record, given its state.

        Equally long phases are equally likely.
        """
        if self.wear.space.has_phases:
            return self.space.membership / np.array(self.space.phases)[:, None]
        return self.hazards.hidden_chain.first_phases(self._term_values(self.medians))[0]

    @property
    def is_uncertain(self) -> bool:
        """Whether any value in use is a distribution."""
        return any(row.used and isinstance(row.value, Uncertain) for row in self.parameters)

    @property
    def has_onsets(self) -> bool:
        """Whether the terms give a state a second phase."""
        return any(term.kind == "onset" for term in self.terms)

    def typical_rates(self, percentiles: FloatArray) -> FloatArray:
        """(D, conditions of the wear, S, S) the wear of a typical asset, between the states.

        A state with phases counts as one without any that lasts as long on average, and that is
        left in the same ways. So every mean passage time is right.
        """
        rates = self._stated_rates(percentiles)
        if not self.has_onsets:
            return rates
        design = self.hazards.design() * (self.hazards.hidden_chain.kinds != DRIFT)
        return self.space.lumped(self._with_terms(rates, percentiles, design)[:, 0])

    def wear_rates(self, percentiles: FloatArray, design: FloatArray) -> FloatArray:
        """(D, n, G, H, H) moves a year. design: (n, terms), as from `hazards.design`."""
        wear, rates = self.wear, self._stated_rates(percentiles)
        rates = self._under_all_levels(rates, getattr(wear, "conditions", ({},)))
        return wear.space.in_sequence(self._with_terms(rates, percentiles, design))

    def repair_rates(self, percentiles: FloatArray, design: FloatArray) -> FloatArray:
        """As `wear_rates`, for the maintenance alone."""
        rates = self.repairs.rates(self.of_repairs(percentiles))
        rates = self._under_all_levels(rates, self.repairs.conditions)
        rates = self._with_terms(rates, percentiles, design)
        if self.wear.space.has_phases:
            return self.space.from_any_phase(rates)
        # The passage to a second phase belongs to the wear.
        return rates * (self.space.rating_of[:, None] > self.space.rating_of)

    def of_repairs(self, percentiles: FloatArray) -> FloatArray:
        """The columns of the maintenance."""
        end = len(self.parameters) - len(self.terms)
        return percentiles[:, end - len(self.repairs.transitions) : end]

    def _repr_html_(self) -> str:
        rows = [
            (row.name, row.given, row.kind, *at_percentile(row.value, [0.05, 0.5, 0.95]))
            for row in self.parameters
        ]
        summary = f"A family of chains on the states {', '.join(self.wear.states)}."
        columns = ["name", "given", "kind", "5%", "50%", "95%"]
        return notebook_html(summary, parameters=pd.DataFrame(rows, columns=columns))

    def _stated_rates(self, percentiles: FloatArray) -> FloatArray:
        """(D, conditions of the wear, S, S) before any term acts."""
        wear = self.wear
        if isinstance(wear, Chain):
            return np.broadcast_to(wear.rates, (len(percentiles), 1, *wear.rates.shape))
        return wear.rates(percentiles[:, : len(wear.transitions)])

    def _under_all_levels(
        self, rates: FloatArray, conditions: Sequence[Mapping[str, str]]
    ) -> FloatArray:
        """Rates (D, conditions, S, S) as (D, G, S, S)."""
        names = [*conditions[0]]
        place = {tuple(condition.values()): at for at, condition in enumerate(conditions)}
        wanted = combinations(self.levels)
        return rates[:, [place[tuple(levels[name] for name in names)] for levels in wanted]]

    def _with_terms(
        self, rates: FloatArray, percentiles: FloatArray, design: FloatArray
    ) -> FloatArray:
        if not self.terms:
            return np.broadcast_to(rates[:, None], (len(rates), len(design), *rates.shape[1:]))
        values, chain = self._term_values(percentiles), self.hazards.hidden_chain
        return np.stack([chain.rates(values, design, each) for each in rates.swapaxes(0, 1)], 2)

    def _term_values(self, percentiles: FloatArray) -> FloatArray:
        """(D, terms) the value of each term in each draw."""
        scores = ndtri(percentiles[:, len(self.parameters) - len(self.terms) :])
        errors = np.array([term.error for term in self.terms])
        return np.array([term.value for term in self.terms]) * np.exp(errors * scores)


def _parameters(chain: UncertainChain, role: str) -> list[Parameter]:
    return [
        Parameter(
            f"{role} {t.source} to {t.target}",
            role,
            t.kind,
            t.value,
            used,
            t.source,
            t.target,
            given_text(t.given),
            t.label or "",
        )
        for t, used in zip(chain.transitions, chain.used.tolist(), strict=True)
    ]


def _fitted_transitions(chain: HazardChain, role: str) -> Iterator[Transition]:
    for term in chain.terms:
        if term.kind == role and np.isnan(term.value):
            raise ModelError(
                f"The records do not identify the {term.name}, so the fit cannot be forecast.",
                "Merge states, allow fewer moves, or give this rate yourself in a ChainFamily.",
            )
        if term.kind == role and term.value > 0:
            yield Transition(*term.moves[0], lognormal(term.value, term.error), "rate")
