"""Transition rates from a fleet's inspection records, by maximum likelihood."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from markov.chain import Chain
from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.fitting import caveats
from markov.fitting.diagnostics import memory, overall_p_value, prevalence
from markov.fitting.encoding import Moves, Scale, code_records
from markov.fitting.optimiser import RateEstimate, estimate_rates, mean_life
from markov.fitting.pairs import Use, pair_up
from markov.fitting.repairs import estimate_repairs
from markov.hazard_chain import HazardChain
from markov.kernels.passage_times import reachable

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Fit:
    """A continuous-time chain for each class, and how far the records bear it out.

    rates: class, from, to, rate, lower, upper, mean_sojourn (in `from`), moves (how many were
        made), years_at_risk, and doubt, which says why a move has no interval or no rate.
    lives: class, pairs, and mean, lower and upper: the time from the best state to the worst.
    deviance: -2 log likelihood, over all classes.
    use: what became of each record, under the records' own index.
    prevalence: class, years (since the first record), records, state, observed, expected.
    markov_check: for each class and state, how many newcomers and settled assets left it, how
        many were expected to, and the test of the difference.
    repairs: as `rates` but for mean_sojourn, from each state to each better one that is no allowed
        move. Where a class shows no repair, all are 0.
    models: for each class, the joint distribution of its rates of wear and repair.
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
    models: Mapping[Hashable, HazardChain] = field(default_factory=dict)

    @property
    def pairs(self) -> int:
        """How many pairs of successive records the fit rests on."""
        return int((self.use == Use.PAIRED.label).sum())

    @property
    def markov_p_value(self) -> float:
        """The check over all classes and states. NaN if the records are too few to make it."""
        return overall_p_value(self.markov_check)

    def model(self, name: Hashable | None = None) -> HazardChain:
        """The fitted model of a class, which need not be named if it is the only one."""
        return self.models[self._class(name)]

    def _class(self, name: Hashable | None) -> Hashable:
        classes = self.lives["class"].tolist()
        name = classes[0] if name is None and len(classes) == 1 else name
        if name not in classes:
            remedy = suggestion(str(name), list(map(str, classes)))
            raise ModelError(f"There is no class '{name}'.", remedy)
        return name

    def chain(self, name: Hashable | None = None, step: float = 1.0) -> Chain:
        """The fitted chain of a class, which need not be named if it is the only one."""
        name = self._class(name)
        rates = pd.DataFrame(0.0, self.states, self.states)
        own = self.rates[self.rates["class"] == name]
        for origin, target, rate, doubt in own[["from", "to", "rate", "doubt"]].to_numpy():
            if np.isnan(rate):
                raise ModelError(
                    f"The move from '{origin}' to '{target}' has no rate: {doubt}.",
                    "Merge states or classes, or allow fewer moves.",
                )
            rates.loc[origin, target] = rate
        return Chain.from_rates(rates, step=step)


def fit(
    records: pd.DataFrame,
    states: Sequence[object],
    moves: Moves | Mapping[Any, Moves] | None = None,
    *,
    ignore: Collection[Hashable] = (),
    confidence: float = 0.95,
    progress: Callable[[int, int], None] | None = None,
) -> Fit:
    """The rates Q that maximise the product of exp(Q gap)[before, after] over successive records.

    This is the panel likelihood of Kalbfleisch and Lawless (1985), given each asset's first
    record. Intervals are normal in the log rate, from the observed information.

    records: a row an inspection, in any order, with the columns asset, year (numbers or dates) and
        state. Optional: class, and repair (True where the state is the one after a repair).
    states: the ratings, best first. A tuple of ratings is merged into one state.
    moves: the allowed (from, to), or these by class. By default a state leads to the next.
    ignore: ratings that stand for no state.

    >>> rows = [(a, 0, "good") for a in range(100)] + [(a, 5, "good") for a in range(50)]
    >>> rows += [(a, 5, "poor") for a in range(50, 100)]
    >>> found = fit(pd.DataFrame(rows, columns=["asset", "year", "state"]), ["good", "poor"])
    >>> found.rates["rate"].round(4).item()  # log(2) / 5
    0.1386
    """
    if not 0 < confidence < 1:
        raise ModelError(f"The confidence is {confidence:g}.", "Give a share, such as 0.95.")
    scale = Scale.of(states, ignore)
    coded, classes = code_records(records, scale)
    allowed = _allowed_by_class(scale, moves, classes)
    possible = np.array(list(map(reachable, allowed)), dtype=bool).reshape(allowed.shape)
    pairs, use, managed = pair_up(coded, possible)
    caveats.refuse_unusable(pairs, use, possible, scale.names)
    caveats.warn_of_records(records, use, pairs)

    deviance, rates, lives, shares, tests = 0.0, [], [], [], []
    repairs, models = [], {}
    errors = float(ndtri((1 + confidence) / 2))
    bounds = np.searchsorted(pairs.group, np.arange(len(classes) + 1))
    for group, matrix in enumerate(allowed):
        own = pairs[bounds[group] : bounds[group + 1]]
        estimate = estimate_rates(own, matrix)
        deviance -= 2 * estimate.log_likelihood
        rates.append(_rate_columns(estimate, matrix, errors))
        repair, models[classes[group]] = estimate_repairs(
            managed[managed.group == group], estimate, matrix, scale.names
        )
        repairs.append(
            _rate_columns(repair, np.tri(len(matrix), k=-1, dtype=bool) & ~matrix, errors)
        )
        life, log_error = np.reshape(mean_life(estimate, matrix), (2, 1))
        count = np.array([len(own.gap)])
        lives.append({"pairs": count, "mean": life, **_interval(life, errors * log_error)})
        shares.append(prevalence(own, estimate.generator, matrix))
        tests.append(memory(own, estimate.generator))
        if progress:
            progress(group + 1, len(classes))

    labels = pd.Categorical.from_codes(use, [kind.label for kind in Use])
    found = Fit(
        states=scale.names,
        confidence=confidence,
        deviance=deviance,
        rates=_stack(rates, classes, scale),
        lives=_stack(lives, classes, scale),
        use=pd.Series(labels, records.index, name="use"),
        prevalence=_stack(shares, classes, scale),
        markov_check=_stack(tests, classes, scale),
        repairs=_stack(repairs, classes, scale).drop(columns="mean_sojourn"),
        models=models,
    )
    caveats.warn_of_model(found.rates, found.markov_p_value)
    return found


def _allowed_by_class(
    scale: Scale, moves: Moves | Mapping[Any, Moves] | None, classes: list[Hashable]
) -> BoolArray:
    """(classes, states, states)"""
    shape = len(classes), len(scale.names), len(scale.names)
    if not isinstance(moves, Mapping):
        return np.broadcast_to(scale.allowed(moves), shape)
    if unknown := [name for name in moves if name not in classes]:
        raise ModelError(f"No record is of the class '{unknown[0]}'.", "Check its spelling.")
    return np.array([scale.allowed(moves.get(name)) for name in classes]).reshape(shape)


def _interval(centre: FloatArray, log_reach: FloatArray) -> Columns:
    return {"lower": centre * np.exp(-log_reach), "upper": centre * np.exp(log_reach)}


def _rate_columns(estimate: RateEstimate, allowed: BoolArray, errors: float) -> Columns:
    origin, target = np.nonzero(allowed)
    leaving: FloatArray = np.bincount(origin, estimate.rate)[origin].astype(float)
    return {
        "from": origin,
        "to": target,
        "rate": estimate.rate,
        **_interval(estimate.rate, errors * estimate.log_error),
        "mean_sojourn": 1 / np.where(leaving > 0, leaving, np.nan),
        "moves": estimate.moves,
        "years_at_risk": estimate.exposure,
        "doubt": np.array(estimate.doubt),
    }


def _stack(parts: list[Columns], classes: list[Hashable], scale: Scale) -> pd.DataFrame:
    """The classes' columns as one table, with states by name."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    for name in columns.keys() & {"from", "to", "state"}:
        columns[name] = np.array(scale.names)[columns[name]]
    rows = [len(next(iter(part.values()))) for part in parts]
    return pd.DataFrame({"class": pd.Index(classes).repeat(rows), **columns})
