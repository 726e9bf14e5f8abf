"""The two clocks, and how each turns rates into the matrix of one step.

Every chain is held as rates a year, (..., states, states) with a zero diagonal. On the discrete
clock a rate is the chance of the move in one step, divided by the step. Mean passage times then
follow from the rates in the same way on both clocks.
"""

import math

import numpy as np

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.kernels.exponential import exponential, rows_normalised

CLOCKS = ("discrete", "continuous")

# In steps, the shortest mean time of each clock.
_SHORTEST = {"discrete": 1.0, "continuous": 1e-6}
# No finite rate makes a move certain, so the continuous clock stops at this chance.
_NEARLY_CERTAIN = 1 - 1e-15
# Over a span with this many expected moves, Simpson's rule is right to about one in a million.
_SHORT_SPAN = 0.125


def check_clock(step: float, clock: str) -> None:
    """Refuse a step or a clock that is none."""
    if clock not in CLOCKS:
        raise ModelError(f"There is no clock '{clock}'.", suggestion(str(clock), CLOCKS))
    if not 0 < step < math.inf:
        raise ModelError(f"The step is {step:g}.", "Give a number of years above 0.")


def shortest_time(step: float, clock: str) -> float:
    """The least mean time in a state. The rates out of it sum to one over this at most."""
    return step * _SHORTEST[clock]


def rate_of(proportion: FloatArray, over: float, step: float, clock: str) -> FloatArray:
    """The rate at which a move, acting alone, takes this proportion within `over` years."""
    if clock == "continuous":
        return -np.log1p(-np.minimum(proportion, _NEARLY_CERTAIN)) / over
    if over == step:
        return proportion / step
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-proportion) * step / over) / step


def proportion_of(rate: FloatArray, over: float, step: float, clock: str) -> FloatArray:
    """The proportion that a move at this rate, acting alone, takes within `over` years."""
    if clock == "continuous":
        return -np.expm1(-rate * over)
    if over == step:
        return np.minimum(rate * step, 1)
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-np.minimum(rate * step, 1)) * over / step)


def step_matrices(rates: FloatArray, step: float, clock: str) -> FloatArray:
    """The chance of each state after one step, from each state. rates: (..., states, states)."""
    return exponential(rates * step) if clock == "continuous" else _with_stays(rates * step)


def mean_occupancy(rates: FloatArray, step: float, clock: str) -> FloatArray:
    """The share of a step that is spent in each state, from each state: (..., states, states).

    On the continuous clock this is Simpson's rule over a short span, which is then doubled.
    """
    identity = np.eye(rates.shape[-1])
    if clock == "discrete":
        return np.broadcast_to(identity, rates.shape)
    doublings = math.ceil(math.log2(max(rates.sum(axis=-1).max() * step / _SHORT_SPAN, 1)))
    halfway = exponential(rates * (step / 2 ** (doublings + 1)))
    matrix = halfway @ halfway
    occupancy = (identity + 4 * halfway + matrix) / 6
    for _ in range(doublings):
        occupancy, matrix = (occupancy + matrix @ occupancy) / 2, matrix @ matrix
    return occupancy


def matrices_after(rates: FloatArray, years: FloatArray, step: float, clock: str) -> FloatArray:
    """One chain's matrix over each span of years; on the discrete clock, over its whole steps.

    rates: (states, states); years: (spans,). Returns (spans, states, states).
    """
    if clock == "continuous":
        return exponential(rates * years[:, None, None])
    steps = np.floor(years / step + 1e-9)
    power = step_matrices(rates, step, clock)[None]
    matrices = np.tile(np.eye(len(rates)), (len(years), 1, 1))
    while steps.any():
        steps, odd = np.divmod(steps, 2)
        matrices[odd > 0] = matrices[odd > 0] @ power
        power = rows_normalised(power @ power)
    return matrices


def _with_stays(chances: FloatArray) -> FloatArray:
    """Put the chance of no move on the diagonal, in place."""
    np.minimum(chances, 1, out=chances)
    stays = np.maximum(1 - np.einsum("...ij->...i", chances), 0)
    np.einsum("...ii->...i", chances)[:] = stays
    return chances
