"""Which transition counts for each move under each combination of covariate levels.

A value given a level beats a more general one, and a mean time beats a proportion. A general
value is the average over the levels (Kosgodagan 2017, eq. 5.2), so it settles one missing level.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from markov.common.arrays import BoolArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import quoted
from markov.transition import KINDS, Transition, given_text

Conditions = Sequence[Mapping[str, str]]


@dataclass(frozen=True, eq=False)
class Balance:
    """A use of eq. 5.2: `row` is the average over `region`, which settles the `missing` part.

    region, missing: (conditions,).
    """

    row: int
    region: BoolArray
    missing: BoolArray


def region_of(given: Mapping[str, str], conditions: Conditions) -> BoolArray:
    """The conditions under which `given` holds: (conditions,)."""
    return np.array([given.items() <= condition.items() for condition in conditions])


def rows_in_force(
    transitions: Sequence[Transition], rows: Sequence[int], conditions: Conditions
) -> tuple[IntArray, list[Balance]]:
    """The row that counts under each condition, and the balances to solve, in order.

    rows: the positions in `transitions` of the statements about one move.
    """
    in_force = np.full(len(conditions), -1)
    balances = []
    done: list[int] = []
    for row in _preferred(transitions, rows):
        given = transitions[row].given
        finer = [other for other in done if given.items() < transitions[other].given.items()]
        done.append(row)
        region = region_of(given, conditions)
        covered = [region_of(transitions[other].given, conditions) for other in finer]
        rest = region & ~np.any([np.zeros_like(region), *covered], axis=0)
        if (in_force[rest] >= 0).any():
            raise _overlap(transitions, row, int(in_force[rest].max()))
        if finer and rest.any():
            if len(missing := _named(transitions, finer, conditions, rest)) > 1:
                raise _no_value(transitions[row], missing, row)
            balances.append(Balance(row, region, rest))
        in_force[rest] = row
    if (in_force < 0).any():
        missing = _named(transitions, rows, conditions, in_force < 0)
        raise _no_value(transitions[rows[0]], missing, rows[0])
    return in_force, balances


def _preferred(transitions: Sequence[Transition], rows: Sequence[int]) -> list[int]:
    """One row for each set of conditions, the most specific first."""
    stated: dict[tuple[frozenset[tuple[str, str]], str], int] = {}
    for row in rows:
        transition = transitions[row]
        first = stated.setdefault((frozenset(transition.given.items()), transition.kind), row)
        if first != row:
            raise ModelError(
                f"The {transition.kind.replace('_', ' ')} from {transition} is given twice.",
                "Delete one of the two, or correct its states or conditions.",
                (row, first),
            )
    kept = [
        row
        for (given, kind), row in stated.items()
        if all((given, earlier) not in stated for earlier in KINDS[: KINDS.index(kind)])
    ]
    return sorted(kept, key=lambda row: -len(transitions[row].given))


def _named(
    transitions: Sequence[Transition], rows: Sequence[int], conditions: Conditions, which: BoolArray
) -> list[str]:
    """Some conditions, told apart only by the covariates that these rows name."""
    names = {name for row in rows for name in transitions[row].given}
    texts = (
        given_text({name: level for name, level in conditions[at].items() if name in names})
        for at in np.flatnonzero(which).tolist()
    )
    return list(dict.fromkeys(texts))


def _no_value(transition: Transition, missing: Sequence[str], row: int) -> ModelError:
    return ModelError(
        f"The move from '{transition.source}' to '{transition.target}' has no value given "
        f"{quoted(missing, most=6)}.",
        "Add one for each level. An overall value, with no conditions, can stand in for one "
        "missing level, but not for more.",
        (row,),
    )


def _overlap(transitions: Sequence[Transition], row: int, other: int) -> ModelError:
    both = given_text({**transitions[other].given, **transitions[row].given})
    return ModelError(
        f"The values from {transitions[row]} and given {given_text(transitions[other].given)} "
        f"both hold where {both}.",
        "Name both covariates in each, with a value for every combination of their levels.",
        (row, other),
    )
