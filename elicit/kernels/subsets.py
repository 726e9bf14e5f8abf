"""Sets of items or experts, as rows of a boolean matrix, and working through them in batches."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from elicit.arrays import BoolArray

Progress = Callable[[int, int], None]


class Tally:
    """Tells a `progress` callback how much of the work is done."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self.done, self.total, self.progress = 0, total, progress

    def batches(self, count: int, size: int) -> Iterator[slice]:
        """Slices that cover `count` rows, each counted as done when the next is asked for."""
        for start in range(0, count, size):
            yield slice(start, start + size)
            self.done += min(size, count - start)
            if self.progress:
                self.progress(self.done, self.total)


def all_of_size(members: int, size: int) -> BoolArray:
    """(subsets, members): every way to choose `size` of them."""
    chosen = np.array(list(combinations(range(members), size)), dtype=np.intp)
    subsets = np.zeros((len(chosen), members), dtype=bool)
    np.put_along_axis(subsets, chosen, True, axis=-1)
    return subsets


def sample_of_size(members: int, size: int, count: int, rng: np.random.Generator) -> BoolArray:
    """`count` different ways to choose `size` members, all equally likely; or all there are."""
    possible = math.comb(members, size)
    if possible <= count:
        return all_of_size(members, size)
    if possible <= 2 * count:
        return rng.choice(all_of_size(members, size), count, replace=False)
    subsets = np.zeros((0, members), dtype=bool)
    while missing := count - len(subsets):
        drawn = rng.permuted(np.tile(np.arange(members) < size, (missing, 1)), axis=-1)
        subsets = np.unique(np.concatenate([subsets, drawn]), axis=0)
    return subsets
