"""From a forecast's outlook and a plan's terms to the arrays of the planning problem."""

import math
from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from dbn.network.queries.outlook import Outlook
from dbn.planning.kernels.policies import Choices, best_policy, waits
from dbn.planning.kernels.problem import Assets, Problem
from markov.common.arrays import FloatArray, IntArray

UNCHANGED = -1


class Years(NamedTuple):
    """(D, G, H, H) a year's move for each group: in each year of the plan, and ever after."""

    moves: list[FloatArray]
    lasting: FloatArray


def yearly(outlook: Outlook, count: int, draws: int) -> Years:
    """A year is the product of the steps, and the parts of steps, that fall in it."""
    step, period_of = outlook.step, outlook.period_of

    @cache
    def product(parts: tuple[tuple[int, float], ...]) -> FloatArray:
        each = [
            _part(outlook.matrices[:draws, period], share, outlook.is_continuous)
            for period, share in parts
        ]
        moves = reduce(np.matmul, each)
        return np.broadcast_to(moves, (draws, *moves.shape[1:]))

    def year(at: int) -> FloatArray:
        begin, end = round(at / step, 9), round((at + 1) / step, 9)
        shares: dict[int, float] = {}
        for one in range(math.floor(begin), math.ceil(end)):
            period = int(period_of[min(one, len(period_of) - 1)])
            shares[period] = shares.get(period, 0) + min(end, one + 1) - max(begin, one)
        return product(tuple((period, round(share, 7)) for period, share in shares.items()))

    return Years([year(at) for at in range(count)], year(math.ceil(len(period_of) * step)))


def _part(moves: FloatArray, share: float, is_continuous: np.ndarray) -> FloatArray:
    """(D, G, H, H) to a power, by the binomial series.

    On the discrete clock a power need not exist. The series' first term keeps the mean times.
    """
    whole, part = divmod(share, 1)
    power = np.linalg.matrix_power(moves, int(whole))
    if not part:
        return power
    change = moves - np.eye(moves.shape[-1])
    term = part * change
    root = np.eye(moves.shape[-1]) + term
    term = term * is_continuous[:, None, None]
    for order in range(1, 2000):
        if np.abs(term).max() < 1e-12:
            break
        term = term @ change * (part - order) / (order + 1)
        root += term
    root = np.maximum(root, 0)
    return power @ (root / root.sum(axis=-1, keepdims=True))


def class_moves(outlook: Outlook, years: Years) -> FloatArray:
    """(D, C, H, H) the first year's move of each class's average unit of size."""
    weights = np.eye(outlook.class_of.max() + 1)[:, outlook.class_of]
    weights = weights * np.bincount(outlook.group_of, outlook.sizes)
    return np.einsum("cg,dgij->dcij", weights / weights.sum(axis=1, keepdims=True), years.moves[0])


class Kinds(NamedTuple):
    """Assets of one group that are built or repaired in the same years.

    kind_of: (N,). group_of: (K,). restarts: (K, T) the state after each year, or UNCHANGED.
    """

    kind_of: IntArray
    group_of: IntArray
    restarts: IntArray


def kinds_of(outlook: Outlook, years: int) -> Kinds:
    """What is listed for a time within a year shows at the start of the next."""
    events = outlook.restarts.sort_values("step")
    year = np.ceil(np.round(events["step"].to_numpy() * outlook.step, 9)).astype(np.intp) - 1
    events = events.assign(year=year)[year < years]
    row_of, assets = pd.factorize(events["asset"])
    rows = np.full((len(assets) + 1, years), UNCHANGED, dtype=np.int16)
    rows[row_of + 1, events["year"]] = events["state"]
    schedules, schedule_of_row = np.unique(rows, axis=0, return_inverse=True)
    schedule_of = np.zeros(len(outlook.group_of), dtype=np.intp)
    schedule_of[assets] = schedule_of_row.ravel()[1:]
    keys, kind_of = np.unique(outlook.group_of * len(schedules) + schedule_of, return_inverse=True)
    return Kinds(kind_of, keys // len(schedules), schedules[keys % len(schedules)])


def assemble(outlook: Outlook, years: Years, by_class: Choices, policy: IntArray) -> Problem:
    """With no money. policy: (C, H).

    Assets that are not built yet wait in a last state of their own, which costs nothing.
    """
    kinds, draws = kinds_of(outlook, len(years.moves)), len(years.lasting)
    by_group = by_class.take(outlook.class_of)
    final = best_policy(by_group, waits(by_group, years.lasting), sees_all=True).cost
    choices, final = by_group.take(kinds.group_of), final[:, kinds.group_of]
    policy = policy[outlook.class_of[kinds.group_of]]
    beliefs, belief_of = outlook.beliefs[:draws], outlook.belief_of
    is_waiting = not outlook.exists.all()
    if is_waiting:
        choices = _with_waiting(choices)
        final, policy, beliefs = _longer(final), _longer(policy), _longer(beliefs)
        beliefs = np.pad(beliefs, [(0, 0), (0, 1), (0, 0)])
        beliefs[:, -1, -1] = 1
        belief_of = np.where(outlook.exists, belief_of, beliefs.shape[1] - 1)

    entered = np.eye(len(choices.state_of))[choices.first_phases]
    moves, made = [], {}
    for wear, restart in zip(years.moves, kinds.restarts.T, strict=True):
        if (key := (id(wear), restart.tobytes())) not in made:
            made[key] = _staying(wear[:, kinds.group_of]) if is_waiting else wear[:, kinds.group_of]
            made[key][:, restart != UNCHANGED] = entered[restart[restart != UNCHANGED], None]
        moves.append(made[key])
    assets = Assets(outlook.sizes, kinds.kind_of, belief_of, beliefs, np.ones_like(belief_of))
    return Problem(choices, moves, final, policy, np.zeros(len(moves)), assets)


def _with_waiting(choices: Choices) -> Choices:
    costs = _longer(choices.costs)
    costs[:, :, 1:, -1] = np.inf
    return replace(
        choices,
        state_of=np.append(choices.state_of, choices.state_of[-1] + 1),
        costs=costs,
        effects=_staying(choices.effects),
        state_costs=_longer(choices.state_costs),
    )


def _longer(by_state: np.ndarray) -> np.ndarray:
    return np.pad(by_state, [(0, 0)] * (by_state.ndim - 1) + [(0, 1)])


def _staying(moves: FloatArray) -> FloatArray:
    """With one more state, which nothing enters or leaves."""
    wider = np.pad(moves, [(0, 0)] * (moves.ndim - 2) + [(0, 1), (0, 1)])
    wider[..., -1, -1] = 1
    return wider
