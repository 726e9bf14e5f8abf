"""Checking a study for the step that it has reached: the workshop, a fit, or a run."""

from lifecurve.pipeline import STAGES, read_models, read_stages
from lifecurve.stages import network, plan
from questionnaires.forms.questionnaire import read_experts, read_questionnaire, warn_of_no_seeds
from questionnaires.problems import InputError
from questionnaires.records.from_study import read_study_records
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.transitions import TRANSITIONS
from questionnaires.sheets.panel.answers import EXPERTS
from questionnaires.sheets.values.uncertain import has_values
from questionnaires.study import Study


def check_study(study: Study) -> str:
    """The verdict on a study without errors. Otherwise one InputError lists them all."""
    try:
        if _is_for_a_fit(study):
            read_models(study, [stage for stage in STAGES if stage is not network])
            read_study_records(study)
            return (
                "no errors for `lifecurve fit`. `lifecurve run` needs values in 'transitions': "
                "type them, or have `fit --study NEW.xlsx` write them."
            )
        plan.check(study, read_stages(study))
    except InputError as error:
        if not any(problem.awaits_answers for problem in error.problems):
            raise
        return _check_for_a_workshop(study)
    return "no errors."


def _is_for_a_fit(study: Study) -> bool:
    """Whether there are inspections, and no transition has a value."""
    transitions = study.table(TRANSITIONS)
    if has_values(transitions) or transitions.is_unreadable:
        return False
    return "condition" in study.table(OBSERVATIONS).spelt_as("variable", ["condition"])


def _check_for_a_workshop(study: Study) -> str:
    read_questionnaire(study)
    warn_of_no_seeds(study)
    if study.has(EXPERTS):
        read_experts(study)
    try:
        study.problems.raise_if_any()
    except InputError as error:
        if wrong := [problem for problem in error.problems if not problem.awaits_answers]:
            raise InputError(wrong) from None
    first = "" if study.has(EXPERTS) else "List the 'experts', and "
    return (
        f"no errors so far, but no answers yet. {first}`lifecurve forms` writes the "
        "questionnaires. Check again after `lifecurve collect`."
    )
