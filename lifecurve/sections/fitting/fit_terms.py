"""What a fit adds to its rates of wear: repairs, effects, phases and errors of rating."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from lifecurve.results import Block, Figure, Section, Table
from markov.fitting import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_MOST_DRAWN, _MOST_PRINTED = 40, 12
_INTERVAL = {"lower": "Lower", "upper": "Upper", "doubt": "Doubt"}


def table(
    fitted: Fit,
    frame: pd.DataFrame,
    headers: Mapping[str, str],
    caption: str,
    formats: Mapping[str, str] | None = None,
) -> Table:
    """Some columns under readable headers, with the class if there are several, and none empty."""
    headers = {"class": "Class", **headers} if len(fitted.lives) > 1 else headers
    columns = [name for name in headers if not (frame[name] == "").all()]
    return Table(frame[columns].rename(columns=headers), caption, formats or {}, searchable=True)


def sections(fitted: Fit) -> Iterator[Section]:
    """A section for each part that the fit has."""
    level = f"with {fitted.confidence:.0%} intervals"
    if len(fitted.effects):
        yield Section("What the rates depend on", _effects(fitted, level), answer=True)
    if (fitted.repairs["rate"] > 0).any():
        yield Section("How often they are repaired", [_repairs(fitted)])
    if len(fitted.phases):
        headers = {
            "state": "State",
            "onset": "Years to the second phase",
            "settled": "In it at a first record",
            "ratio": "Wear then, times as fast",
        }
        caption = (
            "An asset enters a state in its first phase, and may pass to a second. A ratio above 1 "
            f"means that wear speeds up with the time spent in the state; it is given {level}."
        )
        phases = fitted.phases.assign(onset=1 / fitted.phases["onset"])
        shown = table(fitted, phases, headers | _INTERVAL, caption, {headers["settled"]: ".0%"})
        yield Section("Does the time in a state matter?", [shown])
    if len(errors := fitted.misclassification):
        headers = {"state": "True state", "rating": "Rated as", "probability": "Chance"}
        caption = f"The chance of each wrong rating, {level}."
        formats = dict.fromkeys(("Chance", "Lower", "Upper"), ".1%")
        wrong = errors[errors["state"] != errors["rating"]]
        shown = table(fitted, wrong, headers | _INTERVAL, caption, formats)
        yield Section("How often a rating is off", [shown])


def summary(fitted: Fit) -> list[str]:
    """The effects, as lines for the terminal."""
    if not len(fitted.effects):
        return []
    effects = distinct_effects(fitted)
    lines = [f"Ratios of the rates, with {fitted.confidence:.0%} intervals:"]
    width = effects["name"].head(_MOST_PRINTED).str.len().max()
    for row in effects.head(_MOST_PRINTED).itertuples():
        ratio = "" if pd.isna(row.ratio) else f"{row.ratio:.5g}"
        interval = row.doubt or f"{row.lower:.5g} to {row.upper:.5g}"
        lines.append(f"  {row.name:{width}}  {ratio:10} {interval}")
    if len(effects) > _MOST_PRINTED:
        lines.append(f"  and {len(effects) - _MOST_PRINTED:,} more in effects.csv")
    return lines


def distinct_effects(fitted: Fit) -> pd.DataFrame:
    """The effects with the moves that share a ratio in one row, under `moves` and a `name`."""
    effects = fitted.effects.fillna({"level": ""})
    place = {state: at for at, state in enumerate(fitted.states)}
    is_wear = effects["from"].map(place) < effects["to"].map(place)
    effects["kind"] = is_wear.map({True: "wear", False: "repair"})
    key = ["class", "covariate", "level", "kind", "ratio"]
    is_shared = effects.duplicated(key, keep=False) & effects["ratio"].notna()
    effects["moves"] = effects["kind"].where(is_shared, effects["from"] + " -> " + effects["to"])
    effects = effects[~(is_shared & effects.duplicated(key))]
    subject = (effects["covariate"] + " " + effects["level"].astype(str)).str.strip()
    if len(fitted.lives) > 1:
        subject = effects["class"].astype(str) + ": " + subject
    return effects.assign(name=subject + ", " + effects["moves"])


def _repairs(fitted: Fit) -> Table:
    """A row a state: the rates to each better one would make a long table."""
    by_state = fitted.repairs.groupby(["class", "from"], sort=False)
    repairs = fitted.repairs.loc[by_state["rate"].idxmax(), ["class", "from", "to"]]
    repairs[["rate", "moves"]] = by_state[["rate", "moves"]].sum().to_numpy()
    repairs["to"] = repairs["to"].where(repairs["moves"] >= 0.5, "")
    headers = {"from": "From", "rate": "Rate a year", "moves": "Repairs made", "to": "Mostly to"}
    caption = (
        "How often assets have gone to a better state. A forecast as managed so far goes on at "
        "these rates. repair_rates.csv has each move, with its interval."
    )
    return table(fitted, repairs, headers, caption, {"Repairs made": ",.0f"})


def _effects(fitted: Fit, level: str) -> list[Block]:
    effects = distinct_effects(fitted)
    headers = {"covariate": "Covariate", "level": "Level", "moves": "Acts on", "ratio": "Ratio"}
    caption = (
        f"The factor on the rates, {level}: for one unit of a number, for a level against the "
        "commonest one, or for a period against the first."
    )
    formats = dict.fromkeys(("Ratio", "Lower", "Upper"), ".5g")
    blocks: list[Block] = [table(fitted, effects, headers | _INTERVAL, caption, formats)]
    drawn = _in_steps(fitted, effects[effects["ratio"] > 0].head(_MOST_DRAWN))
    if len(drawn):
        reading = (
            "Right of 1, the move comes sooner. An interval that crosses 1 may be no effect at "
            "all. A number's ratio is for a step of about a quarter of its range."
        )
        size = 9, 0.9 + 0.26 * len(drawn)
        blocks.insert(0, Figure("effects", reading, partial(_draw, drawn), size))
    return blocks


def _in_steps(fitted: Fit, effects: pd.DataFrame) -> pd.DataFrame:
    """With each number's ratio for a round step. That for one vehicle a day would not show."""
    steps = []
    for name, covariate in effects[["class", "covariate"]].to_numpy():
        limits = fitted.models[name].covariates.get(covariate)
        span = limits.highest - limits.lowest if limits else 1.0
        steps.append(1.0 if span == 1 else float(f"{span / 4:.1g}"))
    names = [
        name if step == 1 else f"{name} (for {step:,g} more)"
        for name, step in zip(effects["name"], steps, strict=True)
    ]
    return effects[["ratio", "lower", "upper"]].pow(steps, axis=0).assign(name=names)


def _draw(effects: pd.DataFrame, canvas: Canvas) -> None:
    from lifecurve.plots.fit import ratios

    ratios(effects, canvas.subplots())
