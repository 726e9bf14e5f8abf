"""What a facilitator should hear about a panel before trusting its scores."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from elicit.distributions.piecewise import Distribution
from elicit.errors import PanelWarning, TieWarning, listing
from elicit.inputs.panel import Panel, name_answers
from elicit.kernels.ranges import TIE_SHARE
from elicit.pooling.assessments import Assessments


def warn_of(
    panel: Panel, assessments: Assessments, makers: Mapping[str, Mapping[str, Distribution]]
) -> None:
    """Issue every warning that applies, on behalf of the caller's caller."""
    if assessments.tied.any():
        ties = (
            "Quantiles that equal each other or an end of their range are moved apart by at most "
            f"{TIE_SHARE:.2%} of that range: {name_answers(panel, assessments.tied)}. "
            "Ask for distinct quantiles."
        )
        warnings.warn(ties, TieWarning, stacklevel=3)
    messages = [unscored_experts(panel), few_seed_answers(panel), *_gaps(panel, makers)]
    for message in filter(None, messages):
        warnings.warn(message, PanelWarning, stacklevel=3)


def unscored_experts(panel: Panel) -> str:
    counts = panel.seeds_answered
    if counts.all() or not counts.any():
        return ""
    return (
        f"No seed item was answered by {_experts(np.array(panel.experts)[counts == 0])}, so they "
        "have no score and no performance weight. Ask them the seed questions."
    )


def few_seed_answers(panel: Panel) -> str:
    """Calls out whoever answered fewer seed items than others: the least count is everyone's N."""
    counts = panel.seeds_answered
    short = [row for row in np.argsort(counts, kind="stable") if 0 < counts[row] < counts.max()]
    if not short:
        return ""
    names = _experts(f"{panel.experts[row]} ({counts[row]})" for row in short)
    return (
        f"Fewer than {counts.max()} seed items were answered by {names}. Every calibration score "
        f"is therefore a test on only {counts[short[0]]}, which tells good from poor less sharply. "
        "Ask for the missing answers before the true values are shown, or leave out whoever "
        "answered fewest."
    )


def _gaps(panel: Panel, makers: Mapping[str, Mapping[str, Distribution]]) -> list[str]:
    lacking: dict[tuple[str, ...], list[str]] = {}
    for name, maker in makers.items():
        if missing := tuple(item for item in panel.item_ids if item not in maker):
            lacking.setdefault(missing, []).append(name)
    return [
        f"Nobody with weight answered {listing(items)}, so there are no quantiles under "
        f"{listing(names)} weights. Ask for the missing answers."
        for items, names in lacking.items()
    ]


def _experts(names: Iterable[str]) -> str:
    names = list(names)
    return f"expert{'s' * (len(names) > 1)} {listing(names)}"
