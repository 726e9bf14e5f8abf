"""Writing a panel as Excalibur's pair of files, and saying what they cannot hold."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from elicit import Item, Panel
from markov.common.messages import and_more, quoted
from questionnaires.sheets.panel.missing_codes import EXCALIBUR_RANGE
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import distinct

_EXPERT_WIDTH, _ITEM_WIDTH, _QUESTION_WIDTH = 8, 14, 173
_NO_VALUE = -999.5
_ENCODING = "cp1252"


def write_excalibur(panel: Panel, answers_file: Path, items_file: Path) -> None:
    """Write the `.dtt` and the `.rls`, both or neither."""
    experts = _short_ids(panel.experts, _EXPERT_WIDTH)
    ids = _short_ids([item.id for item in panel.items], _ITEM_WIDTH)
    starts = [f"{number:5} {name:>{_ITEM_WIDTH}}" for number, name in enumerate(ids, 1)]
    scales = [item.scale[:3].upper() for item in panel.items]
    questions = [_encodable(item.question)[:_QUESTION_WIDTH] for item in panel.items]
    levels = "".join(f" {100 * level:3.10g}" for level in panel.levels)
    answers = [f"* CLASS ASCII OUTPUT FILE. NQ={len(panel.levels):4}   QU={levels}"]
    for number, (expert, given) in enumerate(zip(experts, panel.answers, strict=True), 1):
        for start, scale, quantiles, question in zip(starts, scales, given, questions, strict=True):
            numbers = " ".join(map(_field, quantiles))
            text = question if number == 1 else ""
            answers.append(f"{number:5} {expert:>{_EXPERT_WIDTH}}{start} {scale} {numbers} {text}")
    items = [
        f"{start} {_field(item.realization)} {scale} {question}"
        for start, item, scale, question in zip(starts, panel.items, scales, questions, strict=True)
    ]
    with replacing(answers_file) as dtt, replacing(items_file) as rls:
        for draft, lines in ((dtt, answers), (rls, items)):
            draft.write_text("\n".join(lines) + "\n", encoding=_ENCODING, newline="\r\n")


def losses(panel: Panel) -> Iterator[str]:
    """What the files will not hold of a panel, a sentence each."""
    changes = "Scores may change."
    if bounded := [x.id for x in panel.items if x.bounds != Item(x.id, x.scale).bounds]:
        yield f"Excalibur has no bounds: those of {quoted(bounded, 5)} are left out. {changes}"
    if panel.user_weights is not None:
        yield "Excalibur's files hold no user weights: the decision maker 'user' is lost."
    realizations = [item.realization for item in panel.items if item.realization is not None]
    numbers = [*panel.answers[~np.isnan(panel.answers)].tolist(), *realizations]
    if moved := [number for number in numbers if _is_missing(_rounded(number))]:
        least, greatest = EXCALIBUR_RANGE
        yield (
            f"Excalibur takes {least:g} to {greatest:g} for 'no value': {len(moved)} such "
            f"numbers are moved just outside, as {moved[0]:g} to {_held(moved[0]):g}. {changes}"
        )
    if rounded := [number for number in numbers if _rounded(number) != number]:
        yield (
            f"Excalibur keeps six digits: {len(rounded)} numbers are rounded, as {rounded[0]!r} "
            f"to {_rounded(rounded[0])!r}. {changes}"
        )
    for kind, ids, width in (
        ("expert", panel.experts, _EXPERT_WIDTH),
        ("item", [item.id for item in panel.items], _ITEM_WIDTH),
    ):
        pairs = zip(ids, _short_ids(ids, width), strict=True)
        if renamed := [f"'{old}' is now '{new}'" for old, new in pairs if old != new]:
            listed = ", ".join(renamed[:3]) + and_more(len(renamed) - 3, ", and {} more")
            yield f"Excalibur's {kind} ids hold {width} Western European characters: {listed}."
    questions = (" ".join(item.question.split()) for item in panel.items)
    if any(_encodable(question)[:_QUESTION_WIDTH] != question for question in questions):
        yield f"Questions are cut to {_QUESTION_WIDTH} Western European characters."


def _short_ids(ids: Sequence[str], width: int) -> list[str]:
    """Distinct ids that fit. Those that fit already keep their name."""
    short = [_encodable(name)[:width].strip() for name in ids]
    order = sorted(range(len(ids)), key=lambda at: short[at] != ids[at])
    apart = distinct(
        (short[at] for at in order), lambda name, n: f"{name[: width - 1 - len(str(n))]}~{n}"
    )
    return [name for _, name in sorted(zip(order, apart, strict=True))]


def _encodable(text: str) -> str:
    return " ".join(text.split()).encode(_ENCODING, errors="replace").decode(_ENCODING)


def _rounded(number: float) -> float:
    return float(f"{number:.5E}")


def _is_missing(number: float) -> bool:
    return EXCALIBUR_RANGE[0] <= number <= EXCALIBUR_RANGE[1]


def _held(number: float) -> float:
    """The nearest number of six digits that does not mean "no value"."""
    if _is_missing(_rounded(number)):
        return -1000.01 if number < sum(EXCALIBUR_RANGE) / 2 else -989.999
    return number


def _field(number: float | None) -> str:
    held = _NO_VALUE if number is None or math.isnan(number) else _held(number)
    mantissa, exponent = f"{held: .5E}".split("E")
    return f"{mantissa}E{int(exponent):+05}"
