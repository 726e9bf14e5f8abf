"""What a facilitator should hear about a panel before trusting its scores."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from elicit.errors import PanelWarning, TieWarning, listing
from elicit.inputs.panel import Panel, name_answers
from elicit.kernels.ranges import TIE_SHARE
from elicit.kernels.thresholds import LARGE_SHIFT, NOTABLE_CHANGE
from elicit.pooling.assessments import Assessments
from elicit.pooling.borderline import on_a_quantile, shares_if_above
from elicit.pooling.weighting import Scheme

if TYPE_CHECKING:
    from elicit.makers import DecisionMaker


def on_scores(
    assessments: Assessments, maker: "DecisionMaker", rivals: Mapping[str, Scheme]
) -> list[str]:
    """The caveats on a decision maker's scores.

    rivals: the ways of weighting from which `maker` was chosen for its score.
    """
    panel = maker.panel
    if not panel.seeds_answered.any():
        return []
    messages = [_unscored_experts(panel), _few_seed_answers(panel)]
    if panel.calibration_score == "chi2":
        messages.append(_borderline(assessments, maker, rivals))
    else:
        messages += [_idle_power(panel), _on_an_end(panel, assessments)]
    return [message for message in messages if message]


def on_items(makers: Mapping[str, "DecisionMaker"], in_use: "DecisionMaker") -> list[str]:
    return [*_gaps(in_use.panel, makers), *_missed_totals(in_use)]


def warn_of(panel: Panel, assessments: Assessments, messages: Sequence[str]) -> None:
    """Issue the warnings, and one for equal quantiles, on behalf of the caller's caller."""
    if assessments.tied.any():
        ties = (
            "Quantiles that equal each other or an end of their range are moved apart by at most "
            f"{TIE_SHARE:.2%} of that range: {name_answers(panel, assessments.tied)}. "
            "Ask for distinct quantiles."
        )
        warnings.warn(ties, TieWarning, stacklevel=3)
    for message in messages:
        warnings.warn(message, PanelWarning, stacklevel=3)


def _unscored_experts(panel: Panel) -> str:
    counts = panel.seeds_answered
    if counts.all():
        return ""
    return (
        f"No seed item was answered by {_experts(np.array(panel.experts)[counts == 0])}, so they "
        "have no score and no performance weight. Ask them the seed questions."
    )


def _few_seed_answers(panel: Panel) -> str:
    counts = panel.seeds_answered
    short = [row for row in np.argsort(counts, kind="stable") if 0 < counts[row] < counts.max()]
    if not short:
        return ""
    names = _experts(f"{panel.experts[row]} ({counts[row]})" for row in short)
    effect = "A test on fewer items is easier to pass, so their calibration is flattered."
    if panel.calibration_score == "chi2":
        effect = (
            f"Every calibration score is therefore a test on only {counts[short[0]]}, which tells "
            "good from poor less sharply."
        )
    return (
        f"Fewer than {counts.max()} seed items were answered by {names}. {effect} Ask for the "
        "missing answers before the true values are shown, or leave out whoever answered fewest."
    )


def _borderline(
    assessments: Assessments, maker: "DecisionMaker", rivals: Mapping[str, Scheme]
) -> str:
    cases, shares = on_a_quantile(assessments), maker.shares.to_numpy()
    if not cases.any():
        return ""
    ways = {"Counted in the bin above": 1.0, "Split between the two bins": 0.5}
    others = np.array([shares_if_above(assessments, rivals, share) for share in ways.values()])
    # A fixed cut-off may then pass nobody.
    others = np.nan_to_num(others)
    changes = np.abs(others - shares).round(9)
    way, row = np.unravel_index(changes.argmax(), changes.shape)
    if changes[way, row] < NOTABLE_CHANGE:
        return ""
    # That expert's own cases come first.
    places = sorted(np.argwhere(cases).tolist(), key=lambda place: place[0] != row)
    named = [f"{maker.panel.experts[who]} on {maker.panel.items[what].id}" for who, what in places]
    return (
        "A realization that equals a quantile counts in the bin below, and here that changes the "
        f"weights. {[*ways][way]}, it would give expert {maker.panel.experts[row]} "
        f"{others[way, row]:.0%} instead of {shares[row]:.0%}. The cases are {listing(named)}. "
        "Give a rounded realization more digits, or compare the other calibration scores, which "
        "have no bins."
    )


def _idle_power(panel: Panel) -> str:
    if panel.calibration_power == 1:
        return ""
    return (
        f"The calibration power of {panel.calibration_power:g} is not used, since it belongs to "
        f"the score chi2 and not to {panel.calibration_score}. Set it to 1, or use chi2."
    )


def _on_an_end(panel: Panel, assessments: Assessments) -> str:
    cases = np.isin(assessments.realized, (0, 1))
    if panel.calibration_score != "ad" or not cases.any():
        return ""
    return (
        f"The realization lies on the very end of the range of {name_answers(panel, cases)}. The "
        "score ad takes that as all but impossible, whatever was answered. Use another score."
    )


def _gaps(panel: Panel, makers: Mapping[str, "DecisionMaker"]) -> list[str]:
    lacking: dict[tuple[str, ...], list[str]] = {}
    for name, maker in makers.items():
        if missing := tuple(item for item in panel.item_ids if item not in maker):
            lacking.setdefault(missing, []).append(name)
    return [
        f"Nobody with weight answered {listing(items)}, so there are no quantiles under "
        f"{listing(names)} weights. Ask for the missing answers."
        for items, names in lacking.items()
    ]


def _missed_totals(maker: "DecisionMaker") -> Iterator[str]:
    for total in maker.panel.totals:
        parts = maker.totals[maker.totals["group"] == total.name]
        if parts.empty:
            yield (
                f"An item of '{total.name}' has no pooled distribution, so the others are drawn "
                "without regard to their total. Ask for the missing answers."
            )
        elif (shifts := parts["shift"].abs()).max() > LARGE_SHIFT:
            worst = parts.loc[shifts.idxmax()]
            yield (
                f"The pooled medians of '{total.name}' sum to {parts['median_alone'].sum():.4g}, "
                f"far from {total.total:g}. To reach that total, the median of {worst['item']} "
                f"moves from {worst['median_alone']:.3g} to {worst['50%']:.3g} in joint draws. "
                "Check the total and its unit, or ask the experts again."
            )


def _experts(names: Iterable[str]) -> str:
    names = list(names)
    return f"{'experts' if len(names) > 1 else 'expert'} {listing(names)}"
