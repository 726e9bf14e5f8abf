"""The scale of the ratings, where the user has given none or only a part of it."""

import shlex
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.messages import quoted
from markov.fitting.inputs.encoding import MOST_STATES
from questionnaires.records.ratings import NUMBER, Ratings, rating_key
from questionnaires.tables.numerals import is_placeholder
from questionnaires.tables.table import Table

Command = Callable[[Sequence[tuple[str, str]]], str]
"""Given options and their values, the line of a message with the command to paste."""

_USUAL_WORDS = (
    *("new", "excellent", "very good", "good", "satisfactory", "fair", "poor", "very poor"),
    *("serious", "critical", "failed"),
)
_FEWEST_RECORDS = 5


def directed(given: Ratings, table: Table, column: str, records: pd.DataFrame) -> Ratings:
    """One cut gives no direction, so the way in which most changes go settles it."""
    rising, falling = _changes(records, given.index(table, column))
    ratings = replace(given, higher_is_better=bool(falling >= rising))
    what = f"The best state is taken to be '{ratings.ranges[0]}', as most changes go."
    table.warn(None, column, what, "Is that wrong? Give two cuts: their order settles it.")
    return ratings


def on_scale(given: Ratings, scales: Iterable[str], table: Table, column: str) -> Ratings:
    """On the first of an inventory's scales that has the ratings, where N stands for none.

    A number that hardly occurs joins the next worse state, since it would get no rate.
    """
    is_listed = "n" in map(rating_key, given.words)
    ratings = given if is_listed else replace(given, ignore=[*given.ignore, "N"])
    if given.is_given:
        return ratings
    ignored = set(map(rating_key, ratings.ignore))
    counts = table.categories(column).value_counts().groupby(rating_key).sum()
    counts = counts[[key not in ignored and not is_placeholder(key) for key in counts.index]]
    for scale in scales:
        groups = [
            [one for one in part.split("+") if rating_key(one) not in ignored]
            for part in scale.split(",")
        ]
        if (
            counts.reindex([rating_key(one) for group in groups for one in group]).sum()
            > counts.sum() / 2
        ):
            merged: list[list[str]] = [[]]
            for group in filter(None, groups):
                seen = counts.reindex(list(map(rating_key, merged[-1]))).sum()
                if merged[-1] and (
                    seen >= _FEWEST_RECORDS or len(groups) <= 3 or group is groups[-1]
                ):
                    merged.append([])
                merged[-1] += group
            return replace(ratings, states={"+".join(group): group for group in merged})
    return given


def inferred(
    given: Ratings, table: Table, column: str, records: pd.DataFrame, command: Command
) -> Ratings | None:
    """A state for each number, in the order in which most assets pass through them.

    records: asset and year of each row. None, after an error, if the order is not clear.
    """
    ratings = table.categories(column)
    skipped = set(map(rating_key, given.ignore))
    spelt = {rating_key(r): r for r in ratings.categories if not is_placeholder(r)}
    keys = sorted(spelt.keys() - skipped)
    words = [spelt[key] for key in keys if not NUMBER.fullmatch(key)]
    if 0 < len(words) < len(keys) / 2:
        ignore = ",".join([*given.ignore, *words])
        table.error(
            int(np.argmax(ratings == words[0])),
            column,
            f"The ratings are numbers, except {quoted(words)}.",
            f"Leave those out with --ignore {shlex.quote(ignore)}, "
            f"or list all ratings best first with --states.{command([('ignore', ignore)])}",
        )
        return None
    rising = falling = 0
    if not words:
        keys.sort(key=float)
        numbers = {key: float(key) for key in keys}
        by_code = [numbers.get(rating_key(rating), np.nan) for rating in ratings.categories]
        rising, falling = _changes(records, np.array([*by_code, np.nan])[ratings.codes])
    remedy = "List them best first with --states, and those that are no state with --ignore."
    option = scale_option([spelt[key] for key in keys], falling >= rising)
    paste = command(option) if option else ""
    if len(keys) > MOST_STATES and not words:
        what = f"The ratings are an index, with {len(keys):,} values from {keys[0]} to {keys[-1]}."
        remedy = "Give the edges of its states with --cuts, from the best state's edge on."
        table.error(None, column, what, remedy + paste)
        return None
    if max(rising, falling) <= 1.5 * min(rising, falling):
        what = f"The order of the ratings is not clear. They are {quoted(keys) or 'blank'}."
        table.error(None, column, what, remedy + paste)
        return None
    keys = keys if rising > falling else keys[::-1]
    what = f"The states are taken to be {', '.join(keys)}, best first, as most changes go."
    table.warn(None, column, what, f"Is that wrong? {remedy}")
    return Ratings({name: [name] for name in keys}, given.ignore)


def scale_option(ratings: Collection[str], higher_is_better: bool = True) -> list[tuple[str, str]]:
    """The option that these ratings call for, if any: --states for words, --cuts for an index."""
    spelt = {
        rating_key(rating): rating for rating in ratings if rating and not is_placeholder(rating)
    }
    if len(spelt) > 1 and spelt.keys() <= set(_USUAL_WORDS):
        return [("states", ",".join(spelt[word] for word in _USUAL_WORDS if word in spelt))]
    numbers = [float(key) for key in spelt if NUMBER.fullmatch(key)]
    if len(numbers) <= 12:
        return []
    cuts = sorted({float(f"{cut:.2g}") for cut in np.quantile(numbers, [0.25, 0.5, 0.75])})
    return [("cuts", ",".join(f"{cut:g}" for cut in (cuts[::-1] if higher_is_better else cuts)))]


def _changes(records: pd.DataFrame, numbers: FloatArray) -> tuple[int, int]:
    """How often an asset's number rises from one record to the next, and how often it falls."""
    ordered = records[["asset", "year"]].assign(number=numbers).dropna().sort_values("year")
    changes = ordered.groupby("asset", observed=True)["number"].diff()
    return (changes > 0).sum(), (changes < 0).sum()
