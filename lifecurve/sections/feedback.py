"""A private page for each expert: their own scores and answers, and nobody else's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from elicit import DecisionMaker, Panel, Scoreboard
from lifecurve.plots import panel as plots
from lifecurve.plots.items import number
from lifecurve.results import Block, Figure, KeyFigures, Page, Section, Table, Text
from lifecurve.sections.panel import counted
from questionnaires.writing.file_names import safe_names

# With fewer answers than this, the pooled one would give another expert's away.
LEAST_POOLED = 3


def pages(board: Scoreboard, maker: DecisionMaker) -> dict[str, Page]:
    """By path in the result folder."""
    experts = board.panel.experts
    return {
        f"experts/{name}.html": Page(f"Feedback for expert {expert}", _sections(board, maker, row))
        for row, (expert, name) in enumerate(zip(experts, safe_names(experts), strict=True))
    }


def _sections(board: Scoreboard, maker: DecisionMaker, row: int) -> list[Section]:
    sections = [
        Section("Your scores", _scores(board, maker, row)),
        Section("Your answers to the seed items", _seed_answers(board.panel, row)),
        Section("Your answers beside the panel's", _target_answers(board, row)),
    ]
    return [section for section in sections if section.blocks]


def _scores(board: Scoreboard, maker: DecisionMaker, row: int) -> list[Block]:
    panel, own = board.panel, board.scores.iloc[row]
    if not own["seeds_answered"]:
        return [Text("You have no score, as there is no answer of yours to a seed item.", True)]
    figures = [
        (number(own["calibration"], 2), "calibration, from 0 to 1"),
        (f"{own['information_seeds']:.2f}", "information"),
        (f"{maker.shares.iloc[row]:.0%}", "your weight in the pooled answers"),
        (f"{own['seeds_answered']} of {panel.is_seed.sum()}", "seed items answered"),
    ]
    explanation = (
        "Seed items are questions whose true value is known. Calibration is high if the true "
        "values fall between your quantiles as often as those promise, and information is high if "
        "your ranges are narrow. The scores measure how you state your uncertainty on these few "
        "questions, and not how much you know."
    )
    return [Text(" ".join(_advice(board, row)), True), KeyFigures(figures), Text(explanation)]


def _advice(board: Scoreboard, row: int) -> Iterator[str]:
    panel, counts = board.panel, board.bin_counts.iloc[row].tolist()
    below, above, answered = counts[0], counts[-1], sum(counts)
    low, high = panel.levels[0], panel.levels[-1]
    yield (
        f"Of {counted(answered, 'true value')}, {below} fell at or below your "
        f"{panel.level_names[0]} quantile and {above} above your {panel.level_names[-1]} quantile, "
        f"where about {answered * low:.1f} and {answered * (1 - high):.1f} are to be expected."
    )
    too_low, too_high = above > 2 * answered * (1 - high) + 1, below > 2 * answered * low + 1
    if board.scores["calibration"].iloc[row] >= plots.POOR_CALIBRATION:
        yield "That agrees with the uncertainty that you stated."
    elif too_low != too_high:
        yield f"Your answers tended to be too {'low' if too_low else 'high'}."
    elif below + above > answered * (1 - high + low):
        yield "Your ranges tended to be too narrow: think of how the extremes could come about."
    else:
        yield "The true values bunched within your ranges more than your quantiles imply."
    if answered < panel.seeds_answered.max():
        yield (
            "You left seed items open, and the least count weakens everyone's score. If you have "
            "not seen their true values, please answer them."
        )


def _seed_answers(panel: Panel, row: int) -> list[Block]:
    shown = panel.is_seed & panel.answered[row]
    if not shown.any():
        return []
    table = _answers(panel, row)
    table["True value"] = np.array([item.realization for item in panel.items], dtype=float)
    blocks: list[Block] = [_table(table[shown], "Your quantiles, and the true values.")]
    if len(panel.levels) > 1:
        reading = (
            "Each line is your range for one item, stretched to the same width; the diamond is "
            "the true value, and an orange range misses it."
        )
        draw = partial(_draw_answers, panel, panel.experts[row])
        blocks.insert(0, Figure("own_answers", reading, draw, (9, 0.5 + 0.17 * shown.sum())))
    return blocks


def _draw_answers(panel: Panel, expert: str, canvas: Canvas) -> None:
    canvas.set_layout_engine("none")
    longest = max(len(item.id) for item in panel.items if item.is_seed)
    left, bottom = min(0.04 + 0.008 * longest, 0.25), 0.35 / canvas.get_figheight()
    plots.own_answers(panel, expert, canvas.add_axes((left, bottom, 0.96 - left, 0.99 - bottom)))


def _target_answers(board: Scoreboard, row: int) -> list[Block]:
    panel = board.panel
    shown = ~panel.is_seed & panel.answered[row]
    if not shown.any():
        return []
    # Performance weights can rest on one expert, whose own answers they would then show.
    pooled = board.makers["equal"].quantiles[panel.level_names].add_prefix("Panel's ")
    pooled = pooled[panel.answered.sum(axis=0) >= LEAST_POOLED]
    caption = (
        "Your quantiles, and the whole panel's with equal weights where at least "
        f"{LEAST_POOLED} experts answered."
    )
    table = _answers(panel, row).join(pooled)[shown]
    if table["Question"].ne("").all() and table["Question"].is_unique:
        # The expert knows the questions by their wording, which needs the room.
        table = table.drop(columns="Item")
    return [_table(table, caption)]


def _answers(panel: Panel, row: int) -> pd.DataFrame:
    about = [(item.id, item.question, item.unit) for item in panel.items]
    own = pd.DataFrame(panel.answers[row], columns=panel.level_names).add_prefix("Your ")
    return pd.DataFrame(about, columns=["Item", "Question", "Unit"]).join(own)


def _table(frame: pd.DataFrame, caption: str) -> Table:
    """Without empty columns, and with the expert's own numbers as they were given."""
    frame = frame.loc[:, (frame.notna() & frame.ne("")).any()]
    formats = {name: ".10g" for name in frame if name.startswith(("Your", "True"))}
    return Table(frame, caption, formats, shown=len(frame))
