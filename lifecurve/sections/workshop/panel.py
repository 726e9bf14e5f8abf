"""The report on the experts' scores, and on how they depend on the test of calibration."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from elicit import DecisionMaker, Panel, Scoreboard
from elicit.errors import listing
from elicit.kernels.thresholds import NOTABLE_WEIGHT
from lifecurve.formatting import counted
from lifecurve.plots.rows import Measure, row_chart
from lifecurve.plots.sketch import Sketch, number
from lifecurve.plots.style import BLUE, INK
from lifecurve.results import Block, Graphs, Notes, Section, Table, Text
from lifecurve.sections.workshop.panel_words import DOT, TESTS, WEIGHTS

_DISTANCE = (
    "Distance is how far an expert's answers lie from the equal-weight pool, over all items: "
    "0 for the same."
)


def describe(board: Scoreboard, distances: pd.DataFrame, with_graph: bool = True) -> Section:
    """The section on the experts' scores.

    distances: of each expert from the equal-weight pool.
    """
    panel, title = board.panel, "The experts' scores"
    if not panel.seeds_answered.any():
        verdict = f"{headline(board.in_use)} No seed item has an answer to test them on."
        table = distances[["expert", "all"]].set_axis(["Expert", "Distance"], axis="columns")
        blocks: list[Block] = [Text(verdict, verdict=True), Text(assumptions(panel))]
        return Section(title, [*blocks, Table(table, _DISTANCE, {"Distance": ".2f"}, len(table))])
    blocks = [Text(" ".join(_verdict(board)), verdict=True), Text(assumptions(panel))]
    if board.doubts:
        blocks.append(Notes(board.doubts))
    if with_graph:
        reading = (
            "Calibration says how well the true values agree with the stated uncertainty (left of "
            "the red line is poor), information how narrow the answers are; experts are blue, "
            "and the decision makers that pool them black."
        )
        blocks.append(Graphs.single("scores", reading, partial(_scores_graph, board)))
    return Section(title, [*blocks, _scores_table(board, distances)])


def headline(maker: DecisionMaker) -> str:
    panel = maker.panel
    pooled = f"{counted(len(panel.experts), 'expert')}, pooled with {WEIGHTS[maker.name]}"
    if math.isnan(maker.calibration):
        return f"{pooled} and not scored."
    test = "" if panel.calibration_score == "chi2" else f" ({TESTS[panel.calibration_score]})"
    return (
        f"{pooled}: calibration {number(maker.calibration, 2)}{test}, "
        f"information {maker.information_seeds:.2f}."
    )


def assumptions(panel: Panel) -> str:
    """The settings on which the scores and the pooled distributions rest."""
    ranges = (
        f"Each item's range reaches past the answers by an overshoot of {100 * panel.overshoot:g}%."
    )
    if not (answered := panel.seeds_answered[panel.seeds_answered > 0]).size:
        return ranges
    test = f"Calibration is the {TESTS[panel.calibration_score]} test"
    if panel.calibration_score != "chi2":
        return f"{test} on each expert's own seed items, and has no calibration power. {ranges}"
    seeds = counted(int(answered.min()), "seed item")
    return f"{test} on {seeds}, with a calibration power of {panel.calibration_power:g}. {ranges}"


def describe_comparison(comparison: pd.DataFrame, panel: Panel) -> Section:
    """The section on how the ranking depends on the score.

    comparison: as `elicit.compare_scores` gives it.
    """
    scored = comparison.dropna(subset="rank")
    first = scored[scored["rank"] == 1].groupby("score", sort=False)["expert"].agg(listing)
    tests = first.index.map(TESTS).groupby(first.to_numpy())
    verdict = f"{first.iloc[0]} ranks first under all five tests of calibration."
    if len(tests) > 1:
        leaders = "; ".join(f"{who} under {', '.join(tests[who])}" for who in first.unique())
        verdict = f"Who ranks first depends on the test of calibration: {leaders}."
    cells = [
        f"#{rank}\N{EM SPACE}{number(calibration, 2)}"
        + (f" ({weight:.0%})" if weight >= 0.005 else "")
        for rank, calibration, weight in scored[["rank", "calibration", "weight"]].to_numpy()
    ]
    order = scored[scored["score"] == panel.calibration_score].sort_values("rank", kind="stable")
    table = scored.assign(cell=cells).pivot(index="expert", columns="score", values="cell")
    table = table.loc[order["expert"], list(TESTS)].rename(columns=TESTS)
    caption = (
        "Under each test: the expert's rank by combined score, their calibration, and in brackets "
        "any global weight. Chi-square counts the true values between the quantiles. The "
        "others use where exactly each one fell, and CRPS does not hold wide ranges against "
        "anyone. The setting calibration_score chooses one; choose it before you see who wins."
    )
    shown = Table(table.reset_index(names="Expert"), caption, shown=len(table))
    return Section("Other calibration scores", [Text(verdict), shown])


def _verdict(board: Scoreboard) -> Iterator[str]:
    maker = board.in_use
    yield headline(maker)
    yield from _rivals(board)
    weighted = maker.shares[maker.shares >= NOTABLE_WEIGHT]
    if maker.shares.max() > 1 - NOTABLE_WEIGHT:
        yield f"The weight goes to expert {weighted.idxmax()} alone."
    elif weighted.max() > weighted.min() + NOTABLE_WEIGHT:
        yield (
            f"Expert {weighted.idxmax()} has most weight ({weighted.max():.0%}), of "
            f"{len(weighted)} who have {NOTABLE_WEIGHT:.0%} or more."
        )
    if board.passed_over:
        yield (
            f"A calibration below the cut-off of {number(maker.alpha, 3)} earns no weight, even "
            f"where it is acceptable, as for {listing(board.passed_over)}."
        )
    yield from board.cautions


def _rivals(board: Scoreboard) -> Iterator[str]:
    """The pool's combined score, beside any that is higher, and that of equal weights."""
    maker, combined = board.in_use, board.experts["combined"]
    is_beaten = board.better_expert is not None
    numeral = partial(number, digits=3 if is_beaten else 2)
    rival = board.makers["equal"] if board.best is maker else board.best
    beside = "" if rival is maker else f"; {WEIGHTS[rival.name]} reach {numeral(rival.combined)}"
    score = f"combined score of {numeral(maker.combined)}{beside}"
    if board.best is not maker:
        yield f"The settings choose this way of pooling, with a {score}."
    elif is_beaten:
        yield f"The pool has a {score}."
    else:
        yield f"No other way of pooling, and no expert alone, beats its {score}."
    if is_beaten:
        yield (
            f"Expert {board.better_expert} alone scores higher than the pool, "
            f"with {numeral(combined.max())}."
        )


def _best_first(board: Scoreboard) -> pd.DataFrame:
    return board.scores.sort_values(["kind", "combined"], ascending=False, kind="stable")


def _scores_graph(board: Scoreboard) -> Sketch:
    scores, name = _best_first(board), board.in_use.name
    measures = [
        Measure("Calibration", "p-value, log scale", scores["calibration"], "calibration"),
        Measure("Information", "relative entropy", scores["information_seeds"]),
        Measure("Weight", f"share in the pool '{name}'", scores[f"weight_{name}"], "shares"),
    ]
    colours = np.where(scores["kind"] == "expert", BLUE, INK).tolist()
    return row_chart(scores["name"].tolist(), colours, measures)


def _scores_table(board: Scoreboard, distances: pd.DataFrame) -> Table:
    scores, counts = board.scores, board.bin_counts
    is_expert = scores["kind"] == "expert"
    table = pd.DataFrame(
        {
            "Expert": scores["name"].where(is_expert, "Pooled:\N{NO-BREAK SPACE}" + scores["name"]),
            "Calibration": scores["calibration"],
            "Information": scores["information_seeds"],
            "Combined": scores["combined"],
            "Weight": scores[f"weight_{board.in_use.name}"],
            "Alpha": scores["alpha"],
            "Distance": distances["all"],
            "Seeds": scores["seeds_answered"],
            "Bins": pd.Series([DOT.join(map(str, row)) for row in counts.to_numpy()]),
        }
    ).fillna({"Bins": ""})
    caption = (
        "The combined score is calibration times information, and alpha the least calibration "
        f"that earns weight. {_DISTANCE} The true values are counted in the bins "
        f"{', '.join(counts.columns)}; a well-calibrated expert fills each by its width."
    )
    formats = {"Information": ".2f", "Weight": ".1%", "Distance": ".2f"}
    return Table(table.loc[_best_first(board).index], caption, formats, shown=len(table))
