"""The report on how far a panel can be trusted: leaving things out, and cross-validation."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from elicit import CrossValidation, DecisionMaker, Robustness
from lifecurve.plots import robustness as plots
from lifecurve.plots.items import number
from lifecurve.plots.panel import POOR_CALIBRATION
from lifecurve.results import Block, Figure, Method, Section, Table, Text
from lifecurve.sections.panel import WEIGHTS, counted, middle_name

# Moves of a target's median, as shares of its 90% interval.
SMALL_SHIFT, LARGE_SHIFT = 0.1, 0.25
# A share of splits this far from a half counts as a lead.
CLEAR_LEAD = 0.1


def describe(found: Robustness, maker: DecisionMaker, in_full: bool) -> tuple[Section, str]:
    """The section, and its verdict."""
    title = "Robustness of the panel"
    cases = found.scores[found.scores["decision_maker"] == maker.name]
    if cases.empty:
        verdict = "No seed item or expert was left out, so robustness is not known."
        return Section(title, [Text(verdict)]), verdict
    verdict = " ".join(_verdict(cases, maker))
    blocks: list[Block] = [Text(verdict, verdict=True)]
    if cases[["shift", "calibration"]].notna().any(axis=None):
        blocks.append(_removals(cases, maker, 30 if in_full else 12))
    if cases["removed_count"].max() > 1 and cases["calibration"].notna().any():
        reading = (
            "The whole range (thin), middle half (thick) and median of the scores over all sets of "
            "each size; the black line is the score with nothing left out."
        )
        blocks.append(Figure("robustness_spread", reading, partial(plots.spread, found, maker)))
    if in_full and cases["shift"].notna().any():
        blocks += _targets(found.quantiles, maker)
    return Section(title, blocks), verdict


def describe_cross_validation(found: CrossValidation, in_use: str) -> tuple[Section, str]:
    """The section, and its verdict on the decision maker in use, or else on global weights."""
    title, summary = "Cross-validation", found.summary
    name = "global" if in_use == "equal" else in_use
    own = summary[summary["decision_maker"] == name]
    if own.empty:
        verdict = f"No split leaves {WEIGHTS[name]} with a test item to be scored on."
        return Section(title, [Text(verdict, verdict=True)]), verdict
    wins, score, equal = own[["beats_equal", "combined", "equal_combined"]].mean()
    is_better = wins >= 0.5 + CLEAR_LEAD and score > equal
    is_worse = wins <= 0.5 - CLEAR_LEAD and score < equal
    finding = "better" if is_better else "worse" if is_worse else "not clearly better or worse"
    verdict = (
        f"On seed items that they were not derived from, {WEIGHTS[name]} are {finding} than equal "
        f"weights: they score higher in {wins:.0%} of the splits, with a mean combined score of "
        f"{number(score, 2)} against {number(equal, 2)}."
    )
    if is_worse and in_use != "equal":
        verdict += " Consider setting decision_maker to equal."
    explanation = (
        f"{cross_validation_method(found).description} Weights and cut-off come from the training "
        "items, and scores from the others. Every training size counts alike in the verdict. The "
        "splits share their items, so the share won is no test of significance."
    )
    reading = (
        "Above the dashed lines, weighting by performance pays off; all scores tend to rise to the "
        "right, where fewer test items make calibration more lenient."
    )
    if not found.is_exhaustive:
        reading += " Bars span two standard errors of the sample each way."
    figure = Figure("cross_validation", reading, partial(plots.cross_validation, found))
    return Section(title, [Text(verdict, verdict=True), Text(explanation), figure]), verdict


def cross_validation_method(found: CrossValidation) -> Method:
    splits, seeds = found.training.shape
    what = f"splits of the {seeds} seed items into training and test items"
    if found.is_exhaustive:
        return Method(f"All {splits:,} {what} were tried.", exact=True)
    error = found.summary["std_error"].max()
    description = f"A random sample of {splits:,} {what} was tried"
    if found.summary["std_error"].isna().any():
        return Method(f"{description}, too few to estimate its error.", exact=False)
    description += f"; the share won at a training size has a standard error of up to {error:.2g}."
    return Method(description, exact=False, error=float(error))


def _verdict(cases: pd.DataFrame, maker: DecisionMaker) -> Iterator[str]:
    most = cases.groupby("removed_kind", sort=False)["removed_count"].max()
    nouns = {"item": "seed item", "expert": "expert"}
    left_out = " or ".join(
        f"{'up to ' if count > 1 else ''}{counted(count, nouns[kind])}"
        for kind, count in most.items()
    )
    calibration, shift = cases["calibration"], cases["shift"].max()
    fails = maker.calibration >= POOR_CALIBRATION and not (calibration >= POOR_CALIBRATION).all()
    lost = cases[cases["items_lost"] > 0]
    finding = "fairly robust" if shift > SMALL_SHIFT else "robust"
    if fails or shift > LARGE_SHIFT or len(lost):
        finding = "sensitive"
    subject = "The pooled answers are" if shift >= 0 or len(lost) else "The pooled calibration is"
    yield f"{subject} {finding} to leaving out {left_out}."
    if shift > 0:
        worst = cases.loc[cases["shift"].idxmax()]
        yield (
            f"The largest move of a target's {middle_name(maker.panel)} is {shift:.0%} of its 90% "
            f"interval ({worst['shifted_item']}, without {plots.left_out(worst)})."
        )
    if calibration.notna().any():
        yield (
            f"Calibration ranges from {number(calibration.min(), 2)} (without "
            f"{plots.left_out(cases.loc[calibration.idxmin()])}) to {number(calibration.max(), 2)}."
        )
    if calibration.isna().any() and maker.calibration >= 0:
        first = cases[calibration.isna()].iloc[0]
        yield f"Without {plots.left_out(first)}, nobody with weight is left to be scored."
    elif len(lost):
        worst = lost.loc[lost["items_lost"].idxmax()]
        items = counted(worst["items_lost"], "item")
        yield f"Without {plots.left_out(worst)}, nobody with weight is left to answer {items}."


def _removals(cases: pd.DataFrame, maker: DecisionMaker, rows: int) -> Figure:
    """Of each kind and size, the sets that move the targets most, or lower calibration most."""
    kinds = ["removed_kind", "removed_count"]
    ranked = cases.round({"shift": 9}).sort_values(
        ["shift", "calibration"], ascending=[False, True]
    )
    places = ranked.groupby(kinds).cumcount()
    shown = ranked[places.rank(method="first") <= rows]
    shown = shown.sort_values(kinds, ascending=[False, True], kind="stable")
    reading = (
        f"The decision maker with {WEIGHTS[maker.name]} when seed items (blue) or experts (orange) "
        "are left out; black lines mark its scores with nothing left out."
    )
    if len(shown) < len(cases):
        reading += f" These are the worst {len(shown)} of {len(cases):,} cases, by kind and size."
    size = (9, 0.9 + 0.17 * len(shown))
    return Figure("robustness", reading, partial(plots.removals, shown, maker), size)


def _targets(quantiles: pd.DataFrame, maker: DecisionMaker) -> list[Block]:
    panel, middle = maker.panel, middle_name(maker.panel)
    rows = quantiles[
        (quantiles["decision_maker"] == maker.name)
        & (quantiles["quantile"] == panel.level_names[panel.middle])
    ].sort_values("shift", ascending=False)
    order = rows["item"].unique()
    moves = rows.pivot(index="item", columns="removed_kind", values="shift").loc[order[:25]]
    reading = (
        f"How far the {middle} of a target can move, for {len(moves)} of "
        f"{counted(len(order), 'target item')}; below {SMALL_SHIFT:.0%} is little, and above "
        f"{LARGE_SHIFT:.0%} much."
    )
    figure = Figure(
        "robustness_targets",
        reading,
        lambda canvas: plots.target_moves(moves, canvas.subplots()),
        (9, 1 + 0.2 * len(moves)),
    )
    table = pd.DataFrame(
        {
            "Item": rows["item"],
            "Left out": rows["removed_kind"] + "s",
            middle.capitalize(): rows["value"],
            "Lowest": rows["lowest"],
            "Lowest without": rows["lowest_without"].str.replace(";", ", "),
            "Highest": rows["highest"],
            "Highest without": rows["highest_without"].str.replace(";", ", "),
            "Move": rows["shift"],
        }
    )
    caption = f"The extremes of each target's {middle}, and what has to be left out to reach them."
    return [figure, Table(table, caption, {"Move": ".0%"}, shown=15, searchable=True)]
