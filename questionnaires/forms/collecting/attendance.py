"""After a round's forms are in: who is missing, what is blank, and what does not add up."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from markov.common.messages import and_more, quoted
from questionnaires.forms.collecting.returned_form import Returned
from questionnaires.forms.collecting.unit_slips import warn_of_slips
from questionnaires.forms.contents import Questionnaire
from questionnaires.forms.recap import Recap, quiet_recaps
from questionnaires.forms.study_answers import Answers, Key, standing
from questionnaires.problems import Place
from questionnaires.sheets.panel.answers import EXPERTS
from questionnaires.sheets.panel.totals import check_sum
from questionnaires.study import Study

MOST_LISTED = 8

Versions = Mapping[str, Sequence[Returned]]
"""By expert, the forms of one round that came back."""


def check_round(
    versions: Versions,
    experts: Collection[str],
    given: Answers,
    merged: Answers,
    asked: Questionnaire,
    study: Study,
) -> None:
    """Warn of what deserves a look in the answers `given`, which are part of `merged`."""
    heard = {key.expert for key in merged if key.round == asked.round and merged[key].is_whole}
    if missing := [expert for expert in experts if not versions[expert] and expert not in heard]:
        when = f" in round {asked.round}" if asked.round > 1 else ""
        what = f"Missing: there is no usable form from {quoted(missing, len(missing))}{when}."
        remedy = "A late form can be collected into the new study."
        study.problems.warn(study.table(EXPERTS).place(), what, remedy)
    recaps = quiet_recaps(study, asked.round) if asked.totals else {}
    latest = max((key.round for key in merged), default=1)
    for forms in filter(None, map(versions.get, experts)):
        if all(form.is_sound for form in forms):
            _report_incomplete(forms, merged, asked, study)
            _check_sums(forms, recaps.get(forms[0].expert, Recap()), asked, study)
        if asked.round < latest:
            what = f"This form is of round {asked.round}, and the study has reached round {latest}."
            remedy = "See that it was filled in before the true values were shown."
            study.problems.warn(Place(forms[0].path), what, remedy)
    new = {(key.expert, key.item): answer for key, answer in given.items()}
    warn_of_slips(new, standing(merged, asked.round), asked.items, study.problems)


def attendance(versions: Versions, merged: Answers, asked: Questionnaire) -> pd.DataFrame:
    """A row an expert, as `collect_forms` returns it."""
    whole, items = standing(merged, asked.round), [item.id for item in asked.items]
    table = pd.DataFrame(
        {
            "expert": list(versions),
            "answered": [sum((expert, item) in whole for item in items) for expert in versions],
            "questions": len(items),
            "files": ["; ".join(form.path.name for form in forms) for forms in versions.values()],
        }
    )
    if asked.round > 1:
        anew = [key.expert for key in merged if key.round == asked.round and merged[key].is_whole]
        table["revised"] = [anew.count(expert) for expert in versions]
    return table


def _report_incomplete(
    forms: Sequence[Returned], merged: Answers, asked: Questionnaire, study: Study
) -> None:
    """In a later round, a blank row that keeps an earlier answer is as it should be."""
    form, items = forms[0], [item.id for item in asked.items]
    whole = standing(merged, asked.round)
    typed = [item for item in items if any(_is_typed(version, item) for version in forms)]
    begun = [item for item in typed if not merged[Key(form.expert, item, form.round)].is_whole]
    blank = [item for item in items if item not in typed]
    gaps = [item for item in blank if (form.expert, item) not in whole]
    groups = {
        "Blank": [item for item in gaps if item in form.numbers],
        "With a quantile missing, so not counted": [x for x in begun if x not in asked.four_step],
        "With a step missing, so not counted": [x for x in begun if x in asked.four_step],
        "Not on this form": [item for item in gaps if item not in form.numbers],
    }
    if form.round == 1:
        groups["Blank, but answered in the study already"] = [x for x in blank if x not in gaps]
    parts = [f"{how}: {_listed(group, form.numbers)}." for how, group in groups.items() if group]
    if parts:
        count = len(items) - sum(map(len, groups.values()))
        what = f"The form of '{form.expert}' is incomplete, with {count} of {len(items)} answers."
        study.problems.warn(Place(form.path), what, " ".join(parts))


def _is_typed(form: Returned, item: str) -> bool:
    return item in form.answers and form.answers[item].is_begun


def _check_sums(
    forms: Sequence[Returned], earlier: Recap, asked: Questionnaire, study: Study
) -> None:
    """The forms' answers, together with those that stand in the study."""
    expert = forms[0].expert
    typed = {
        item: (values, form.answers[item].place)
        for form in forms
        for item, values in form.quantiles.items()
        if not np.isnan(values).any()
    }
    quantiles = {**earlier.quantiles, **{item: values for item, (values, _) in typed.items()}}
    for total in asked.totals:
        if not (places := [typed[item][1] for item in total.items if item in typed]):
            continue
        if all(item in quantiles for item in total.items):
            parts = np.array([quantiles[item] for item in total.items])
            check_sum(total, expert, parts, asked.levels, places[0], study.problems)


def _listed(items: Sequence[str], numbers: Mapping[str, str]) -> str:
    """Items by their ids, and by the numbers that the expert knows them by."""
    names = [f"no. {numbers[x]} ('{x}')" if numbers.get(x) else f"'{x}'" for x in items]
    return ", ".join(names[:MOST_LISTED]) + and_more(len(names) - MOST_LISTED)
