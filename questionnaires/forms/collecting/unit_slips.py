"""Answers so far from everyone else's that the unit, or a decimal mark, may have slipped."""

from collections.abc import Mapping, Sequence

from elicit import Item
from questionnaires.forms.answer import Answer
from questionnaires.problems import Problems

FAR = 30
"""This factor catches a share typed for a percentage, and a thousand read as one."""
CLOSE = 10
"""Where the others' middle quantiles span more than this factor, no answer is out of line."""
LEAST_OTHERS = 2


def warn_of_slips(
    new: Mapping[tuple[str, str], Answer],
    merged: Mapping[tuple[str, str], Answer],
    items: Sequence[Item],
    problems: Problems,
) -> None:
    """Warn of each `new` answer that lies far from all others in `merged`, by expert and item."""
    units = {item.id: f" {item.unit}".rstrip() for item in items}
    by_item: dict[str, dict[str, list[float]]] = {item: {} for item in units}
    for (expert, item), answer in merged.items():
        # A percent sign says what its number means, so such an answer needs no comparing.
        numbers = [value for value in answer.rising if not isinstance(value, str)]
        if item in by_item and numbers and len(numbers) == len(answer.rising):
            by_item[item][expert] = numbers
    for (expert, item), answer in new.items():
        others = dict(by_item.get(item, {}))
        numbers = others.pop(expert, [])
        if numbers and len(others) >= LEAST_OTHERS and _is_out_of_line(numbers, [*others.values()]):
            middles = sorted(map(_middle, others.values()))
            problems.warn(
                answer.place,
                f"The answer of '{expert}' to '{item}' is {answer}, where the others centre on "
                f"{middles[0]:g} to {middles[-1]:g}{units[item]}.",
                "It is kept. Ask whether the unit and the decimal mark are as meant.",
            )


def _is_out_of_line(answer: list[float], others: list[list[float]]) -> bool:
    middles = [*map(_middle, others)]
    low, high = min(middles), max(middles)
    if min(low, answer[0]) < 0 or not 0 < high <= CLOSE * low:
        return False
    is_below = FAR * _middle(answer) <= low and answer[-1] < min(other[0] for other in others)
    is_above = _middle(answer) >= FAR * high and answer[0] > max(other[-1] for other in others)
    return is_below or is_above


def _middle(quantiles: list[float]) -> float:
    return quantiles[len(quantiles) // 2]
