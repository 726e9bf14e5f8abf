"""Headers that name both a subject and a quantile, as `S1 5%` does on a web form's export."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from questionnaires.cells import Cell, cell_at, shown
from questionnaires.tables.answers.steps import (
    CONFIDENCE,
    GAP,
    HIGHEST,
    LOWEST,
    step_of,
    subject,
    subjects_and_steps,
)
from questionnaires.tables.headers import level_label, quantile_level, quantile_levels

IGNORED = "#"
"""The header of a column that the user wants left alone."""

Columns = dict[int, tuple[str, str]]
"""By position: what a column is about, and its label, which is a level such as `5%` or a step."""

_Pairs = Sequence[tuple[str, str] | None]
_Levels = dict[int, tuple[str, float]]

_REMARK = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")
_WORDED = re.compile(r"[\s_:-]+(low|high|upper|median|best)\w*( \w+)?$", re.IGNORECASE)
_NUMBER_OR_DATE = re.compile(r"[-+\d.,:/eE]*%?|\d{4}-\d\d-.*")
_RUNS_ON = re.compile(r"\d+_\d|[pqx][\W_]|[a-z]{3,6}[ _-]+\d", re.IGNORECASE)
_LEVEL_INSIDE = [
    re.compile(rf"(.*?)(?<![\w.,])({level})(?!\w)(.+)", re.IGNORECASE | re.DOTALL)
    for level in (
        r"\d+(?:[.,]\d+)? ?(?:st|nd|rd|th|%)?[ -]?(?:percentile|quantile|%ile)|median",
        r"\d+(?:[.,]\d+)? ?%",
    )
]
_LEAD = re.compile(
    r"\s*(what is|what's|(please )?(give|enter|provide))? ?(your|the)?( estimate (of|for) the)?\s*",
    re.IGNORECASE,
)
_NUMBERING = re.compile(r"(?i)^Q?\d+(\.\d+|[a-z])?[.)]\s+|\s(your|the)(?=\s\d+(st|nd|rd|th)\b)")
_SURVEY_CODE = re.compile(r"Q(ID)?\d+_\d+(_\d+)?")
_LONGEST_LEVEL = 40


def joined_headers(row: Sequence[Cell]) -> Columns:
    """The columns headed `S1 5%`, `S1_q05`, `5% S1`, `S1 best guess` and the like."""
    texts = ["" if _NUMBER_OR_DATE.fullmatch(text) else text for text in map(shown, row)]
    # `Q29_1` is a survey program's code for the first field of a question, and not 29% of `1`.
    unlike_codes = ["" if _SURVEY_CODE.fullmatch(text) else text for text in texts]
    readings = [_columns(list(map(split, texts))) for split in (_level_last, _worded_level_last)]
    readings += [
        _columns(list(map(split, unlike_codes))) for split in (_level_first, _level_inside)
    ]
    # Where each field of a form is a question with a number of its own, the rest is the subject.
    unnumbered = [_NUMBERING.sub("", text) for text in texts]
    if unnumbered != texts:
        readings += [_columns(list(map(x, unnumbered))) for x in (_level_last, _level_inside)]
    levels = max(readings, key=_credibility)
    others = ["" if at in levels else text for at, text in enumerate(texts)]
    steps = (subjects_and_steps(x) for x in (others, [_NUMBERING.sub("", y) for y in others]))
    return _labelled(levels) | max((_steps(pairs, bool(levels)) for pairs in steps), key=len)


def stacked_headers(upper: list[Cell], lower: list[Cell]) -> Columns:
    """The columns whose level stands under a name that is given once, or merged, for several."""
    cells, name = [], ""
    for at, cell in enumerate(lower):
        name = shown(cell_at(upper, at)) or name
        cells.append((name, "" if name == IGNORED else shown(cell)))
    levels = _columns([(name, x) if name and quantile_level(x) else None for name, x in cells])
    subjects, asked = ({pair[part] for pair in levels.values()} for part in (0, 1))
    # Two rows of numbers can look like this by chance, but hardly fill the pattern but for one.
    lacking = len(subjects) * len(asked) - len(set(levels.values()))
    is_regular = len(subjects) > 1 and lacking <= (len(asked) > 2)
    if not is_regular or not _credibility(levels)[0]:
        levels = {}
    steps = [(name, step) if name and (step := step_of(x)) else None for name, x in cells]
    return _steps(steps, bool(levels)) | _labelled(levels)


def overlaid(upper: list[Cell], lower: list[Cell]) -> list[Cell]:
    """A header of two rows as one."""
    width = max(len(upper), len(lower))
    return [shown(cell_at(lower, at)) or cell_at(upper, at) for at in range(width)]


def _labelled(levels: _Levels) -> Columns:
    return {at: (name, level_label(level)) for at, (name, level) in levels.items()}


def _steps(pairs: _Pairs, has_levels: bool) -> Columns:
    """Of (name, step) pairs, those of four-step answers.

    A range without a confidence is kept only in a table of nothing else, in order to refuse it.
    """
    steps = defaultdict(set)
    for name, step in filter(None, pairs):
        steps[name].add(step)
    names = {name for name in steps if CONFIDENCE in steps[name] and len(steps[name]) > 2}
    if not has_levels:
        names |= {name for name in steps if {LOWEST, HIGHEST} <= steps[name]}
    return {at: pair for at, pair in enumerate(pairs) if pair and pair[0] in names}


def _columns(pairs: _Pairs) -> _Levels:
    """Of (name, level) pairs, those whose name has several levels: `remark 1` is no quantile."""
    counts = Counter(pair[0] for pair in pairs if pair)
    kept = {at: pair for at, pair in enumerate(pairs) if pair and counts[pair[0]] > 1}
    levels = quantile_levels([text for _, text in kept.values()])
    return {at: (kept[at][0], level) for at, level in zip(kept, levels, strict=True) if level}


def _credibility(columns: _Levels) -> tuple[bool, int, int]:
    """`Q1_P5` can be split either way, but only one way gives a few levels around the median."""
    levels = {level for _, level in columns.values()}
    return bool(levels) and min(levels) < 0.5 <= max(levels), len(columns), -len(levels)


def _is_level(text: str) -> bool:
    return not _REMARK.search(text) and quantile_level(text) is not None


def _worded_level_last(text: str) -> tuple[str, str] | None:
    pair = _level_last(text)
    return pair and (_WORDED.sub("", pair[0]), pair[1])


def _level_last(text: str) -> tuple[str, str] | None:
    while True:
        for gap in GAP.finditer(text, max(len(text) - _LONGEST_LEVEL, 1)):
            name, level = text[: gap.start()].rstrip(" -_:"), text[gap.end() :]
            level = level[1:-1] if _REMARK.fullmatch(level) else level
            # In `Q1_2_5` and `Q.2.5` the 2 belongs to the name, and in `row x 5%` the x does.
            runs_on = _RUNS_ON.match(level) or (gap[0] == "." and re.match(r"[1-9]\d*\.\d", level))
            if name and not runs_on and _is_level(level):
                return name, level
        if not (remark := _REMARK.search(text)):
            return None
        text = text[: remark.start()]


def _level_first(text: str) -> tuple[str, str] | None:
    for gap in reversed(list(GAP.finditer(text, 1, _LONGEST_LEVEL))):
        level, name = text[: gap.start()], text[gap.end() :].removeprefix("of ")
        if name and not re.search(r"\d_\d", level) and _is_level(level):
            return name[1:-1] if _REMARK.fullmatch(name) else name, level
    return None


def _level_inside(text: str) -> tuple[str, str] | None:
    """A question such as `What is your 5th percentile for the depth?`."""
    for pattern in _LEVEL_INSIDE:
        if (match := pattern.fullmatch(text)) and _is_level(match[2]):
            before, level, after = match.groups()
            if _LEAD.fullmatch(before):
                return subject(after), level
            return " ".join(f"{before} {after}".split()).replace(" - - ", " - "), level
    return None
