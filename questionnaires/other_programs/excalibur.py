"""Reading Excalibur's pair of files: answers in a `.dtt`, realizations in an `.rls`."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from questionnaires.cells import Cell
from questionnaires.files.decoding import decode
from questionnaires.files.grid import Grid
from questionnaires.files.limits import read_bytes
from questionnaires.problems import Place, Problems, refusal
from questionnaires.sheets.panel.missing_codes import EXCALIBUR_RANGE
from questionnaires.tables.answers.records import Record, as_grid
from questionnaires.tables.headers import level_label

SUFFIXES = (".dtt", ".rls")

_IN_ONE_FOLDER = "Put the .dtt and the .rls file in one folder."
_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_HEADER = re.compile(r".*NQ=\s*(\d{1,9})\s*QU=([\d.\s]+)")
_SCALE = r"(?P<scale>(?i:uni|log))"
_LOOSE_ID = r"(?P<{0}_no>\d{{1,9}})\s++(?P<{0}>.{{0,200}}?\S)\s++"
# Ids may hold spaces and digits, so the columns are counted. A file edited by hand has lost them.
_ANSWER = (
    r"(?P<expert_no>[ \d]{4}\d) (?P<expert>[^\t]{8})(?P<item_no>[ \d]{4}\d) (?P<item>[^\t]{14}) ",
    r"\s*+" + _LOOSE_ID.format("expert") + _LOOSE_ID.format("item"),
)
_REALIZATION = (
    r"(?P<item_no>[ \d]{4}\d) (?P<item>[^\t]{14}) \s*",
    r"\s*+" + _LOOSE_ID.format("item"),
)
Line = tuple[re.Match[str], Place]


def read_excalibur(path: Path, problems: Problems) -> dict[str, Grid]:
    """The sheets of a study, from either file of the pair."""
    read_bytes(path)
    answers_file, items_file = (partner(path, suffix) for suffix in SUFFIXES)
    if answers_file is None:
        what = f"Its other half, '{path.stem}.dtt', is not beside it."
        raise refusal(Place(path), what, _IN_ONE_FOLDER)
    (first, header), *lines = _lines(answers_file) or [("", Place(answers_file))]
    labels = _labels(first, header)
    values = rf"(?P<values>(?:(?:\s+|(?=-)){_NUMBER}){{{len(labels)}}})(?:\s+(?P<question>.*))?"
    expected = f"an expert, an item, UNI or LOG, and {len(labels)} quantiles"
    answers = _matched(lines, [start + _SCALE + values for start in _ANSWER], expected, problems)
    experts, items = (_ids(answers, kind, problems) for kind in ("expert", "item"))
    records: list[Record] = []
    described: dict[str, Record] = {}
    for (line, place), expert, item in zip(answers, experts, items, strict=True):
        quantiles = map(_value, re.findall(_NUMBER, line["values"]))
        cells = {"expert": expert, "item": item} | dict(zip(labels, quantiles, strict=True))
        records.append({name: (cell, place) for name, cell in cells.items()})
        _describe(described.setdefault(item, {"item": (item, place)}), line, place, problems)
    if items_file:
        _add_realizations(items_file, described, problems)
    else:
        what = f"There is no '{path.stem}.rls' beside it, so no item has a realization."
        problems.warn(Place(path), what, f"If there are seed items: {_IN_ONE_FOLDER.lower()}")
    first_lines = {record["expert"][0]: record["expert"] for record in reversed(records)}
    people = [{"expert": first_lines[expert]} for expert in dict.fromkeys(experts)]
    sheets = [
        (
            "items",
            items_file or answers_file,
            list(described.values()),
            ("item", "question", "scale", "realization"),
        ),
        ("experts", answers_file, people, ("expert",)),
        ("answers", answers_file, records, ("expert", "item", *labels)),
    ]
    return {
        name: as_grid(Grid(file, name, [], " "), rows, dict.fromkeys(columns, Place(file)))
        for name, file, rows, columns in sheets
    }


def partner(path: Path, suffix: str) -> Path | None:
    """The file of the pair that has this suffix, in whichever letter case."""
    if path.suffix.lower() == suffix:
        return path
    name = (path.stem + suffix).casefold()
    alike = [file for file in sorted(path.parent.iterdir()) if file.name.casefold() == name]
    return max(alike, key=lambda file: file.stem == path.stem, default=None)


def _lines(path: Path) -> list[tuple[str, Place]]:
    text, _ = decode(path, read_bytes(path))  # Windows-1252 is the format's own encoding.
    numbered = enumerate(text.split("\n"), 1)
    return [(line, Place(path, cell=f"line {at}")) for at, line in numbered if line.strip()]


def _labels(line: str, place: Place) -> list[str]:
    header = _HEADER.fullmatch(line)
    levels = [float(text) / 100 for text in re.findall(_NUMBER, header[2])] if header else []
    is_rising = levels == sorted(set(levels)) and all(0 < level < 1 for level in levels)
    if not header or not levels or len(levels) != int(header[1]) or not is_rising:
        raise refusal(
            place,
            "This is not the first line of an Excalibur file, which lists the quantiles.",
            "It should read like '* CLASS ASCII OUTPUT FILE. NQ= 3 QU= 5 50 95'.",
        )
    return [level_label(level) for level in levels]


def _matched(
    lines: Iterable[tuple[str, Place]], layouts: list[str], expected: str, problems: Problems
) -> list[Line]:
    patterns = [re.compile(layout) for layout in layouts]
    matched = []
    for text, place in lines:
        if match := next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None):
            matched.append((match, place))
        else:
            what = f"This line does not give {expected}."
            problems.error(place, what, "Mend it, or export the case from Excalibur again.")
    return matched


def _ids(lines: list[Line], kind: str, problems: Problems) -> list[str]:
    """Excalibur cuts ids short, so two may agree. The later one then gets a count."""
    other = "item" if kind == "expert" else "expert"
    names = [line[kind].strip() or line[f"{kind}_no"].strip() for line, _ in lines]
    partners = [line.groupdict().get(f"{other}_no") for line, _ in lines]
    numbers: dict[tuple[str, str | None], list[int]] = {}
    ids, counts = [], Counter[str]()
    for name, beside, (line, place) in zip(names, partners, lines, strict=True):
        seen, number = numbers.setdefault((name, beside), []), int(line[f"{kind}_no"])
        if number not in seen:
            seen.append(number)
        ids.append(f"{name} ({seen.index(number) + 1})" if seen.index(number) else name)
        counts[ids[-1]] += 1
        if ids[-1] != name and counts[ids[-1]] == 1:
            problems.warn(place, f"Another {kind} is called '{name}': this one is '{ids[-1]}'.")
    return ids


def _value(text: str) -> Cell:
    return "" if EXCALIBUR_RANGE[0] <= float(text) <= EXCALIBUR_RANGE[1] else float(text)


def _describe(item: Record, line: re.Match[str], place: Place, problems: Problems) -> None:
    scale = "log" if line["scale"].lower() == "log" else "uniform"
    first, there = item.setdefault("scale", (scale, place))
    if scale != first:
        what = f"The scale of '{item['item'][0]}' is {scale} here, but {first} at {there}."
        problems.warn(place, f"{what} The latter is used.", "Make them agree.")
    if question := (line["question"] or "").strip():
        item.setdefault("question", (question, place))


def _add_realizations(path: Path, described: dict[str, Record], problems: Problems) -> None:
    rest = rf"(?P<value>{_NUMBER})\s+{_SCALE}(?:\s+(?P<question>.*))?"
    layouts = [start + rest for start in _REALIZATION]
    lines = _matched(_lines(path), layouts, "an item, a number, and UNI or LOG", problems)
    for (line, place), name in zip(lines, _ids(lines, "item", problems), strict=True):
        realization = _value(line["value"])
        if name not in described:
            if realization != "":
                what = f"The .dtt file has no item '{name}', so its realization is not used."
                problems.warn(place, what, "Items are matched by id: check the spelling.")
        elif described[name].setdefault("realization", (realization, place))[1] != place:
            problems.error(place, f"'{name}' has a second realization.", "Delete one of them.")
        else:
            _describe(described[name], line, place, problems)
