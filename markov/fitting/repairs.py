"""Rates of repair, fitted to all pairs of records with the rates of wear held."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from markov.common.arrays import BoolArray, FloatArray
from markov.fitting.likelihood import expected_totals, generator_of, tally
from markov.fitting.optimiser import WIDEST_ERROR, Doubt, RateEstimate
from markov.fitting.pairs import Pairs
from markov.hazard_chain import HazardChain
from markov.hazard_terms import Term

# The normal prior of each log rate a year.
_PRIOR_MEAN, _PRIOR_SD = -5.0, 2.0


def estimate_repairs(
    pairs: Pairs, wear: RateEstimate, allowed: BoolArray, states: tuple[str, ...]
) -> tuple[RateEstimate, HazardChain]:
    """The rates from each state to each better one, and the joint distribution of all rates."""
    repairs = np.tri(len(allowed), k=-1, dtype=bool) & ~allowed
    count, origin = int(repairs.sum()), np.nonzero(repairs)[0]
    at_once = np.zeros(allowed.shape)
    np.add.at(at_once, (pairs.before[pairs.gap == 0], pairs.after[pairs.gap == 0]), 1)
    seen = repairs[pairs.before, pairs.after].any() and count
    pairs = pairs[pairs.gap > 0]
    tallies = tally(pairs.before, pairs.after, pairs.gap, len(allowed))

    def slope(logs: FloatArray) -> tuple[float, FloatArray, FloatArray, FloatArray, FloatArray]:
        generator = wear.generator + generator_of(np.exp(logs), repairs)
        totals = expected_totals(generator, tallies)
        gradient = totals.moves + at_once - generator * totals.exposure[:, None]
        deviation = (logs - _PRIOR_MEAN) / _PRIOR_SD
        height = totals.log_likelihood + at_once[repairs] @ logs - deviation @ deviation / 2
        moves = (totals.moves + at_once)[repairs]
        return (
            height,
            gradient[repairs] - deviation / _PRIOR_SD,
            gradient[allowed],
            moves,
            totals.exposure,
        )

    errors = np.sqrt(wear.covariance.diagonal())
    shrink = np.minimum(1, WIDEST_ERROR / errors)
    held = wear.covariance * np.outer(shrink, shrink)
    logs = np.full(count, _PRIOR_MEAN if seen else -700.0)
    _, _, _, moves, exposure = slope(logs)
    own, response = np.zeros((count, count)), np.zeros((count, len(held)))
    if seen:
        scale = np.sqrt(moves + 1)

        def loss(scaled: FloatArray) -> tuple[float, FloatArray]:
            height, gradient, *_ = slope(scaled / scale)
            return -height, -gradient / scale

        start = np.log((moves + 0.1) / (exposure[origin] + 15)) * scale
        bounds = scale[:, None] * np.array([-32, 12])
        logs = (
            minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-13).x / scale
        )
        _, _, _, moves, exposure = slope(logs)
        information = np.array(
            [
                (np.concatenate(slope(logs - d)[1:3]) - np.concatenate(slope(logs + d)[1:3])) / 2e-4
                for d in 1e-4 * np.eye(count)
            ]
        )
        own = np.linalg.inv((information[:, :count] + information[:, :count].T) / 2)
        response = -own @ information[:, count:]
    link = response @ held
    covariance = np.block([[held, link.T], [link, own + link @ response.T]])
    error = np.sqrt(covariance.diagonal())
    repair_error = error[len(held) :]
    doubt = [
        Doubt.NEVER if made < 0.5 else Doubt.FEW if made < 2.5 or e > WIDEST_ERROR else Doubt.NONE
        for made, e in zip(moves, repair_error, strict=True)
    ]
    rate = np.exp(logs) if seen else np.zeros(count)
    log_error = np.where(np.array(doubt) == Doubt.NONE, repair_error, np.nan)
    estimate = RateEstimate(
        generator_of(rate, repairs), own, 0.0, rate, log_error, moves, exposure[origin], doubt
    )
    kinds = ["wear"] * len(held) + ["repair"] * count
    ends = np.vstack([np.argwhere(allowed), np.argwhere(repairs)])
    terms = [
        Term(kind, ((states[a], states[b]),), value, min(e, WIDEST_ERROR) if value > 0 else 0.0)
        for kind, (a, b), value, e in zip(kinds, ends, [*wear.rate, *rate], error, strict=True)
    ]
    kept = np.flatnonzero([term.error > 0 for term in terms])
    names = [terms[at].name for at in kept]
    correlation = covariance[np.ix_(kept, kept)] / np.outer(error[kept], error[kept])
    terms = terms if seen else terms[: len(held)]
    return estimate, HazardChain(states, terms, pd.DataFrame(correlation, names, names))
