"""The results of a back-test: its verdict, the forecasts against the record, and their scores."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from lifecurve.plots.backtest import NAMES, backtest_calibration, backtest_counts
from lifecurve.plots.style import panels
from lifecurve.results import (
    Block,
    Figure,
    KeyFigures,
    Method,
    Notes,
    Results,
    Section,
    Table,
    Text,
)
from markov.fitting import Backtest, Choice
from markov.fitting.backtesting.holdout import AS_MANAGED, AS_NOW, LAST_RATING

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_MOST_DRAWN = 6
_SCORE = (
    "The score is the ranked probability score of each later rating: 0 is perfect, and a sure "
    "forecast that is one state off scores 1."
)


def describe(tested: Backtest, is_answer: bool) -> Results:
    """The report on a back-test.

    is_answer: the back-test is what was asked for, and not a check beside a fit.
    """
    opening: list[Block] = [Text(tested.verdict, verdict=True), _over_time(tested)]
    details: list[Block] = [_summary_table(tested), _counts_table(tested), _calibration(tested)]
    if tested.choices:
        choices = {f"{year:g}": choice.verdict for year, choice in tested.choices.items()}
        frame = pd.DataFrame(choices.items(), columns=["Cut-off", "Choice"])
        details.append(Table(frame, "The model was chosen afresh on the years up to each cut-off."))
    notes = [Notes(tested.caveats)] if tested.caveats else []
    title = "Would the forecast have held?"
    sections = [Section(title, [*opening, *details, *notes])]
    if is_answer:
        sections = [
            Section(title, [_key_figures(tested), *opening, *notes], answer=True),
            Section("The scores", details),
        ]
    return Results(
        tables={
            "backtest": tested.scores,
            "backtest_counts": tested.over_time,
            "backtest_calibration": tested.calibration,
        },
        sections=sections,
        facts={"verdict": tested.verdict, "beats_naive": tested.beats_naive},
        methods={
            "back-test": Method(
                "The model is fitted to the records up to each cut-off, and forecasts each asset "
                "from what was known of it then. The ranges of the counts are simulated.",
                exact=False,
            )
        },
        summary=[*(_printed(tested) if is_answer else []), tested.verdict],
    )


def describe_choice(choice: Choice) -> Results:
    """The models that were tried, and the one that was kept."""
    trials = choice.trials
    shown = trials.assign(note=trials["note"].mask(trials["chosen"], "chosen"))
    shown = shown.drop(columns="chosen").set_axis(["Model", "Score", "Gain", "Note"], axis=1)
    caption = f"Each model that was tried, and its gain on constant rates. {_SCORE}"
    table = Table(shown, caption, {"Score": ".4f", "Gain": ".1%"})
    return Results(
        tables={"choice": trials},
        sections=[Section("Which model forecasts best", [Text(choice.verdict, True), table])],
        facts={"chosen": choice.options},
        summary=[choice.verdict],
    )


def _key_figures(tested: Backtest) -> KeyFigures:
    scores = tested.summary["rps"]
    naive = scores[[LAST_RATING, AS_NOW]].idxmin()
    last = tested.scores[tested.scores["model"] == AS_MANAGED].iloc[-1]
    worst = f"'{tested.states[-1]}' in {last['year']:g}"
    return KeyFigures(
        [
            (f"{scores[AS_MANAGED]:.3f}", "score as managed so far; lower is better"),
            (f"{scores[naive]:.3f}", f"score of the best naive forecast, {NAMES[naive]}"),
            (f"{last['worst_expected']:,.0f}", f"forecast {worst}, from {last['cut_off']:g}"),
            (f"{last['worst_observed']:,.0f}", f"recorded {worst}"),
        ]
    )


def _over_time(tested: Backtest) -> Figure:
    cut_offs = tested.cut_offs[-_MOST_DRAWN:]
    columns = 2 if len(cut_offs) == 4 else 3

    def draw(canvas: Canvas) -> None:
        grid = panels(canvas, len(cut_offs), columns, sharey=True)
        for at, (cut_off, ax) in enumerate(zip(cut_offs, grid, strict=True)):
            backtest_counts(tested, cut_off, ax)
            if at % columns:
                ax.set_ylabel("")
        ax.set_ylim(bottom=0)
        canvas.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)

    reading = (
        f"The share of the assets rated in each year that were '{tested.states[-1]}'. The dots "
        f"should stay in the band, the {tested.confidence:.0%} range of the forecast as managed. "
        "The dashed lines are the naive forecasts."
    )
    return Figure("backtest", reading, draw, (9, 1.1 + 2.4 * math.ceil(len(cut_offs) / columns)))


def _calibration(tested: Backtest) -> Figure:
    reading = (
        f"Forecasts are grouped by the chance that they gave to '{tested.states[-1]}'. Below the "
        "diagonal they were too gloomy, and above it too hopeful. A larger dot stands for more "
        "records. The scales spread out the small chances."
    )
    return Figure("calibration", reading, partial(_draw_calibration, tested), (6.5, 4.2))


def _draw_calibration(tested: Backtest, canvas: Canvas) -> None:
    backtest_calibration(tested, canvas.subplots()).legend(loc="upper left")


def _summary_table(tested: Backtest) -> Table:
    summary = tested.summary.loc[list(NAMES)]
    frame = pd.DataFrame(
        {
            "Forecast": [name.capitalize() for name in NAMES.values()],
            "Score": summary["rps"],
            "Worst count off by a factor of": summary["count_error"].map(math.exp),
            "Range held": summary["covered"],
        }
    )
    caption = f"Each forecast, averaged over the cut-offs. {_SCORE} The last two are naive."
    formats = dict(zip(frame.columns[1:], (".3f", ".2f", ".0%"), strict=True))
    return Table(frame, caption, formats)


def _counts_table(tested: Backtest) -> Table:
    managed = tested.scores[tested.scores["model"] == AS_MANAGED].set_index("cut_off")
    expected = tested.scores.pivot_table("worst_expected", "cut_off", "model")
    ends = managed[["worst_lower", "worst_upper"]].to_numpy()
    frame = pd.DataFrame(
        {
            "Year": managed["year"],
            "Recorded": managed["worst_observed"],
            "As managed": expected[AS_MANAGED],
            f"{tested.confidence:.0%} range": [f"{low:,.0f} to {high:,.0f}" for low, high in ends],
            **{NAMES[model].capitalize(): expected[model] for model in list(NAMES)[1:]},
        }
    ).reset_index(names="Cut-off")
    caption = f"How many of the assets rated in the last year were '{tested.states[-1]}'."
    return Table(frame, caption, {"Cut-off": "g"} | dict.fromkeys(frame.columns[2:], ",.0f"))


def _printed(tested: Backtest) -> list[str]:
    lines = [f"Cut-off  {'Forecast':23} Score  '{tested.states[-1]}'"]
    for cut_off, scores in tested.scores.groupby("cut_off"):
        for row in scores.itertuples():
            line = f"{cut_off:<8g} {NAMES[row.model]:23} {row.rps:.3f}  {row.worst_expected:,.0f}"
            if not math.isnan(row.worst_lower):
                line += f" ({row.worst_lower:,.0f} to {row.worst_upper:,.0f})"
            lines.append(line)
        lines.append(f"{'':8} {f'recorded in {row.year:g}':30} {row.worst_observed:,.0f}")
    return lines
