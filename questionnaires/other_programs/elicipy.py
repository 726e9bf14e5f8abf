"""Reading an Elicipy folder: the questionnaire, and the files that its web form saved."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from markov.common.messages import closest, suggestion
from questionnaires.cells import name_key, shown
from questionnaires.files.grid import Grid, read_grids
from questionnaires.problems import InputError, Place, Problems
from questionnaires.tables.answers.records import Record, as_grid
from questionnaires.tables.answers.wide import wide_records
from questionnaires.tables.answers.wide_headers import Columns, joined_headers
from questionnaires.tables.data_rows import report_overflow
from questionnaires.tables.headers import top_rows
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

_PREFIXES = {"seed": "S", "target": "T"}
_DETAILS = {"unit": "UNITS", "scale": "SCALE", "lower": "MINVAL", "upper": "MAXVAL"}
_QUESTIONNAIRE = Sheet(
    "questionnaire",
    "Elicipy's list of questions.",
    (
        Column("IDX", "Counts seeds and targets apart.", required=True),
        Column("SHORT Q", "Heads the answers.", required=True),
        Column("QUEST_TYPE", "The kind of question.", required=True, choices=tuple(_PREFIXES)),
        *(Column(name, "") for name in (*_DETAILS.values(), "REALIZATION")),
    ),
    spare=".*",
)


def elicipy_folder(path: Path) -> Path | None:
    """The folder with the questionnaire, if the path is an Elicipy case or its `DATA` folder."""
    for folder in (path, path / "DATA"):
        if _entry(folder, "questionnaire.csv") and not _entry(folder, "answers.csv"):
            return folder
    return None


def read_elicipy(folder: Path, problems: Problems) -> dict[str, Grid]:
    """The sheets of a study, with items `S1`, ... and `T1`, ... and experts `E01`, ..."""
    (grid,) = read_grids(_entry(folder, "questionnaire.csv") or folder).values()
    questions = Table.from_grid(grid, _QUESTIONNAIRE, problems)
    kinds, titles = questions.choice("QUEST_TYPE"), questions.text("SHORT Q")
    numbers = questions.text("IDX")
    problems.raise_if_any()
    ids = [_PREFIXES[kind] + number for kind, number in zip(kinds, numbers, strict=True)]
    items = [_item(questions, row, ids[row], kinds[row]) for row in range(len(questions))]
    people: dict[str, tuple[str, Place]] = {}
    answers: list[tuple[str, Record]] = []
    delimiter = grid.delimiter
    for kind in sorted(set(kinds)):
        asked = [(titles[row], ids[row]) for row in range(len(ids)) if kinds[row] == kind]
        latest: dict[str, list[Record]] = {}
        for returned in _returned(folder, kind, problems):
            delimiter = returned.delimiter
            for name, place, records in _submissions(returned, asked, problems):
                key = " ".join(sorted(name.casefold().split()))
                if key in latest:
                    what = f"This expert sent {kind} answers before: only these later ones count."
                    problems.warn(place, what, "Remove the file that should not count.")
                people.setdefault(key, (name, place))
                latest[key] = records
        answers += [(key, record) for key, records in latest.items() for record in records]
    experts = _experts(people, {(key, record["item"][0][0]) for key, record in answers}, problems)
    records = [{"expert": experts[key]["expert"]} | record for key, record in answers]
    whole = Grid(folder, "", [], delimiter)
    return {
        "items": as_grid(replace(grid, name="items"), items, {"item": grid.place()}),
        "experts": as_grid(replace(whole, name="experts"), list(experts.values()), {}),
        "answers": as_grid(replace(whole, name="answers"), records, {}),
    }


def _entry(folder: Path, name: str) -> Path | None:
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((entry for entry in entries if entry.name.casefold() == name), None)


def _item(questions: Table, row: int, name: str, kind: str) -> Record:
    columns = {"question": "SHORT Q"} | _DETAILS
    if kind == "seed":  # A target's realization is a filler, often 0.
        columns["realization"] = "REALIZATION"
        if not shown(questions.cells("REALIZATION")[row]):
            questions.error(row, "REALIZATION", "This seed has no realization.", "Fill it in.")
    return {"item": (name, questions.place(row, "IDX"))} | {
        ours: (questions.cells(theirs)[row], questions.place(row, theirs))
        for ours, theirs in columns.items()
    }


def _returned(folder: Path, kind: str, problems: Problems) -> list[Grid]:
    """The answer files, oldest first as their names are dated; or else Elicipy's merged file."""
    subfolder = _entry(folder, kind)
    files = sorted(subfolder.iterdir()) if subfolder and subfolder.is_dir() else []
    files = [file for file in files if file.suffix.lower() == ".csv" and file.name[0] != "."]
    grids: list[Grid] = []
    for file in files or filter(None, [_entry(folder, f"{kind}.csv")]):
        try:
            grids += read_grids(file).values()
        except InputError as error:
            problems.include(error)
    return grids


def _submissions(
    grid: Grid, asked: list[tuple[str, str]], problems: Problems
) -> list[tuple[str, Place, list[Record]]]:
    """For each filled row of a file: who sent it, where that is said, and the answers."""
    at = next(top_rows(grid), 0)
    titles = grid.rows[at]
    columns = _by_item(grid, at, joined_headers(titles), asked, problems)
    keys = [name_key(title) for title in titles]
    names = [keys.index(key) for key in ("firstname", "lastname") if key in keys]
    if not columns or not names:
        what = "This is not a file of answers from Elicipy's form."
        remedy = "It needs 'First Name', 'Last Name' and columns such as 'QUESTION - 5%ile'."
        problems.error(grid.place(at), what, remedy)
        return []
    report_overflow(grid, at, problems)
    rows: dict[int, list[Record]] = {}
    for row, record in wide_records(grid, at, columns, "item"):
        rows.setdefault(row, []).append(record)
    submissions = []
    for row, records in rows.items():
        name = " ".join(shown(cell) for n, cell in enumerate(grid.rows[row]) if n in names).strip()
        if not name:
            problems.error(grid.place(row, names[0]), "The name is blank.", "Fill it in.")
        submissions.append((name, grid.place(row, names[0]), records))
    return submissions


def _by_item(
    grid: Grid, at: int, columns: Columns, asked: list[tuple[str, str]], problems: Problems
) -> Columns:
    """The columns under their items' ids. Questions of one title are taken in their order."""
    ids: dict[str, list[str]] = {}
    for title, item in asked:
        ids.setdefault(title.strip(" .,:_-").casefold(), []).append(item)
    seen: Counter[tuple[str, str]] = Counter()
    by_id: Columns = {}
    unknown: dict[str, int] = {}
    for position, (title, level) in columns.items():
        candidates = ids.get(title.strip(" .,:_-").casefold(), [])
        if seen[title, level] < len(candidates):
            by_id[position] = candidates[seen[title, level]], level
        else:
            unknown.setdefault(title, position)
        seen[title, level] += 1
    for title, position in unknown.items():
        remedy = suggestion(title, [known for known, _ in asked])
        problems.error(grid.place(at, position), f"The questionnaire has no '{title}'.", remedy)
    return by_id


def _experts(
    people: dict[str, tuple[str, Place]], sent: set[tuple[str, str]], problems: Problems
) -> dict[str, Record]:
    """The experts of an Elicipy study.

    sent: each person with the prefix of every kind of question that they answered.
    """
    only_seeds = [people[key][0] for key in people if (key, "T") not in sent]
    experts = {}
    for number, (key, (name, place)) in enumerate(sorted(people.items()), 1):
        experts[key] = {"expert": (f"E{number:02}", place), "name": (name, place)}
        if (key, "S") not in sent and (near := closest(name, only_seeds)):
            what = f"'{name}' sent only target answers, and '{near}' only seed answers."
            problems.warn(place, what, "If they are one expert, spell the names alike.")
    return experts
