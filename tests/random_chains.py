"""Random chains, and their passage times by the textbook's linear systems."""

import numpy as np


def shape(name, states):
    """The allowed moves of a kind of chain."""
    others, onward = ~np.eye(states, dtype=bool), np.eye(states, k=1, dtype=bool)
    return {"connected": others, "worsening": np.triu(others), "neighbours": onward | onward.T}[
        name
    ]


def random_rates(generator, moves, step=1.0):
    """Rates spread over two orders of magnitude, slow enough for the discrete clock."""
    rates = moves * np.exp(generator.uniform(-4.6, 0, moves.shape))
    leaving = generator.uniform(0.02, 1, (len(moves), 1))
    return rates * leaving / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300) / step


def generator_of(rates):
    return rates - np.diag(rates.sum(axis=1))


def textbook_times(rates):
    """Mean times off the diagonal; without repairs, to a state or a worse one, NaN backwards."""
    states, worsening = len(rates), not np.tril(rates).any()
    times = np.full(rates.shape, np.nan)
    for target in range(states):
        away = np.arange(target) if worsening else np.delete(np.arange(states), target)
        system = -generator_of(rates)[np.ix_(away, away)]
        times[away, target] = np.linalg.solve(system, np.ones(len(away)))
    return times
