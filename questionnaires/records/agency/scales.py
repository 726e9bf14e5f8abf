"""The scale of the ratings, where the user has given none or only a part of it."""

import re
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
_NO_RATING = re.compile(r"(not|no) \w+|unknown|unrated|none|tbc", re.IGNORECASE)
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
    spelt = _spellings(ratings.value_counts().sort_values(ascending=False).index)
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
    numbers = _grades(keys) if words else {key: float(key) for key in keys}
    keys.sort(key=lambda key: numbers.get(key, 0))
    by_code = [numbers.get(rating_key(rating), np.nan) for rating in ratings.categories]
    rising, falling = _changes(records, np.array([*by_code, np.nan])[ratings.codes])
    is_clear = max(rising, falling) > 1.5 * min(rising, falling)
    remedy = "List them best first with --states, and those that are no state with --ignore."
    option = scale_option([spelt[key] for key in keys], falling >= rising, given.ignore)
    if words and is_clear:
        option = [
            ("states", ",".join(map(spelt.__getitem__, keys if rising > falling else keys[::-1])))
        ]
    paste = command(option) if option else ""
    if len(keys) > MOST_STATES and not words:
        what = f"The ratings are an index, with {len(keys):,} values from {keys[0]} to {keys[-1]}."
        remedy = "Give the edges of its states with --cuts, from the best state's edge on."
        table.error(None, column, what, remedy + paste)
        return None
    if words or not is_clear:
        listed = quoted([spelt[key] for key in keys]) or "blank"
        what = f"The order of the ratings is not clear. They are {listed}."
        table.error(None, column, what, remedy + paste)
        return None
    keys = keys if rising > falling else keys[::-1]
    what = f"The states are taken to be {', '.join(keys)}, best first, as most changes go."
    table.warn(None, column, what, f"Is that wrong? {remedy}")
    return Ratings({name: [name] for name in keys}, given.ignore)


def scale_option(
    ratings: Collection[str], higher_is_better: bool = True, ignore: Sequence[str] = ()
) -> list[tuple[str, str]]:
    """The options that these ratings call for, if any: --states for words, --cuts for an index.

    ignore: what is ignored already, to which ratings such as 'not inspected' are added.
    """
    spelt = _spellings(ratings)
    states = [spelt[word] for word in _USUAL_WORDS if word in spelt]
    unrated = [rating for key, rating in spelt.items() if _NO_RATING.fullmatch(key)]
    if len(states) > 1 and len(states) + len(unrated) == len(spelt):
        ignored = [("ignore", ",".join([*ignore, *unrated]))] if unrated else []
        return [("states", ",".join(states)), *ignored]
    numbers = [float(key) for key in spelt if NUMBER.fullmatch(key)]
    if len(numbers) <= 12:
        return []
    cuts = sorted({float(f"{cut:.2g}") for cut in np.quantile(numbers, [0.25, 0.5, 0.75])})
    return [("cuts", ",".join(f"{cut:g}" for cut in (cuts[::-1] if higher_is_better else cuts)))]


def _spellings(ratings: Iterable[str]) -> dict[str, str]:
    """The first spelling of each rating, by its key."""
    spelt: dict[str, str] = {}
    for rating in ratings:
        if rating and not is_placeholder(rating):
            spelt.setdefault(rating_key(rating), " ".join(rating.split()))
    return spelt


def _grades(keys: Sequence[str]) -> dict[str, float]:
    """A number for each of ratings such as A to E, CS1 to CS4 or '1 good'. Empty for others."""
    if all(len(key) == 1 and key.isalpha() for key in keys):
        return {key: ord(key) for key in keys}
    matches = [re.fullmatch(r"[^\d,+=]*(\d+)[^\d,+=]*", key) for key in keys]
    grades = {match[0]: float(match[1]) for match in matches if match}
    return grades if len(set(grades.values())) == len(keys) else {}


def _changes(records: pd.DataFrame, numbers: FloatArray) -> tuple[int, int]:
    """How often an asset's number rises from one record to the next, and how often it falls."""
    ordered = records[["asset", "year"]].assign(number=numbers).dropna().sort_values("year")
    changes = ordered.groupby("asset", observed=True)["number"].diff()
    return (changes > 0).sum(), (changes < 0).sum()
