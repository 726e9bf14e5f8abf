"""The best equal interval, the best threshold on the risk, and a local search from both."""

from collections.abc import Callable
from functools import cache

import numpy as np

from dbn.physical.planning.life import FAILURE, INSPECTION, NEGLIGIBLE, Life, Times
from dbn.physical.planning.renewal import Strategy, Succession
from markov.common.arrays import FloatArray

NO_INSPECTION = Strategy((), ())
TRIALS = 12
"""How many values of an interval or a threshold are tried before closing in on the best."""
THRESHOLDS_A_DECADE, DECADES = 12, 6
MOST_ROUNDS = 4
WORTHWHILE = 1e-5
"""The search stops at savings below this share of the cost."""


def equal_intervals(succession: Succession, every: int) -> tuple[int, Strategy]:
    """The best number of steps between inspections, a multiple of `every`, and its strategy."""
    present, replacement = succession.present, succession.replacement
    times = [time for time in present.choices if time]

    def strategy(count: int) -> Strategy:
        """The first inspection comes after one interval, or at once if that is overdue."""
        later, ages = tuple(times[count - 1 :: count]), replacement.choices[count - 1 :: count]
        at_once = [Strategy((0, *later), ages)] if 0 in present.choices else []
        return min([Strategy(later, ages), *at_once], key=succession.cost)

    best = _least(lambda count: succession.cost(strategy(count)), 1, len(times) or 1, np.geomspace)
    return best * every, strategy(best)


def threshold(succession: Succession) -> tuple[float, Strategy]:
    """The best limit on the risk of failure from one choice to the next, and its strategy."""
    lives = succession.present, succession.replacement
    highest = max(NEGLIGIBLE, *(_greatest_risk(life) for life in lives))

    def limit(level: int) -> float:
        return highest * 10 ** (-level / THRESHOLDS_A_DECADE)

    @cache
    def strategy(level: int) -> Strategy:
        return Strategy(*(life.below_threshold(limit(level)) for life in lives))

    levels = THRESHOLDS_A_DECADE * DECADES
    best = _least(lambda level: succession.cost(strategy(level)), 1, levels, np.linspace)
    return limit(best), strategy(best)


def local_search(succession: Succession, *starts: Strategy) -> Strategy:
    """Improve the present component's times and a replacement's ages in turn, from each start."""
    best = min(NO_INSPECTION, *starts, key=succession.cost)
    for _ in range(MOST_ROUNDS):
        before = succession.cost(best)
        prices = succession.prices_of_times(best)
        tried = [best.times, *(start.times for start in starts)]
        best = best._replace(times=_best_times(succession.present, tried, prices))
        # Prices by age hold for small changes only, so the ages must prove themselves.
        prices = succession.prices_of_ages(best)
        tried = [best.ages, *(start.ages for start in starts)]
        other = best._replace(ages=_best_times(succession.replacement, tried, prices))
        best, starts = min(best, other, key=succession.cost), ()
        if succession.cost(best) >= before * (1 - 100 * WORTHWHILE):
            break
    return Strategy(*map(_reachable, (succession.present, succession.replacement), best))


def _reachable(life: Life, times: Times) -> Times:
    """Without the inspections that come after a certain repair or failure."""
    reached = life.events(times)[INSPECTION]
    return tuple(time for time in times if reached[time] > NEGLIGIBLE)


def _best_times(life: Life, starts: list[Times], prices: FloatArray) -> Times:
    """Move single inspections while that saves; then try one inspection more, and one fewer."""

    def cost(times: Times) -> float:
        return float((life.events(times) * prices).sum())

    @cache
    def settled(times: Times) -> Times:
        while cost(moved := life.moved(times, prices)) < cost(times) * (1 - WORTHWHILE):
            times = moved
        return min(times, moved, key=cost)

    best = min(map(settled, starts), key=cost)
    for direction in (1, -1):
        stride = direction
        while True:
            other = settled(_respaced(life, best, len(best) + stride))
            if cost(other) < cost(best) * (1 - WORTHWHILE):
                best, stride = other, stride + direction * (len(other) > 10)
            elif stride != direction:
                stride = direction
            else:
                break
    return best


def _respaced(life: Life, times: Times, count: int) -> Times:
    """Another number of inspections, spread over the life as these are."""
    if count < 1 or not life.choices:
        return ()
    knots, choices = [0, *times, life.length], np.array(life.choices)
    wanted = np.interp(np.linspace(0, 1, count + 2)[1:-1], np.linspace(0, 1, len(knots)), knots)
    return tuple(np.unique(choices[np.abs(choices - wanted[:, None]).argmin(axis=1)]).tolist())


def _greatest_risk(life: Life) -> float:
    """Without inspections: of failure from one choice to the next, given survival until then."""
    failed = life.events(())[FAILURE].cumsum()[sorted({0, *life.choices, life.length})]
    return float(np.max(np.diff(failed) / np.maximum(1 - failed[:-1], 1e-6)))


def _least(cost: Callable[[int], float], low: int, high: int, spacing: Callable) -> int:
    """The whole number of least cost: a few over the range, and then more around the best."""
    if high - low <= 2 * TRIALS:
        return min(range(low, high + 1), key=cost)
    tried = np.unique(np.round(spacing(low, high, TRIALS))).astype(int).tolist()
    at = tried.index(min(tried, key=cost))
    closer = _least(cost, tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)], spacing)
    return min(tried[at], closer, key=cost)
