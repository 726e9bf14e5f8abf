"""The spreadsheet formulas with which a form checks an answer while it is being typed."""

import math
from collections.abc import Sequence
from itertools import pairwise

from elicit import Item

FINE, UNFINISHED = "OK", "Unfinished"


def limits(item: Item) -> str:
    """The values that an item can take, in words."""
    lower, upper = item.bounds
    low, high = map(_grouped, item.bounds)
    if item.scale == "log" and lower == 0:
        return "above 0" + f", up to {high}" * math.isfinite(upper)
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
    rule = f" Limits: {limits(item)}." if limits(item) else ""
    return {
        "validate": "custom",
        "value": f"=AND({','.join(conditions)})",
        "error_type": "warning",
        "error_title": "Please check this answer",
        "error_message": f"Type one number. The numbers must rise from left to right.{rule}",
    }


def verdict(item: Item, cells: Sequence[str]) -> str:
    """The formula of the column Check: the first thing that is amiss in a row, pasted or typed."""
    span = f"{cells[0]}:{cells[-1]}"
    unordered = [f"AND(COUNT({a},{b})=2,{a}>={b})" for a, b in pairwise(cells)]
    verdicts = {
        "": f"COUNTA({span})=0",
        "Not a number": f"COUNT({span})<COUNTA({span})",
        "Outside limits": f"NOT(AND({','.join(_within_limits(item, span)) or 'TRUE'}))",
        "Must rise": f"OR({','.join(unordered) or 'FALSE'})",
        UNFINISHED: f"COUNT({span})<{len(cells)}",
    }
    branches = "".join(f'IF({condition},"{text}",' for text, condition in verdicts.items())
    return f'={branches}"{FINE}"{")" * len(verdicts)}'


def _within_limits(item: Item, cells: str) -> list[str]:
    lower, upper = item.bounds
    above = ">" if item.scale == "log" and lower == 0 else ">="
    conditions = {f"MIN({cells}){above}{lower!r}": lower, f"MAX({cells})<={upper!r}": upper}
    return [condition.upper() for condition, bound in conditions.items() if math.isfinite(bound)]
