"""How a form tells of the questions that must add up, and checks them while they are typed."""

from collections.abc import Sequence

from elicit import Total
from questionnaires.forms.contents import Questionnaire
from questionnaires.forms.recap import Recap
from questionnaires.forms.sending.question_sheets import Part
from questionnaires.sheets.panel.totals import TOLERANCE, summed_levels
from questionnaires.tables.answers.steps import BEST, HIGHEST, LOWEST
from questionnaires.tables.headers import level_label


def sum_rule(total: Total, questionnaire: Questionnaire) -> str:
    """In words, for the column Limits."""
    numbers = [questionnaire.numbers[item] for item in total.items]
    if len(numbers) > 2 and numbers == list(range(numbers[0], numbers[-1] + 1)):
        listed = f"{numbers[0]} to {numbers[-1]}"
    else:
        listed = f"{', '.join(map(str, numbers[:-1]))} and {numbers[-1]}"
    return f"No. {listed} add up to {total.total:.12g}"


def sum_check(
    total: Total, levels: Sequence[float], parts: Sequence[Part], recap: Recap
) -> tuple[str, str] | None:
    """The condition under which the answers do not add up, and the formula of the message.

    A row that is left blank in a later round counts with its earlier answer. None if a part of
    the total is neither on the form nor answered before.
    """
    low, high = summed_levels(levels)
    steps = (BEST, BEST) if low == high else (LOWEST, HIGHEST)
    sums, needed = [], []
    for at, step in zip((low, high), steps, strict=True):
        cells = {
            item.id: part.reference(item, step if part.is_four_step else level_label(levels[at]))
            for part in parts
            for item in part.items
            if item.id in total.items
        }
        earlier = {item: f"{x[at]:.15G}" for item, x in recap.quantiles.items()}
        if any(item not in cells and item not in earlier for item in total.items):
            return None
        terms = [_term(cells.get(item), earlier.get(item)) for item in total.items]
        sums.append(f"SUM({','.join(terms)})")
        needed += [f"ISNUMBER({cell})" for item, cell in cells.items() if item not in earlier]
    most, least = (f"{total.total * (1 + side * TOLERANCE):.15G}" for side in (1, -1))
    is_off = f"AND({','.join([*dict.fromkeys(needed), f'OR({sums[0]}>{most},{sums[1]}<{least})'])})"
    if low != high:
        return is_off, f'"Cannot add up to {total.total:.12g}"'
    return is_off, f'"Sum is "&ROUND({sums[0]},6)&", not {total.total:.12g}"'


def _term(cell: str | None, earlier: str | None) -> str:
    return f"IF(ISNUMBER({cell}),{cell},{earlier})" if cell and earlier else str(cell or earlier)
