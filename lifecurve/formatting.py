"""Numbers and years as a report's sentences give them."""

import math

from dbn.network import Forecast


def amount(expected: float) -> str:
    """An expected number or size, with decimals only where it is small.

    >>> [amount(x) for x in (12345.6, 7.04, 4, 0.128)]
    ['12,346', '7', '4', '0.13']
    """
    digits = 0 if expected >= 20 else 1 if expected >= 1 else 2
    text = f"{expected:,.{digits}f}"
    return text.rstrip("0").removesuffix(".") if digits else text


def share(fraction: float) -> str:
    """A percentage, with a decimal below 10%."""
    return format(fraction, ".1%" if fraction < 0.0995 else ".0%")


def year_format(forecast: Forecast) -> str:
    return ".0f" if forecast.model.network.timeline.is_whole else ".2f"


def year_name(year: float, forecast: Forecast) -> str:
    """`2040`, but `year 15`."""
    if not math.isfinite(year):
        return "never"
    numeral = format(year, year_format(forecast))
    return f"year {numeral}" if abs(year) < 1000 else numeral


def key_years(forecast: Forecast) -> list[float]:
    """A near year, the middle one and the last."""
    years = forecast.model.network.timeline.years
    return [*dict.fromkeys(years[[len(years) // 5, len(years) // 2, -1]])]
