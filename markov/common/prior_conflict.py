"""Whether data contradict a prior, judged by where the posterior median lies in it."""

AGREE, CONFLICT, BEYOND = "agree", "conflict", "beyond range"
CONFLICT_TAIL, BEYOND_TAIL = 0.05, 0.005


def prior_verdict(percentile: float) -> str:
    """A conflict outside the prior's 90% interval; at its very end, the data lie beyond its range.

    percentile: of the posterior median in the prior, from 0 to 1.

    >>> prior_verdict(0.5), prior_verdict(0.97), prior_verdict(0.001)
    ('agree', 'conflict', 'beyond range')
    """
    tail = min(percentile, 1 - percentile)
    if tail < BEYOND_TAIL:
        return BEYOND
    return CONFLICT if tail < CONFLICT_TAIL else AGREE
