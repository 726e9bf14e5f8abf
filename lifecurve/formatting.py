"""Numbers and years as a report's sentences give them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dbn.network import Forecast


def amount(expected: float) -> str:
    """An expected number or size, with decimals only where it is small.

    >>> [amount(x) for x in (12345.6, 7.04, 4, 0.128)]
    ['12,346', '7', '4', '0.13']
    """
    digits = 0 if expected >= 20 else 1 if expected >= 1 else 2
    text = f"{expected:,.{digits}f}"
    return text.rstrip("0").removesuffix(".") if digits else text


def counted(count: int, noun: str) -> str:
    """`1 asset`, but `1,200 assets`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share(fraction: float) -> str:
    """A percentage, with a decimal below 10%."""
    return format(fraction, ".1%" if fraction < 0.0995 else ".0%")


def money(amount: float, digits: int = 3) -> str:
    """An amount in no particular currency, to so many significant digits.

    >>> [money(x) for x in (1.8928e9, 30_049_000, 999_999, 750_400, 53.46)]
    ['1.89 billion', '30 million', '1 million', '750,000', '53.5']
    """
    rounded = float(f"{amount:.{digits}g}")
    for unit, name in (1e9, "billion"), (1e6, "million"):
        if rounded >= unit:
            return f"{rounded / unit:,.10g} {name}"
    return f"{rounded:,.10g}"


def year_format(forecast: Forecast) -> str:
    return ".0f" if forecast.model.network.timeline.is_whole else ".2f"


def year_name(year: float, forecast: Forecast | None = None) -> str:
    """`2040`, but `year 15`. With a forecast, to the decimals that its steps need."""
    if not math.isfinite(year):
        return "never"
    numeral = format(year, year_format(forecast) if forecast else "g")
    return f"year {numeral}" if abs(year) < 1000 else numeral


def key_years(forecast: Forecast) -> list[float]:
    """A near year, the middle one and the last."""
    years = forecast.model.network.timeline.years
    return [*dict.fromkeys(years[[len(years) // 5, len(years) // 2, -1]])]
