"""Merging returned forms into a new study, and saying who has yet to answer what."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from markov.common.messages import quoted
from questionnaires.cells import name_key
from questionnaires.files.grid import WORKBOOK_SUFFIXES, read_grids
from questionnaires.forms.answer import Answer
from questionnaires.forms.collecting.attendance import MOST_LISTED, attendance, check_round
from questionnaires.forms.collecting.merged_study import check_csv_files, write_merged
from questionnaires.forms.collecting.returned_form import Returned, is_form, read_form
from questionnaires.forms.collecting.several_versions import reconcile
from questionnaires.forms.contents import Questionnaire
from questionnaires.forms.questionnaire import read_experts, read_questionnaire
from questionnaires.forms.study_answers import Answers, Key, has_rounds, stated_answers
from questionnaires.new_study.write import refuse_existing
from questionnaires.opening import open_study
from questionnaires.problems import InputError, Place, refusal
from questionnaires.sheets.panel.answers import EXPERTS, ITEMS
from questionnaires.study import Study

_SYSTEM_FILES = (".", "~$", "thumbs.db", "desktop.ini", "__macosx")
"""How the names start of what a system or a spreadsheet program leaves in a folder."""


def collect_forms(
    study: Path | str, files: Iterable[Path | str], path: Path | str, force: bool = False
) -> pd.DataFrame:
    """Write a copy of a study, with the answers on returned forms, to the xlsx file `path`.

    study: the study that the forms were written from. It is not changed.
    files: the forms, of any rounds. A folder among them stands for the workbooks in it.
    force: replace `path` if it exists.

    The answers of every round are kept. Who is missing or incomplete is named in an `InputWarning`.
    One `InputError` lists the problems of all the files, and then nothing is written.

    Returns a row an expert: `expert`, the whole answers that the new study has (`answered`) out
    of the latest round's `questions`, and the `files` that they came in. After the first round,
    `revised` counts the answers that were given anew.

    >>> from tempfile import TemporaryDirectory
    >>> import openpyxl
    >>> from questionnaires.forms import write_forms
    >>> with TemporaryDirectory() as study:
    ...     _ = Path(study, "items.csv").write_text("item,realization\\ndepth,7")
    ...     _ = Path(study, "experts.csv").write_text("expert\\nA")
    ...     file = write_forms(study, Path(study, "forms"))["A"]
    ...     form = openpyxl.load_workbook(file)
    ...     form["Questions"]["F4"], form["Questions"]["G4"], form["Questions"]["H4"] = 2, 5, 9
    ...     form.save(file)
    ...     collect_forms(study, [file], Path(study, "answered.xlsx"))
      expert  answered  questions   files
    0      A         1          1  A.xlsx
    """
    path, source = Path(path), open_study(study)
    if path.suffix.lower() != ".xlsx":
        raise refusal(Place(path), "The new study is a workbook.", "End its name in .xlsx.")
    questionnaire, experts = read_questionnaire(source), read_experts(source)
    check_csv_files(source)
    paths = [Path(files)] if isinstance(files, str | Path) else list(map(Path, files))
    forms, inputs = _read_forms(paths, source, questionnaire)
    try:
        refuse_existing([path], force, [*source.files, *inputs])
    except InputError as error:
        source.problems.include(error)
    rounds = sorted({form.round for form in forms}) or [1]
    by_round = rounds[-1] > 1 or has_rounds(source)
    merged = stated_answers(source, by_round)
    new: dict[Key, Answer] = {}
    for number in rounds:
        versions: dict[str, list[Returned]] = {expert: [] for expert in experts}
        for form in (form for form in forms if form.round == number):
            versions.setdefault(form.expert, []).append(form)
        given = _answers_of_round(versions, merged, questionnaire.numbers, source)
        new, merged = new | given, merged | given
        asked = read_questionnaire(source, number)
        check_round(versions, experts, given, merged, asked, source)
    source.problems.raise_if_any()
    write_merged(source, new, questionnaire.levels, by_round, path)
    return attendance(versions, merged, asked)


def _read_forms(
    paths: Sequence[Path], study: Study, questionnaire: Questionnaire
) -> tuple[list[Returned], list[Path]]:
    """The forms that can be read, and all the files that were meant as forms."""
    forms, inputs = [], []
    files = {file.resolve(): file for file in _workbooks(paths, study)}
    for file in files.values():
        try:
            grids = read_grids(file)
            if not is_form(grids) and {ITEMS.name, EXPERTS.name} <= set(map(name_key, grids)):
                study.problems.warn(Place(file), "This is a study, not a form: it is left out.")
                continue
            forms.append(read_form(file, grids, study, questionnaire))
        except InputError as error:
            study.problems.include(error)
        inputs.append(file)
    if not inputs:
        what, remedy = "There is no returned form to collect.", "Name the files, or their folder."
        study.problems.error(Place(paths[0] if paths else study.path), what, remedy)
    return forms, list(filter(Path.exists, inputs))


def _workbooks(paths: Sequence[Path], study: Study) -> Iterator[Path]:
    """The files named, and the workbooks in the folders named, but not the locks of open files."""
    for path in paths:
        if path.is_dir():
            files = [x for x in path.iterdir() if not x.name.lower().startswith(_SYSTEM_FILES)]
            books = sorted(file for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES)
            if others := sorted(file.name for file in files if file not in books):
                what = f"Only the workbooks in this folder are read, and not {quoted(others)}."
                study.problems.warn(Place(path), what, "If a form is among them, name it too.")
            yield from books
        elif not path.name.startswith("~$"):
            yield path


def _answers_of_round(
    versions: Mapping[str, Sequence[Returned]],
    stated: Answers,
    numbers: Mapping[str, int],
    study: Study,
) -> dict[Key, Answer]:
    """The answers by the numbers of their items. What a form leaves empty stays as it was."""
    given = {}
    for expert, forms in versions.items():
        changed = []
        answers = reconcile(forms, study.problems)
        for item in sorted(answers, key=lambda item: numbers.get(item, math.inf)):
            key, answer = Key(expert, item, forms[0].round), answers[item]
            if before := stated.get(key):
                rationale = answer.rationale or before.rationale
                answer = replace(answer if answer.is_begun else before, rationale=rationale)
                if before.is_begun and before.filled != answer.filled:
                    changed.append(key)
            given[key] = answer
        if changed:
            items = quoted([key.item for key in changed], MOST_LISTED)
            remedy = "In the new study, those on this form replace them."
            what = f"The study has other answers of '{expert}' to {items}."
            study.problems.warn(Place(given[changed[0]].place.file), what, remedy)
    return given
