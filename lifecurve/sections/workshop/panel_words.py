"""The words that the sections on a panel share."""

from collections.abc import Iterable

from elicit import Item, Panel
from lifecurve.plots.sketch import number

WEIGHTS = {
    "global": "global weights",
    "item": "item weights",
    "equal": "equal weights",
    "global_unoptimised": "global weights without a cut-off",
    "item_unoptimised": "item weights without a cut-off",
    "user": "the user's weights",
}
TESTS = {
    "chi2": "chi-square",
    "crps": "CRPS",
    "ks": "Kolmogorov-Smirnov",
    "cvm": "Cramér-von Mises",
    "ad": "Anderson-Darling",
}
DOT = "\N{NARROW NO-BREAK SPACE}·\N{NARROW NO-BREAK SPACE}"


def middle_name(panel: Panel) -> str:
    name = panel.level_names[panel.middle]
    return "median" if name == "50%" else f"{name} quantile"


def title(item: Item) -> str:
    """An item as its form shows it: by number and question."""
    return _numbered(item, item.question or item.id)


def short_title(item: Item) -> str:
    return _numbered(item, item.id)


def in_a_sentence(item: Item) -> str:
    return item.id if item.number is None else f"question {item.number} ({item.id})"


def short_titles(panel: Panel) -> dict[str, str]:
    return {item.id: short_title(item) for item in panel.items}


def quantiles_text(values: Iterable[float], digits: int = 3) -> str:
    """With as many more digits as it takes to tell the quantiles apart."""
    values = list(values)
    while digits < 8 and len({number(value, digits) for value in values}) < len(set(values)):
        digits += 1
    return DOT.join(number(value, digits) for value in values)


def _numbered(item: Item, text: str) -> str:
    return text if item.number is None else f"{item.number}.\N{NO-BREAK SPACE}{text}"
