"""The spreadsheet formulas with which a form checks an answer while it is being typed."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from elicit import Item

FINE, UNFINISHED = "OK", "Unfinished"

_LONGEST_FORMULA = 8192


def limits(item: Item) -> str:
    """The values that an item can take, in words."""
    lower, upper = item.bounds
    low, high = map(_grouped, item.bounds)
    if item.scale == "log" and lower == 0:
        return f"above 0, up to {high}" if math.isfinite(upper) else "above 0"
    if math.isfinite(lower):
        return f"{low} to {high}" if math.isfinite(upper) else f"at least {low}"
    return f"at most {high}" if math.isfinite(upper) else ""


def _grouped(bound: float) -> str:
    """With spaces between the thousands, but not in four digits, which may be a year."""
    return f"{bound:,.12g}".replace(",", "\u00a0" if abs(bound) >= 10_000 else "")


def validation(item: Item, cells: Sequence[str], at: int) -> dict[str, str]:
    """Queries a wrong entry in `cells[at]`, but lets it pass: its neighbour may be changed next."""
    cell = cells[at]
    conditions = [f"ISNUMBER({cell})", *_within_limits(item, cell)]
    if at > 0:
        before = f"{cells[0]}:{cells[at - 1]}"
        conditions.append(f"OR(COUNT({before})=0,{cell}>MAX({before}))")
    if at < len(cells) - 1:
        after = f"{cells[at + 1]}:{cells[-1]}"
        conditions.append(f"OR(COUNT({after})=0,{cell}<MIN({after}))")
    return _query(conditions, f"The numbers must rise from left to right.{_rule(item)}")


def step_validation(item: Item, cells: Sequence[str], at: int) -> dict[str, str]:
    """The same for the four steps: lowest, highest, best and confidence."""
    if at == len(cells) - 1:
        return _query([_is_confidence(cells[at])], "Give a percentage from 50 to 100.")
    conditions = [f"ISNUMBER({cells[at]})", *_within_limits(item, cells[at])]
    conditions.append(f"NOT({_is_range_unordered(cells)})")
    return _query(conditions, f"The best guess lies between lowest and highest.{_rule(item)}")


def verdict(
    item: Item, cells: Sequence[str], is_four_step: bool, sum_check: tuple[str, str] | None
) -> str:
    """The formula of the column Check: the first thing that is amiss in a row, pasted or typed.

    sum_check: the condition under which the row's group does not add up, and what to say then.
        In a later round that shows in the empty rows too, whose earlier answers are in the sum.
    """
    span = f"{cells[0]}:{cells[-1]}"
    values = f"{cells[0]}:{cells[-2]}" if is_four_step else span
    within = ",".join(_within_limits(item, values)) or "TRUE"
    verdicts = {
        "Not a number": f"COUNT({span})<COUNTA({span})",
        "Outside limits": f"AND(COUNT({values})>0,NOT(AND({within})))",
    }
    if is_four_step:
        verdicts["Out of order"] = _is_range_unordered(cells)
        verdicts["Give 50 to 100%"] = f"AND(COUNT({cells[-1]})=1,NOT({_is_confidence(cells[-1])}))"
    else:
        verdicts["Must rise"] = _any_not_rising(pairwise(cells))
    verdicts[UNFINISHED] = f"AND(COUNT({span})>0,COUNT({span})<{len(cells)})"
    branches = "".join(f'IF({condition},"{text}",' for text, condition in verdicts.items())
    last = f'IF(COUNT({span})=0,"","{FINE}")'
    # A sum too long for a formula is left to `collect`, which checks them all.
    if sum_check and len("".join([branches, *sum_check, last])) < _LONGEST_FORMULA - 20:
        last = f"IF({','.join(sum_check)},{last})"
    return f"={branches}{last}{')' * len(verdicts)}"


def _query(conditions: Sequence[str], message: str) -> dict[str, str]:
    return {
        "validate": "custom",
        "value": f"=AND({','.join(conditions)})",
        "error_type": "warning",
        "error_title": "Please check this answer",
        "error_message": f"Type one number. {message}",
    }


def _rule(item: Item) -> str:
    return f" Limits: {limits(item)}." if limits(item) else ""


def _any_not_rising(pairs: Iterable[tuple[str, str]]) -> str:
    return f"OR({','.join(f'AND(COUNT({a},{b})=2,{a}>={b})' for a, b in pairs) or 'FALSE'})"


def _is_range_unordered(cells: Sequence[str]) -> str:
    lowest, highest, best, _ = cells
    return _any_not_rising([(lowest, best), (best, highest), (lowest, highest)])


def _is_confidence(cell: str) -> str:
    """A spreadsheet stores a typed 80% as 0.8."""
    return f"OR(AND({cell}>=50,{cell}<=100),AND({cell}>=0.5,{cell}<=1))"


def _within_limits(item: Item, cells: str) -> list[str]:
    lower, upper = item.bounds
    above = ">" if item.scale == "log" and lower == 0 else ">="
    conditions = {f"MIN({cells}){above}{lower!r}": lower, f"MAX({cells})<={upper!r}": upper}
    return [condition.upper() for condition, bound in conditions.items() if math.isfinite(bound)]
