"""Merging returned forms into a new study, and saying who has yet to answer what."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from markov.common.messages import quoted
from questionnaires.cells import name_key
from questionnaires.files.grid import WORKBOOK_SUFFIXES, read_grids
from questionnaires.forms.answer import Answer
from questionnaires.forms.contents import Questionnaire
from questionnaires.forms.merging import Answers, check_csv_files, stated_answers, write_merged
from questionnaires.forms.questionnaire import read_experts, read_questionnaire
from questionnaires.forms.returned import Returned, is_form, read_form
from questionnaires.forms.slips import warn_of_slips
from questionnaires.forms.versions import reconcile
from questionnaires.new_study.write import refuse_existing
from questionnaires.opening import open_study
from questionnaires.problems import InputError, Place, refusal
from questionnaires.sheets.panel.answers import EXPERTS, ITEMS
from questionnaires.study import Study

_MOST_LISTED = 8
_SYSTEM_FILES = (".", "~$", "thumbs.db", "desktop.ini", "__macosx")
"""How the names start of what a system or a spreadsheet program leaves in a folder."""


def collect_forms(
    study: Path | str, files: Iterable[Path | str], path: Path | str, force: bool = False
) -> pd.DataFrame:
    """Write a copy of a study, with the answers on returned forms, to the xlsx file `path`.

    A folder among `files` stands for the workbooks in it. Who is missing or incomplete is told in
    an `InputWarning`. One `InputError` lists the problems of all the files, and then nothing is
    written.

    Returns a row an expert: `expert`, the whole answers that the new study has (`answered`) out
    of `questions`, and the `files` that they came in.
    """
    path, source = Path(path), open_study(study)
    if path.suffix.lower() != ".xlsx":
        raise refusal(Place(path), "The new study is a workbook.", "End its name in .xlsx.")
    questionnaire, experts = read_questionnaire(source), read_experts(source)
    earlier = stated_answers(source)
    check_csv_files(source)
    paths = [Path(files)] if isinstance(files, str | Path) else list(map(Path, files))
    forms, inputs = _read_forms(paths, source, questionnaire)
    try:
        refuse_existing([path], force, [*source.files, *inputs])
    except InputError as error:
        source.problems.include(error)
    versions: dict[str, list[Returned]] = {expert: [] for expert in experts}
    for form in forms:
        versions.setdefault(form.expert, []).append(form)
    new: dict[tuple[str, str], Answer] = {}
    for expert, own in versions.items():
        answers = reconcile(own, source.problems)
        new |= _over_earlier(expert, answers, earlier, source)
    merged = {**earlier, **new}
    items = [item.id for item in questionnaire.items]
    _report_absent([e for e in experts if not versions[e]], merged, items, source)
    for expert in experts:
        if versions[expert] and all(form.is_sound for form in versions[expert]):
            _report_incomplete(versions[expert], merged, items, source)
    warn_of_slips(new, merged, questionnaire.items, source.problems)
    source.problems.raise_if_any()
    write_merged(source, new, questionnaire.levels, path)
    return pd.DataFrame(
        {
            "expert": list(versions),
            "answered": [len(items) - len(_unanswered(e, merged, items)) for e in versions],
            "questions": len(items),
            "files": ["; ".join(form.path.name for form in own) for own in versions.values()],
        }
    )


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
        if not path.is_dir():
            yield from [] if path.name.startswith("~$") else [path]
            continue
        inside = [x for x in sorted(path.iterdir()) if not x.name.lower().startswith(_SYSTEM_FILES)]
        books = [file for file in inside if file.suffix.lower() in WORKBOOK_SUFFIXES]
        if others := [file.name for file in inside if file not in books]:
            what = f"Only the workbooks in this folder are read, and not {quoted(others)}."
            study.problems.warn(Place(path), what, "If a form is among them, name it too.")
        yield from books


def _over_earlier(
    expert: str, answers: Mapping[str, Answer], earlier: Answers, study: Study
) -> dict[tuple[str, str], Answer]:
    """An expert's answers as they go into the study. What a form leaves empty stays as it was."""
    new, changed = {}, []
    for item, answer in answers.items():
        if before := earlier.get((expert, item)):
            answer = replace(
                answer if answer.is_begun else before,
                rationale=answer.rationale or before.rationale,
            )
            if before.is_begun and before.quantiles != answer.quantiles:
                changed.append(item)
        new[expert, item] = answer
    if changed:
        what = f"The study has other answers of '{expert}' to {quoted(changed, _MOST_LISTED)}."
        place = Place(new[expert, changed[0]].place.file)
        study.problems.warn(place, what, "In the new study, those on this form replace them.")
    return new


def _unanswered(expert: str, answers: Answers, items: Sequence[str]) -> list[str]:
    return [i for i in items if (expert, i) not in answers or not answers[expert, i].is_whole]


def _report_absent(
    experts: Sequence[str], answers: Answers, items: Sequence[str], study: Study
) -> None:
    if missing := [e for e in experts if len(_unanswered(e, answers, items)) == len(items)]:
        what = f"Missing: there is no usable form from {quoted(missing, len(missing))}."
        remedy = "A late form can be collected into the new study."
        study.problems.warn(study.table(EXPERTS).place(), what, remedy)


def _report_incomplete(
    forms: Sequence[Returned], answers: Answers, items: Sequence[str], study: Study
) -> None:
    form = forms[0]
    typed = {item for version in forms for item, x in version.answers.items() if x.is_begun}
    gaps = _unanswered(form.expert, answers, items)
    begun = [item for item in gaps if (form.expert, item) in answers and item in typed]
    groups = {
        "Blank": [item for item in gaps if item not in begun and item in form.numbers],
        "With a quantile missing, so not counted": begun,
        "Not on this form": [item for item in gaps if item not in form.numbers],
        "Blank, but answered in the study already": [
            item for item in items if item not in typed and item not in gaps
        ],
    }
    parts = [f"{how}: {_listed(group, form.numbers)}." for how, group in groups.items() if group]
    if parts:
        count = len(typed.intersection(items)) - len(begun)
        what = f"The form of '{form.expert}' is incomplete, with {count} of {len(items)} answers."
        study.problems.warn(Place(form.path), what, " ".join(parts))


def _listed(items: Sequence[str], numbers: Mapping[str, int]) -> str:
    """Items by their ids, and by the numbers that the expert knows them by."""
    names = [
        f"no. {numbers[item]} ('{item}')" if item in numbers else f"'{item}'" for item in items
    ]
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {rest} more" * (rest > 0)
