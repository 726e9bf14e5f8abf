"""One line of a covariate's table, and the checks that need no other line's help."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dbn.network.inputs.faults import Faults
from markov.common.messages import as_text, suggestion
from markov.common.years import decimal_years

UPSTREAM = "upstream."
RESERVED = ("condition", "repair", "measurement")
ROUNDING = 0.002
"""Probabilities that miss a sum of one by no more than this are taken as rounded, and scaled."""

Levels = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Covariate:
    """The probabilities of a covariate's levels, under one condition.

    given: levels of the same asset's covariates, or as "upstream.NAME" of the upstream asset's.
    applies_to: a class or an asset; by default all assets.
    year, until: the first and the last year in which this holds; by default always.

    >>> Covariate("load", {"light": 0.4, "heavy": 0.6}, given={"traffic": "high"}).name
    'load'
    """

    name: str
    probabilities: Mapping[str, float]
    given: Mapping[str, str] = field(default_factory=dict)
    applies_to: str = ""
    year: float | None = None
    until: float | None = None

    def __post_init__(self) -> None:
        target = "" if self.applies_to is None else as_text(self.applies_to)
        vars(self).update(probabilities=dict(self.probabilities), applies_to=target)
        for name in ("year", "until"):
            if (time := getattr(self, name)) is not None:
                vars(self)[name] = float(decimal_years(time))

    @property
    def looks_upstream(self) -> bool:
        return any(parent.startswith(UPSTREAM) for parent in self.given)

    def __str__(self) -> str:
        return f"'{self.name}'" + (f" given {condition_text(self.given)}" if self.given else "")


def condition_text(given: Mapping[str, str]) -> str:
    return "; ".join(f"{name}={level}" for name, level in given.items())


def levels_of(lines: Sequence[Covariate]) -> Levels:
    """Each covariate's levels, in the order of first mention."""
    levels: dict[str, dict[str, float]] = {}
    for line in lines:
        levels.setdefault(line.name, {}).update(line.probabilities)
    return {name: tuple(found) for name, found in levels.items()}


def check_line(line: Covariate, row: int, levels: Levels, faults: Faults) -> bool:
    """Reports what is wrong with a line, and says whether its condition can be understood."""

    def report(column: str, what: str, remedy: str) -> None:
        faults.error("covariates", [row], column, what, remedy)

    if line.name.casefold() in RESERVED or line.name.startswith(UPSTREAM):
        report("covariate", f"A covariate cannot be called '{line.name}'.", "Rename it.")
    total = math.fsum(line.probabilities.values())
    summing = f"The probabilities of {line} sum to {total:.6g}, not to 1."
    if min(line.probabilities.values(), default=0) < 0:
        report("probability", f"A probability of {line} is negative.", "Correct it.")
    elif not abs(total - 1) <= ROUNDING + 1e-12:
        report("probability", summing, "Correct them, or add the level that is missing.")
    elif abs(total - 1) > 1e-9:
        faults.warn("covariates", [row], "probability", summing, "They were scaled to 1.")
    if line.year is not None and line.until is not None and line.until < line.year:
        report("until", f"'until' ({line.until:g}) is before 'year' ({line.year:g}).", "Swap them.")

    errors = len(faults.errors)
    for parent, level in line.given.items():
        name = parent.removeprefix(UPSTREAM)
        if name not in levels:
            known = [*levels, *(UPSTREAM + known for known in levels)]
            report("given", f"There is no covariate '{parent}'.", suggestion(parent, known))
        elif level not in levels[name]:
            report("given", f"'{name}' has no level '{level}'.", suggestion(level, levels[name]))
    return len(faults.errors) == errors
