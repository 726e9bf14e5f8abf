"""Reading an Anduryl project, as versions 1.2.0 and later save it in JSON."""

import json
import math
from pathlib import Path
from typing import Any

from markov.common.messages import quoted
from questionnaires.cells import Cell
from questionnaires.files.decoding import decode
from questionnaires.files.grid import Grid
from questionnaires.files.limits import read_bytes
from questionnaires.problems import Place, Problems, refusal
from questionnaires.tables.answers.records import Record, as_grid
from questionnaires.tables.headers import level_label

SUFFIX = ".json"
Entry = dict[str, Any]

_SAVE_AGAIN = "Save the project from Anduryl again."


def read_anduryl(path: Path, problems: Problems) -> dict[str, Grid]:
    """The sheets of a study. Saved results are left out: they are computed anew."""
    project = _load(path, problems)
    experts, items, assessments = (project[part] for part in ("experts", "items", "assessments"))
    sheets = {
        "items": [_item(path, name, item) for name, item in items.items()],
        "experts": [_expert(path, name, expert) for name, expert in experts.items()],
        "answers": _answers(path, assessments, items, problems),
        "settings": _overshoot(path, items, problems),
    }
    return {
        name: as_grid(Grid(path, name, [], ","), records, {})
        for name, records in sheets.items()
        if records
    }


def _load(path: Path, problems: Problems) -> dict[str, dict[str, Entry]]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Entry:
        entry: Entry = {}
        for key, value in pairs:
            if key in entry:
                problems.error(Place(path), f"'{key}' is there twice.", "Delete one of them.")
            entry[key] = value
        return entry

    text, doubts = decode(path, read_bytes(path))
    for doubt in doubts:
        problems.warn(doubt.place, doubt.what, "If that looks wrong, save it as UTF-8.")
    try:
        project = json.loads(text, object_pairs_hook=without_repeats, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        place = Place(path, cell=f"line {getattr(error, 'lineno', 1)}")
        what = f"This is not valid JSON: {getattr(error, 'msg', 'it is nested too deeply')}."
        raise refusal(place, what, _SAVE_AGAIN) from None
    for part in ("experts", "items", "assessments"):
        entries = project.get(part) if isinstance(project, dict) else None
        if not isinstance(entries, dict) or not all(isinstance(x, dict) for x in entries.values()):
            what = f"This is not an Anduryl project: it has no '{part}' listed by id."
            raise refusal(Place(path), what, _SAVE_AGAIN)
    return dict(project)


def _record(place: Place, **cells: Any) -> Record:
    return {name: (_cell(value), place) for name, value in cells.items()}


def _cell(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    return value if isinstance(value, float | str) else json.dumps(value)


def _pair(value: Any) -> list[Any]:
    """Something of the wrong shape is kept, so that it is reported as not a number."""
    return value if isinstance(value, list) and len(value) == 2 else [value, None]


def _item(path: Path, name: str, item: Entry) -> Record:
    details = {key: item.get(key) for key in ("question", "unit", "scale", "realization")}
    lower, upper = (None if x in (-math.inf, math.inf) else x for x in _pair(item.get("bounds")))
    place = Place(path, cell=f"item '{name}'")
    return _record(place, item=name, **details, lower=lower, upper=upper)


def _expert(path: Path, name: str, expert: Entry) -> Record:
    weight = expert.get("user_weight", expert.get("user weight"))
    place = Place(path, cell=f"expert '{name}'")
    return _record(place, expert=name, name=expert.get("name"), weight=weight)


def _answers(
    path: Path, assessments: dict[str, Entry], items: dict[str, Entry], problems: Problems
) -> list[Record]:
    records = []
    asked: dict[str, set[str]] = {}
    for expert, answers in assessments.items():
        for item, answer in answers.items():
            place = Place(path, cell=f"answer of '{expert}' to '{item}'")
            try:
                quantiles = _quantiles(answer, items[item]) if item in items else {}
            except (TypeError, ValueError):
                what = "The answer does not have one number for each of the item's 'quantiles'."
                problems.error(place, what, _SAVE_AGAIN)
                continue
            records.append(_record(place, expert=expert, item=item, **quantiles))
            if given := {label for label in quantiles if records[-1][label][0] != ""}:
                asked.setdefault(item, set()).update(given)
    shared = set.intersection(*asked.values()) if asked else set()
    if unshared := set().union(*asked.values()) - shared:
        what = f"Only some items have the quantiles {quoted(sorted(unshared))}"
        if len(shared) < 2:
            raise refusal(Place(path), f"{what}.", "Give all items the same quantiles.")
        problems.warn(Place(path), f"{what}: they are left out, so scores differ from Anduryl's.")
    kept = {"expert", "item"} | shared
    return [{name: cell for name, cell in record.items() if name in kept} for record in records]


def _quantiles(answer: Any, item: Entry) -> dict[str, Any]:
    """Version 1.2.0 keys an answer by level. Later ones list the levels with the item."""
    pairs = (
        answer.items()
        if isinstance(answer, dict)
        else zip(item.get("quantiles", ()), answer, strict=True)
    )
    return {level_label(float(level)): value for level, value in pairs}


def _overshoot(path: Path, items: dict[str, Entry], problems: Problems) -> list[Record]:
    given = {_cell(value) for item in items.values() for value in _pair(item.get("overshoots"))}
    if len(given) > 1:
        what = "The items' own overshoots are left out, so scores may differ from Anduryl's."
        problems.warn(Place(path), what, "A study has one overshoot, in its settings.")
    elif given - {""}:
        return [_record(Place(path), setting="overshoot", value=given.pop())]
    return []
