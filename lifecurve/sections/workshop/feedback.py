"""A private page for each expert: their own scores and answers, and nobody else's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from elicit import Panel, Scoreboard
from lifecurve.formatting import counted
from lifecurve.plots.ranges import expert_answers
from lifecurve.plots.sketch import number
from lifecurve.results import Block, Graphs, KeyFigures, Page, Section, Table, Text
from lifecurve.sections.workshop.panel_words import quantiles_text, title
from questionnaires.writing.file_names import safe_names

# With fewer answers than this, the pooled one would give another expert's away.
LEAST_POOLED = 3
ADVICE = {
    "calibrated": "That agrees with the uncertainty that you stated.",
    "too low": "Your answers tended to be too low.",
    "too high": "Your answers tended to be too high.",
    "too narrow": "Your ranges tended to be too narrow: think how the extremes could come about.",
    "bunched": "The true values bunched within your ranges more than your quantiles imply.",
}


def pages(board: Scoreboard) -> dict[str, Page]:
    """By path in the result folder."""
    experts = board.panel.experts
    return {
        f"experts/{name}.html": Page(f"Feedback for expert {expert}", _sections(board, row))
        for row, (expert, name) in enumerate(zip(experts, safe_names(experts), strict=True))
    }


def _sections(board: Scoreboard, row: int) -> list[Section]:
    sections = [
        Section("Your scores", _scores(board, row) + _code(board.panel, row)),
        Section("Your answers to the seed items", _seed_answers(board.panel, row)),
        Section("Your answers beside the panel's", _target_answers(board, row)),
    ]
    return [section for section in sections if section.blocks]


def _scores(board: Scoreboard, row: int) -> list[Block]:
    panel, scores = board.panel, board.scores.iloc[row]
    if not scores["seeds_answered"]:
        return [Text("You have no score, as there is no answer of yours to a seed item.", True)]
    figures = [
        (number(scores["calibration"], 2), "calibration, from 0 to 1"),
        (f"{scores['information_seeds']:.2f}", "information"),
        (f"{board.in_use.shares.iloc[row]:.0%}", "your weight in the pooled answers"),
        (f"{scores['seeds_answered']} of {panel.is_seed.sum()}", "seed items answered"),
    ]
    explanation = (
        "Seed items are questions whose true value is known. Calibration is high if the true "
        "values fall between your quantiles as often as those promise, and information is high if "
        "your ranges are narrow. The scores measure how you state your uncertainty on these few "
        "questions, and not how much you know."
    )
    return [Text(" ".join(_advice(board, row)), True), KeyFigures(figures), Text(explanation)]


def _code(panel: Panel, row: int) -> list[Block]:
    code = panel.codes.get(panel.experts[row])
    return [Text(f"In the report for the room you are {code}.")] if code else []


def _advice(board: Scoreboard, row: int) -> Iterator[str]:
    panel, counts = board.panel, board.bin_counts.iloc[row].tolist()
    below, above, answered = counts[0], counts[-1], sum(counts)
    low, high = panel.levels[0], panel.levels[-1]
    yield (
        f"Of {counted(answered, 'true value')}, {below} fell at or below your "
        f"{panel.level_names[0]} quantile and {above} above your {panel.level_names[-1]} quantile, "
        f"where about {answered * low:.1f} and {answered * (1 - high):.1f} are to be expected."
    )
    yield ADVICE[board.experts["diagnosis"].iloc[row]]
    if answered < panel.seeds_answered.max():
        yield (
            "You left seed items open, and the least count weakens everyone's score. If you have "
            "not seen their true values, please answer them."
        )


def _seed_answers(panel: Panel, row: int) -> list[Block]:
    shown = panel.is_seed & panel.answered[row]
    if not shown.any():
        return []
    truths = np.array([item.realization for item in panel.items], dtype=float)
    columns = _answers(panel, row) | {"True value": truths}
    blocks: list[Block] = [_table(columns, shown, "Your quantiles, and the true values.")]
    if len(panel.levels) > 1:
        reading = (
            "Each line is your range for one item, stretched to the same width; the red dot is "
            "the true value, and an orange range misses it."
        )
        draw = partial(expert_answers, panel, row, [title(item) for item in panel.items])
        blocks.insert(0, Graphs.single("expert_answers", reading, draw))
    return blocks


def _target_answers(board: Scoreboard, row: int) -> list[Block]:
    panel = board.panel
    shown = ~panel.is_seed & panel.answered[row]
    if not shown.any():
        return []
    # Performance weights can rest on one expert, whose own answers they would then show.
    pooled, is_hidden = board.makers["equal"].quantiles, panel.answered.sum(axis=0) < LEAST_POOLED
    columns = _answers(panel, row)
    for level in panel.level_names:
        columns[f"Panel's {level}"] = np.where(is_hidden, np.nan, pooled[level])
    caption = (
        "Your quantiles, and the whole panel's with equal weights where at least "
        f"{LEAST_POOLED} experts answered."
    )
    questions = columns["Question"][shown]
    if all(questions) and len(set(questions)) == len(questions):
        # The expert knows the questions by their wording, which needs the room.
        del columns["Item"]
    return [_table(columns, shown, caption)]


def _answers(panel: Panel, row: int) -> dict[str, np.ndarray]:
    """Columns with an entry an item. What the expert changed in the last round is among them."""
    about = [(str(item.number or ""), item.id, item.question, item.unit) for item in panel.items]
    columns = dict(zip(["No.", "Item", "Question", "Unit"], np.array(about, object).T, strict=True))
    answers = panel.answers[row]
    for level, values in zip(panel.level_names, answers.T, strict=True):
        columns[f"Your {level}"] = values
    if panel.rounds > 1:
        earlier = panel.earlier_answers[-1, row]
        is_changed = (earlier != answers).any(axis=-1) & ~np.isnan(earlier).any(axis=-1)
        words = np.array([quantiles_text(answer, 10) for answer in earlier], object)
        columns[f"Yours in round {panel.rounds - 1}"] = np.where(is_changed, words, "")
    return columns


def _table(columns: dict[str, np.ndarray], shown: np.ndarray, caption: str) -> Table:
    """Without empty columns, and with the expert's own numbers as they were given."""
    rows = {name: values[shown] for name, values in columns.items()}
    filled = {name: each for name, each in rows.items() if (pd.notna(each) & (each != "")).any()}
    formats = {name: ".10g" for name in filled if name.startswith(("Your", "True"))}
    return Table(pd.DataFrame(filled), caption, formats, shown=int(shown.sum()))
