"""One line of a covariate's table, and the checks that need no other line's help."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dbn.network.inputs.uncertain_shares import UncertainShares
from markov.common.faults import Faults
from markov.common.messages import as_text, suggestion
from markov.common.uncertain import Value, as_uncertain, check_kind
from markov.common.years import decimal_years

UPSTREAM = "upstream."
RESERVED = ("condition", "repair", "measurement")
ROUNDING = 0.002
"""Probabilities that miss a sum of one by no more than this are taken as rounded, and scaled."""

Levels = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Covariate:
    """The probabilities of a covariate's levels, under one condition.

    probabilities: by level a number, a distribution, or None for what the others leave. Without
        such a level, the distributions are drawn together so that the sum is 1. Each is one
        unknown, the same for all assets and years.
    given: levels of the same asset's covariates, or as "upstream.NAME" of the upstream asset's.
    applies_to: a class or an asset; by default all assets.
    year, until: the first and the last year in which this holds; by default always.
    labels: by level, a name for its distribution, as a `Transition` has.

    >>> Covariate("load", {"light": 0.4, "heavy": 0.6}, given={"traffic": "high"}).name
    'load'
    >>> from scipy.stats import beta
    >>> round(Covariate("load", {"light": None, "heavy": beta(2, 6)}).shares.means["light"], 3)
    0.75
    """

    name: str
    probabilities: Mapping[str, Value | None]
    given: Mapping[str, str] = field(default_factory=dict)
    applies_to: str = ""
    year: float | None = None
    until: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        target = "" if self.applies_to is None else as_text(self.applies_to)
        stated = {level: as_uncertain(each) for level, each in dict(self.probabilities).items()}
        vars(self).update(probabilities=stated, applies_to=target)
        for level, each in stated.items():
            if each is not None:
                check_kind(each, f"The probability of '{level}' in {self}")
        for name in ("year", "until"):
            if (time := getattr(self, name)) is not None:
                vars(self)[name] = float(decimal_years(time))

    @cached_property
    def shares(self) -> UncertainShares:
        return UncertainShares(self.probabilities)

    @property
    def looks_upstream(self) -> bool:
        return any(parent.startswith(UPSTREAM) for parent in self.given)

    def __str__(self) -> str:
        return f"'{self.name}'" + (f" given {condition_text(self.given)}" if self.given else "")


def condition_text(given: Mapping[str, str]) -> str:
    return "; ".join(f"{name}={level}" for name, level in given.items())


def levels_of(lines: Sequence[Covariate]) -> Levels:
    """Each covariate's levels, in the order of first mention."""
    levels: dict[str, dict[str, object]] = {}
    for line in lines:
        levels.setdefault(line.name, {}).update(line.probabilities)
    return {name: tuple(each) for name, each in levels.items()}


def check_line(line: Covariate, row: int, levels: Levels, faults: Faults) -> bool:
    """Reports what is wrong with a line, and says whether its condition can be understood."""

    def report(column: str, what: str, remedy: str) -> None:
        faults.error("covariates", [row], column, what, remedy)

    if line.name.casefold() in RESERVED or line.name.startswith(UPSTREAM):
        report("covariate", f"A covariate cannot be called '{line.name}'.", "Rename it.")
    total = math.fsum(line.shares.means.values())
    summing = f"The probabilities of {line} sum to {total:.6g}, not to 1."
    if min(line.shares.means.values(), default=0) < 0:
        report("probability", f"A probability of {line} is negative.", "Correct it.")
    elif not all(0 <= each.ppf(0.5) <= 1 for each in line.shares.uncertain.values()):
        what = f"The median of a probability of {line} is not between 0 and 1."
        report("probability", what, "Give a share, not a percentage.")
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
