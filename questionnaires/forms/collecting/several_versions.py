"""One set of answers from all the files that carry the same expert's id."""

from collections.abc import Sequence
from dataclasses import replace

from markov.common.messages import quoted
from questionnaires.forms.answer import Answer
from questionnaires.forms.collecting.returned_form import Returned
from questionnaires.problems import Place, Problems

_MOST_SHOWN = 3


def reconcile(forms: Sequence[Returned], problems: Problems) -> dict[str, Answer]:
    """The answers by item. Versions may add to each other, but to disagree is an error."""
    answers: dict[str, Answer] = {}
    for form in forms:
        clashes = [
            (item, answer, answers[item])
            for item, answer in form.answers.items()
            if item in answers and _disagree(answer, answers[item])
        ]
        if clashes:
            _report_conflict(form, clashes, problems)
        elif form is not forms[0]:
            same = form.answers == forms[0].answers
            problems.warn(
                Place(form.path),
                f"This is another form of '{form.expert}', besides {forms[0].path}.",
                "They are the same."
                if same
                else "They do not contradict each other, so the answers of both are taken.",
            )
        for item, answer in form.answers.items():
            answers[item] = _fuller(answers.get(item, answer), answer)
    return answers


def _disagree(one: Answer, other: Answer) -> bool:
    """Whether neither is the other with some numbers added: a mix would be nobody's answer."""
    return not (_is_part_of(one, other) or _is_part_of(other, one))


def _is_part_of(part: Answer, whole: Answer) -> bool:
    return part.filled.items() <= whole.filled.items()


def _fuller(one: Answer, other: Answer) -> Answer:
    short, long = sorted([one.rationale, other.rationale], key=len)
    rationale = long if short in long else f"{one.rationale}\n{other.rationale}"
    return replace(one if _is_part_of(other, one) else other, rationale=rationale)


def _report_conflict(
    form: Returned, clashes: Sequence[tuple[str, Answer, Answer]], problems: Problems
) -> None:
    shown = [f"'{item}' is {here} here and {there} there" for item, here, there in clashes]
    if rest := [item for item, *_ in clashes[_MOST_SHOWN:]]:
        shown[_MOST_SHOWN:] = [f"they also differ on {quoted(rest)}"]
    others = " and ".join(dict.fromkeys(str(there.place.file) for *_, there in clashes))
    problems.error(
        clashes[0][1].place,
        f"This version of the form of '{form.expert}' conflicts with {others}: {'; '.join(shown)}.",
        "Leave out the file that does not count. If someone filled in a copy of another's form, "
        "paste its yellow cells into their own.",
    )
