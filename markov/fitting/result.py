"""What a fit returns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from markov.chain import Chain
from markov.common.display import notebook_html
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.fitting.diagnostics import overall_p_value
from markov.fitting.inputs.pairs import Use
from markov.hazard_chain import HazardChain


@dataclass(frozen=True)
class Fit:
    """A continuous-time chain for each class, and how far the records bear it out.

    Each table begins with the class. A `doubt` says why its row has no interval, or no value.

    deviance: -2 log likelihood, over all classes.
    rates: from, to, rate, lower, upper, mean_sojourn (in `from`), moves (how many were made),
        years_at_risk, doubt. They hold at each covariate's reference, and in the first period.
    lives: pairs, and mean, lower and upper: the time from the best state to the worst without
        repairs, for a typical asset from new, in the latest period.
    use: what became of each record, under the records' own index.
    prevalence: years (since the first record), records, state, observed, expected.
    markov_check: for each state, how many newcomers and settled assets left it, how many were
        expected to, and the test of the difference.
    repairs: as `rates`, from each state to each better one that is no allowed move, for a typical
        asset in the latest period. None is blank. In a class that shows no repair, all are 0.
    effects: covariate, level, from, to, ratio, lower, upper, doubt. A ratio is for one unit of a
        number, or for a level against the reference. A `period` is set against the first.
    covariates: covariate, reference, typical.
    phases: state, onset (the rate of its second phase), ratio (how much faster that wears), lower,
        upper, settled (its share at first records), doubt.
    misclassification: state, rating, probability, lower, upper, doubt.
    drift: kind (wear or repair), years (how many were compared), spread (of the log rates between
        years, beyond chance), p_value (of steady rates), error (of the log factor on future rates).
    models: for each class, the joint distribution of all of that, from which to forecast.
    caveats: the warnings that bear on a forecast.

    >>> from markov.fitting import fit
    >>> states = ["good"] * 150 + ["poor"] * 50
    >>> records = pd.DataFrame({"asset": [*range(100)] * 2, "year": [0] * 100 + [5] * 100})
    >>> fitted = fit(records.assign(state=states), ["good", "poor"])
    >>> fitted.pairs, fitted.lives["mean"].round(1).item()
    (100, 7.2)
    """

    states: tuple[str, ...]
    confidence: float
    deviance: float
    rates: pd.DataFrame
    lives: pd.DataFrame
    use: pd.Series
    prevalence: pd.DataFrame
    markov_check: pd.DataFrame
    repairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    phases: pd.DataFrame = field(default_factory=pd.DataFrame)
    misclassification: pd.DataFrame = field(default_factory=pd.DataFrame)
    drift: pd.DataFrame = field(default_factory=pd.DataFrame)
    models: Mapping[Hashable, HazardChain] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()

    @property
    def pairs(self) -> int:
        """How many pairs of successive records the fit rests on."""
        return int((self.use == Use.PAIRED.label).sum())

    @property
    def markov_p_value(self) -> float:
        """The check over all classes and states. NaN if the records are too few to make it."""
        return overall_p_value(self.markov_check)

    def model(self, name: Hashable | None = None) -> HazardChain:
        """The whole model of a class, which need not be named if it is the only one."""
        return self.models[self._class(name)]

    def chain(self, name: Hashable | None = None, step: float = 1.0) -> Chain:
        """The chain with the `rates` of a class, which need not be named if it is the only one.

        It has no repairs, covariates, phases or uncertainty. `model` has those.
        """
        rates = pd.DataFrame(0.0, self.states, self.states)
        rows = self.rates[self.rates["class"] == self._class(name)]
        for origin, target, rate, doubt in rows[["from", "to", "rate", "doubt"]].to_numpy():
            if np.isnan(rate):
                raise ModelError(
                    f"The move from '{origin}' to '{target}' has no rate: {doubt}.",
                    "Merge states or classes, or allow fewer moves.",
                )
            rates.loc[origin, target] = rate
        return Chain.from_rates(rates, step=step)

    def _class(self, name: Hashable | None) -> Hashable:
        classes = self.lives["class"].tolist()
        name = classes[0] if name is None and len(classes) == 1 else name
        if name not in classes:
            remedy = suggestion(str(name), list(map(str, classes)))
            raise ModelError(f"There is no class '{name}'.", remedy)
        return name

    def _repr_html_(self) -> str:
        summary = f"A fit to {self.pairs:,} pairs of records, with {self.confidence:.0%} intervals."
        names = "lives", "rates", "repairs", "effects", "phases", "misclassification"
        tables = {name: getattr(self, name) for name in names if len(getattr(self, name))}
        return notebook_html(" ".join([summary, *self.caveats]), **tables)
