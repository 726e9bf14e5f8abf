"""Headers that name both a subject and a quantile, as `S1 5%` does on a web form's export."""

import re
from collections import Counter
from collections.abc import Sequence

from questionnaires.cells import Cell, shown
from questionnaires.tables.headers import quantile_level, quantile_levels

Columns = dict[int, tuple[str, float]]
"""By position: what a column is about, and its level."""

_GAP = re.compile(r"[\s_:|/.,\u2013-]+|(?=[(\[])")
_REMARK = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")
_WORDED = re.compile(r"[\s_:-]+(low|high|upper|median|best)\w*( \w+)?$", re.IGNORECASE)
_NUMBER_OR_DATE = re.compile(r"[-+\d.,:/eE]*%?|\d{4}-\d\d-.*")
_RUNS_ON = re.compile(r"\d+_\d|[pqx][\W_]|[a-z]{3,6}[ _-]+\d", re.IGNORECASE)
_LONGEST_LEVEL = 40


def joined_headers(row: Sequence[Cell]) -> Columns:
    """The columns headed `S1 5%`, `S1_q05` or `S1 [median]`, or else `5% S1` and the like."""
    texts = ["" if _NUMBER_OR_DATE.fullmatch(text) else text for text in map(shown, row)]
    splits = (_level_last, _worded_level_last, _level_first)
    readings = [_columns(list(map(split, texts))) for split in splits]
    return max(readings, key=_credibility)


def stacked_headers(upper: Sequence[Cell], lower: Sequence[Cell]) -> Columns:
    """The columns whose level stands under a name that is given once, or merged, for several."""
    pairs: list[tuple[str, str] | None] = []
    name = ""
    for at, cell in enumerate(lower):
        name = (shown(upper[at]) if at < len(upper) else "") or name
        pairs.append((name, shown(cell)) if name and quantile_level(cell) else None)
    columns = _columns(pairs)
    names, levels = ({pair[part] for pair in columns.values()} for part in (0, 1))
    # Two rows of numbers can look like this by chance, but hardly fill the whole pattern.
    is_regular = len(names) > 1 and len(set(columns.values())) == len(names) * len(levels)
    return columns if is_regular and _credibility(columns)[0] else {}


def _columns(pairs: list[tuple[str, str] | None]) -> Columns:
    """Of (name, level) pairs, those whose name has several levels: `remark 1` is no quantile."""
    counts = Counter(pair[0] for pair in pairs if pair)
    kept = {at: pair for at, pair in enumerate(pairs) if pair and counts[pair[0]] > 1}
    levels = quantile_levels([text for _, text in kept.values()])
    found = zip(kept.items(), levels, strict=True)
    return {at: (name, level) for (at, (name, _)), level in found if level}


def _credibility(columns: Columns) -> tuple[bool, int, int]:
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
        for gap in _GAP.finditer(text, max(len(text) - _LONGEST_LEVEL, 1)):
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
    for gap in reversed(list(_GAP.finditer(text, 1, _LONGEST_LEVEL))):
        level, name = text[: gap.start()], text[gap.end() :].removeprefix("of ")
        if name and not re.search(r"\d_\d", level) and _is_level(level):
            return name[1:-1] if _REMARK.fullmatch(name) else name, level
    return None
