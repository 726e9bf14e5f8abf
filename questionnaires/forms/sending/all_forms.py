"""Writing the forms of a whole panel."""

from contextlib import ExitStack
from pathlib import Path

from questionnaires.forms.questionnaire import read_experts, read_questionnaire, warn_of_no_seeds
from questionnaires.forms.recap import Recap, read_recaps
from questionnaires.forms.sending.workbook import write_form
from questionnaires.new_study.write import refuse_existing
from questionnaires.opening import open_study
from questionnaires.problems import InputError, Place, refusal
from questionnaires.sheets.panel.answers import ITEMS
from questionnaires.sheets.panel.rounds import MOST_ROUNDS
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import safe_names


def write_forms(
    study: Path | str, folder: Path | str, force: bool = False, round: int = 1
) -> dict[str, Path]:
    """Write a questionnaire for each expert in use, and return the files by the experts' ids.

    study: a workbook, or a folder of CSV files. folder: where the forms go.
    force: replace files that exist.
    round: from 2 on, a form shows the expert's own earlier answers beside the panel's, pooled with
        equal weights. It leaves out the seed items whose true values have been shown.

    A form holds no realization, and no other expert's answer. Either all are written or, with an
    `InputError`, none.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as study:
    ...     _ = Path(study, "items.csv").write_text("item,realization\\ndepth,7\\nlife,")
    ...     _ = Path(study, "experts.csv").write_text("expert\\nA\\nB")
    ...     files = write_forms(study, Path(study, "forms"))
    >>> files["B"].name
    'B.xlsx'
    """
    if round not in range(1, MOST_ROUNDS + 1):
        remedy = f"Give a whole number from 1 to {MOST_ROUNDS}."
        raise refusal(Place(study), f"There is no round {round}.", remedy)
    source = open_study(study)
    questionnaire, experts = read_questionnaire(source, round), read_experts(source)
    recaps = read_recaps(source, round)
    if not questionnaire.items and not source.problems.count:
        what = "Nothing is left to ask: all items are seeds, whose true values count as shown."
        remedy = "If the experts have not seen them, set 'shown' to no."
        source.table(ITEMS).error(None, "shown", what, remedy)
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
            write_form(questionnaire, expert, experts[expert], recaps.get(expert, Recap()), draft)
    return files
