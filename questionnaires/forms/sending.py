"""Writing the forms of a whole panel."""

from contextlib import ExitStack
from pathlib import Path

from questionnaires.forms.questionnaire import read_experts, read_questionnaire, warn_of_no_seeds
from questionnaires.forms.write import write_form
from questionnaires.new_study.write import refuse_existing
from questionnaires.opening import open_study
from questionnaires.problems import InputError
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import safe_names


def write_forms(study: Path | str, folder: Path | str, force: bool = False) -> dict[str, Path]:
    """Write a questionnaire for each expert in use, and return the files by the experts' ids.

    A form holds no realization and no answer. Either all are written or, with an `InputError`,
    none; a file that exists is replaced only with `force`.
    """
    source = open_study(study)
    questionnaire, experts = read_questionnaire(source), read_experts(source)
    names = safe_names(experts)
    files = {e: Path(folder, f"{name}.xlsx") for e, name in zip(experts, names, strict=True)}
    try:
        refuse_existing(files.values(), force, source.files)
    except InputError as error:
        source.problems.include(error)
    source.problems.raise_if_any()
    warn_of_no_seeds(source)
    with ExitStack() as drafts:
        for expert, file in files.items():
            draft = drafts.enter_context(replacing(file))
            write_form(questionnaire, expert, experts[expert], draft)
    return files
