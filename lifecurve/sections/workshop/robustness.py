"""The report on how far a panel can be trusted: leaving things out, and cross-validation."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from elicit import CrossValidation, DecisionMaker, RandomExperts, Robustness
from elicit.kernels.thresholds import LARGE_SHIFT, SMALL_SHIFT
from lifecurve.formatting import counted
from lifecurve.plots import robustness as plots
from lifecurve.plots.sketch import number
from lifecurve.results import Block, Graphs, Method, Section, Table, Text
from lifecurve.sections.workshop.panel_words import WEIGHTS, middle_name

STATISTICS = {"mean": "Mean", "sd": "Standard deviation", "max": "Highest", "min": "Lowest"}


def describe(robustness: Robustness, maker: DecisionMaker, in_full: bool) -> tuple[Section, str]:
    """The section, and its verdict."""
    title = "Robustness of the panel"
    cases = robustness.scores[robustness.scores["decision_maker"] == maker.name]
    if cases.empty:
        verdict = "No seed item or expert was left out, so robustness is not known."
        return Section(title, [Text(verdict)]), verdict
    verdict = " ".join(_verdict(cases, maker, robustness.verdicts[maker.name]))
    blocks: list[Block] = [Text(verdict, verdict=True)]
    if cases[["shift", "calibration"]].notna().any(axis=None):
        blocks.append(_removals(cases, maker, 30 if in_full else 12))
    if cases["removed_count"].max() > 1 and cases["calibration"].notna().any():
        reading = (
            "The median (line), middle half (darker) and whole range (lighter) of the scores over "
            "all sets of each size."
        )
        blocks.append(
            Graphs.single("robustness_spread", reading, partial(plots.spread, robustness, maker))
        )
    if in_full and cases["shift"].notna().any():
        blocks += _targets(robustness.quantiles, maker)
    return Section(title, blocks), verdict


def describe_cross_validation(validation: CrossValidation, in_use: str) -> tuple[Section, str]:
    """The section, and its verdict on the decision maker in use, or else on global weights."""
    title, verdicts = "Cross-validation", validation.verdicts.set_index("decision_maker")
    name = "global" if in_use == "equal" else in_use
    if name not in verdicts.index:
        verdict = f"No split leaves {WEIGHTS[name]} with a test item to be scored on."
        return Section(title, [Text(verdict, verdict=True)]), verdict
    wins, score, equal, judged = verdicts.loc[name]
    finding = "not clearly better or worse" if judged == "unclear" else judged
    verdict = (
        f"On seed items that they were not derived from, {WEIGHTS[name]} are {finding} than equal "
        f"weights: they score higher in {wins:.0%} of the splits, with a mean combined score of "
        f"{number(score, 2)} against {number(equal, 2)}."
    )
    if judged == "worse" and in_use != "equal":
        verdict += " Consider setting decision_maker to equal."
    explanation = (
        f"{cross_validation_method(validation).description} Weights and cut-off come from the "
        "training items, and scores from the others. Every training size counts alike in the "
        "verdict. The splits share their items, so the share won is no test of significance."
    )
    reading = (
        "Above the dashed lines, weighting by performance pays off. Compare at one training size "
        "only, since fewer test items make calibration more lenient."
    )
    if not validation.is_exhaustive:
        reading += " Bands span two standard errors of the sample each way."
    figure = Graphs.single("cross_validation", reading, partial(plots.cross_validation, validation))
    return Section(title, [Text(verdict, verdict=True), Text(explanation), figure]), verdict


def cross_validation_method(validation: CrossValidation) -> Method:
    splits, seeds = validation.training.shape
    what = f"splits of the {seeds} seed items into training and test items"
    if validation.is_exhaustive:
        return Method(f"All {splits:,} {what} were tried.", exact=True)
    error = validation.summary["std_error"].max()
    description = f"A random sample of {splits:,} {what} was tried"
    if validation.summary["std_error"].isna().any():
        return Method(f"{description}, too few to estimate its error.", exact=False)
    description += f"; the share won at a training size has a standard error of up to {error:.2g}."
    return Method(description, exact=False, error=float(error))


def describe_random_experts(test: RandomExperts) -> tuple[Section, str]:
    """The section, and its verdict."""
    rows = test.summary.set_index("statistic")
    finding = (
        "The experts differ in calibration by more than chance"
        if test.experts_differ
        else "Chance could explain the experts' differences in calibration"
    )
    verdict = (
        f"{finding}: the best of them beats the best of {rows['share']['max']:.1%} of the panels "
        "whose answers were shuffled, and 95% counts as clear."
    )
    table = pd.DataFrame(
        {
            "Of the calibration scores": rows.index.map(STATISTICS),
            "Real panel": rows["real"],
            "Median shuffle": rows["shuffled_median"],
            "Shuffles less extreme": rows["share"],
        }
    )
    caption = (
        "For each seed item apart, the answers were shuffled among the experts. If some experts "
        "are really better than others, most shuffles have a lower mean, spread and highest score, "
        "and a higher lowest one; if none is, the shares lie anywhere from 0 to 100%."
    )
    blocks: list[Block] = [
        Text(verdict, verdict=True),
        Table(table, caption, {"Shuffles less extreme": ".1%"}),
    ]
    return Section("Random experts", blocks), verdict


def random_experts_method(test: RandomExperts) -> Method:
    error = float(test.summary["std_error"].max())
    description = (
        f"The answers were shuffled {len(test.shuffles):,} times; a share has a standard error of "
        f"up to {error:.2g}."
    )
    return Method(description, exact=False, error=error)


def _verdict(cases: pd.DataFrame, maker: DecisionMaker, finding: str) -> Iterator[str]:
    most = cases.groupby("removed_kind", sort=False)["removed_count"].max()
    nouns = {"item": "seed item", "expert": "expert"}
    left_out = " or ".join(
        f"{'up to ' if count > 1 else ''}{counted(count, nouns[kind])}"
        for kind, count in most.items()
    )
    calibration, shift = cases["calibration"], cases["shift"].max()
    lost = cases[cases["items_lost"] > 0]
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


def _removals(cases: pd.DataFrame, maker: DecisionMaker, rows: int) -> Graphs:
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
    return Graphs.single("robustness", reading, partial(plots.removals, shown, maker))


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
    figure = Graphs.single("robustness_targets", reading, partial(plots.target_moves, moves))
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
