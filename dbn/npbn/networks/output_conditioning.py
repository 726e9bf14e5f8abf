"""Sample-based conditioning on the output of any model (thesis section 3.4)."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from dbn.npbn.empirical import in_order_of
from dbn.npbn.margins import is_tied, point_scores, scores_between
from dbn.npbn.networks.conditioning import FEW_POINTS, FEWEST_POINTS, bounds
from dbn.npbn.networks.network import CopulaNetwork
from dbn.npbn.pair_copula import to_product_moment
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import suggestion
from markov.common.qmc import Seed, generator
from markov.common.uncertain import Uncertain, at_scores

Model = Callable[[pd.DataFrame], ArrayLike]
"""From inputs, a row a sample and a column a variable, to an output for each row."""


@dataclass(frozen=True, eq=False)
class Selection:
    """Samples of a network: all that were drawn (`prior`), and those kept (`posterior`)."""

    network: CopulaNetwork = field(repr=False)
    prior: pd.DataFrame = field(repr=False)
    posterior: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"Selection({self.kept:,} of {len(self.prior):,} samples kept)"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), **{"ranking()": self.ranking()})

    @property
    def kept(self) -> int:
        return len(self.posterior)

    def ranking(self) -> pd.DataFrame:
        """The inputs, first those that the observation moved most.

        Columns: variable, prior_mean, prior_sd, mean, sd, shift (the greatest gap between the two
        distribution functions), p_value (small if the shift is more than sampling gives).
        """
        from scipy.stats import ks_2samp

        rest, rows = self.prior.drop(self.posterior.index), []
        for name, margin in self.network.margins.items():
            if isinstance(margin, Uncertain):
                before, after = self.prior[name], self.posterior[name]
                test = ks_2samp(after, rest[name], method="asymp") if len(rest) else None
                gap, p_value = (test.statistic, test.pvalue) if test else (0.0, 1.0)
                moments = before.mean(), before.std(), after.mean(), after.std()
                rows.append((name, *moments, gap * len(rest) / len(before), p_value))
        columns = ["variable", "prior_mean", "prior_sd", "mean", "sd", "shift", "p_value"]
        table = pd.DataFrame(rows, columns=columns)
        return table.sort_values("shift", ascending=False, ignore_index=True)

    def elsewhere(
        self,
        model: Model,
        rank_correlations: Mapping[str, float],
        locations: int,
        rng: Seed,
    ) -> FloatArray:
        """The model's output (kept, locations) at other locations of the same structure.

        Each has variables of its own, with the same margins. A variable is a child of its twin
        at the monitored location, with the given rank correlation (0 if none is given). A row is
        one joint draw of the whole structure. Only one location's inputs are held at a time.
        """
        margins, rng = self.network.margins, generator(rng)
        for name, rank in rank_correlations.items():
            if name not in margins:
                raise ModelError(
                    f"{name!r} is not a variable.", suggestion(str(name), list(map(str, margins)))
                )
            if not abs(rank) <= 1:
                what = f"The rank correlation of {name} is {rank:g}."
                raise ModelError(what, "Give a value from -1 to 1.")
        if self.network.arcs["rank_correlation"].any():
            what = "The variables of one location must be independent, but the network has arcs."
            raise ModelError(what, "Let the model derive dependent inputs from independent ones.")
        known = {
            name: _scores_behind(margin, self.posterior[name].to_numpy(), rng)
            for name, margin in margins.items()
            if isinstance(margin, Uncertain)
        }
        monitored = {name: column.to_numpy() for name, column in self.posterior.items()}
        outputs = np.empty((self.kept, locations))
        for location in range(locations):
            inputs = dict(monitored)
            for name, scores in known.items():
                rho = to_product_moment(rank_correlations.get(name, 0))
                if rho != 1:
                    noise = np.sqrt(1 - rho**2) * rng.standard_normal(self.kept)
                    inputs[name] = at_scores(margins[name], rho * scores + noise)
            outputs[:, location] = _output(model, pd.DataFrame(inputs))
        return outputs


def condition_on_output(
    network: CopulaNetwork,
    model: Model,
    interval: tuple[float | None, float | None],
    size: int,
    rng: Seed | None = None,
) -> Selection:
    """Condition a network on a model's output, by rejection (Kosgodagan 2017, section 3.4).

    model: from a table with a row a sample and a column a variable, to one number a row.
    interval: (lower, upper) in which the output was seen; None is an open end.
    size: how many samples to draw. rng: has a fixed seed if left out.

    >>> from scipy.stats import norm
    >>> network = CopulaNetwork({"load": norm(10, 2), "span": norm(20, 0.1)})
    >>> high = condition_on_output(network, lambda x: x.load * x.span, (240, None), 10_000)
    >>> high.ranking().variable.tolist()
    ['load', 'span']
    """
    lower, upper = bounds("the output", interval)
    if not size >= 1:
        raise ModelError(f"The number of samples is {size}.", "Give a positive size.")
    prior = network.sample(size, generator(rng))
    output = _output(model, prior.copy())
    posterior = prior[(output >= lower) & (output <= upper)]
    met = f"{len(posterior)} of {len(prior):,} samples have an output from {lower:g} to {upper:g}"
    if len(posterior) < FEWEST_POINTS:
        low, high = np.quantile(output, [0.005, 0.995], method="nearest")
        raise ModelError(
            f"{met}, too few to condition on; 99% lie between {low:.5g} and {high:.5g}.",
            "Check the interval and its unit, widen it, or draw more samples.",
        )
    if len(posterior) < FEW_POINTS:
        warnings.warn(f"Only {met}, so the results are rough. Draw more.", ModelWarning, 2)
    return Selection(network, prior, posterior)


def _scores_behind(margin: Uncertain, values: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The values' normal scores. A tied value has a range of them, from which one is drawn."""
    scores, tied = point_scores(margin, values), is_tied(margin, values)
    if tied.any():
        scores[tied] = ndtri(rng.uniform(*ndtr(scores_between(margin, values[tied], values[tied]))))
    return scores


def _output(model: Model, inputs: pd.DataFrame) -> FloatArray:
    labels, returned = inputs.index, model(inputs)
    if isinstance(returned, pd.Series):
        returned = in_order_of(returned, labels)
    output = np.asarray(returned, dtype=float)
    if output.shape != (len(inputs),):
        what = f"The model returned the shape {output.shape} for {len(inputs):,} samples."
        raise ModelError(what, "Return one number for each row.")
    if (failed := np.isnan(output)).any():
        first = ", ".join(f"{n} = {v:.4g}" for n, v in inputs.iloc[failed.argmax()].items())
        what = f"The model returned NaN for {failed.sum():,} samples, first at {first}."
        raise ModelError(what, "Return a number, or infinity, for every input.")
    return output
