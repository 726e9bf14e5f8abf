"""Invented panels for tests."""

import numpy as np
from hypothesis import strategies as st

from elicit import Item, Panel

LEVELS = (0.05, 0.5, 0.95)
NO_ANSWER = [np.nan] * 3
SCORES = ["calibration", "information_seeds", "information_all"]


def random_panel(seed, experts=4, seeds=6, targets=2, levels=LEVELS, missing=0.0, coarse=False):
    """Both scales, with and without bounds. Coarse answers tie with each other and the truth."""
    rng = np.random.default_rng(seed)
    shape = (experts, seeds + targets)
    spread = rng.uniform(0.4, 2.5, (experts, 1, 1))
    answers = rng.normal(size=(*shape, 1)) + spread * np.sort(
        rng.normal(size=(*shape, len(levels)))
    )
    truths = rng.normal(size=shape[1])
    if coarse:
        answers, truths = answers.round(), truths.round()
    items = []
    for column, truth in enumerate(truths):
        scale = rng.choice(["uniform", "log"])
        unscaled = np.exp if scale == "log" else np.asarray
        lower = min(answers[:, column].min(), truth) - (0 if coarse else 0.05)
        answers[:, column] = unscaled(answers[:, column])
        realization = unscaled(truth) if column < seeds else None
        bound = unscaled(lower) if rng.random() < 0.3 else None
        items.append(Item(f"Q{column}", str(scale), realization, bound))
    absent = rng.random(shape) < missing
    absent[:2, :2] = False
    # A lone answer of one quantile would span no range.
    absent[:2] &= len(levels) > 1
    answers[absent, 0] = np.nan
    names = [f"E{row}" for row in range(experts)]
    overshoot, power = rng.choice([0.1, 0.3]), rng.choice([1, 0.5])
    return Panel(names, items, levels, answers, rng.uniform(0.1, 1, experts), overshoot, power)


def any_panel(coarse=False):
    return st.builds(
        random_panel,
        st.integers(0, 10_000),
        experts=st.integers(2, 4),
        seeds=st.integers(2, 5),
        targets=st.integers(0, 2),
        levels=st.sampled_from([LEVELS, (0.1, 0.25, 0.5, 0.75, 0.9), (0.2, 0.7), (0.5,)]),
        missing=st.sampled_from([0, 0.4]),
        coarse=st.just(coarse),
    )


def with_bin_counts(*counts):
    """Experts A, B, ... whose realizations fall so often in each of the four bins."""
    in_bin = [[1, 2, 3], [-1, 1, 2], [-2, -1, 1], [-3, -2, -1]]
    seeds = max(map(sum, counts))
    answers = [
        [*np.repeat(in_bin, own, axis=0), *[NO_ANSWER] * (seeds - sum(own))] for own in counts
    ]
    items = [Item(f"S{number}", realization=0) for number in range(seeds)]
    return Panel("ABCDEFG"[: len(counts)], items, LEVELS, answers)
