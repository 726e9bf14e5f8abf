"""Sketches of what moves when items or experts are left out, and of cross-validation."""

import numpy as np
import pandas as pd

from elicit import CrossValidation, DecisionMaker, Robustness
from elicit.kernels.thresholds import LARGE_SHIFT
from lifecurve.plots.over_time import Panel, Series, time_chart
from lifecurve.plots.rows import Measure, row_chart
from lifecurve.plots.sketch import Key, Sketch
from lifecurve.plots.style import BLUE, COLOURS, GREY, ORANGE

KINDS = {"item": ("seed items", BLUE), "expert": ("experts", ORANGE)}


def removals(cases: pd.DataFrame, maker: DecisionMaker) -> Sketch:
    """Some rows of a `Robustness.scores`, beside the decision maker with nothing left out."""
    calibration, information = cases["calibration"], cases["information_seeds"]
    measures = [
        _shifts("Largest move of a target", cases["shift"]),
        Measure("Calibration", "p-value, log scale", calibration, "calibration", maker.calibration),
        Measure("Information", "relative entropy", information, "dots", maker.information_seeds),
    ]
    return row_chart(
        [left_out(case) for _, case in cases.iterrows()],
        [KINDS[kind][1] for kind in cases["removed_kind"]],
        [measure for measure in measures if not np.isnan(measure.values).all()],
    )


def left_out(case: pd.Series) -> str:
    """A row of `Robustness.scores` in words, such as "experts A, C"."""
    plural = "s" if case["removed_count"] > 1 else ""
    return f"{case['removed_kind']}{plural} {case['removed'].replace(';', ', ')}"


def spread(robustness: Robustness, maker: DecisionMaker) -> Sketch:
    """The range of the scores, by how many seed items or experts are left out."""
    cases = robustness.scores[robustness.scores["decision_maker"] == maker.name]
    panels = {}
    for score, title in {"calibration": "Calibration", "information_seeds": "Information"}.items():
        series = []
        for kind, rows in cases.groupby("removed_kind", sort=False):
            name, colour = KINDS[kind]
            levels = rows.groupby("removed_count")[score].quantile(np.linspace(0, 1, 5)).unstack()
            levels.loc[0] = getattr(maker, score)
            counts, (least, low, middle, high, most) = (
                np.sort(levels.index),
                levels.sort_index().to_numpy().T,
            )
            series += [
                Series(Key(f"Without {name}", colour), counts, middle),
                Series(Key("", colour, "band"), counts, most, least),
                Series(Key("", colour, "band"), counts, high, low),
            ]
        panels[title] = Panel(series)
    return time_chart(panels, across="Number left out")


def target_moves(moves: pd.DataFrame) -> Sketch:
    """How far each target moves when something is left out.

    moves: a row a target item, and its largest shift under `item` and `expert`.
    """
    largest = np.nanmax(moves.to_numpy())
    measures = [_shifts(f"Without {KINDS[kind][0]}", moves[kind], largest) for kind in moves]
    return row_chart(moves.index.tolist(), [BLUE] * len(moves), measures)


def cross_validation(splits: CrossValidation) -> Sketch:
    """Out-of-sample scores beside equal weights, and how often they are the higher."""
    equal = splits.summary.groupby("training_size")["equal_combined"].first()
    dashed = Key("equal", GREY, dashes=(7, 4))
    combined = [Series(dashed, equal.index, equal)]
    wins = [Series(dashed, equal.index, np.full(len(equal), 0.5))]
    by_maker = splits.summary.groupby("decision_maker", sort=False)
    for (name, rows), colour in zip(by_maker, COLOURS, strict=False):
        sizes, share, margin = rows["training_size"], rows["beats_equal"], 2 * rows["std_error"]
        combined.append(Series(Key(name, colour), sizes, rows["combined"]))
        wins.append(Series(Key(name, colour), sizes, share))
        ends = (share + margin).clip(0, 1), (share - margin).clip(0, 1)
        wins.append(Series(Key("", colour, "band"), sizes, *ends))
    panels = {
        "Mean combined score on the test items": Panel(combined),
        "Splits in which equal weights are beaten": Panel(wins, "chance"),
    }
    return time_chart(panels, across="Seed items used for training")


def _shifts(title: str, shifts: pd.Series, largest: float = 0) -> Measure:
    end = 1.05 * max(LARGE_SHIFT, largest)
    return Measure(title, "share of its 90% interval", shifts, "shares", least_end=end)
