"""The report on which uncertain values matter most to the lifetime, and so what to ask again."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from lifecurve.plots.chains import variance_shares
from lifecurve.results import Block, Figure, Method, Results, Section, Table, Text
from lifecurve.sections.chain_tables import move_names, stacked
from markov import UncertainChain
from markov.analysis.variance_shares import CAP, Influence, influence
from markov.common.arrays import FloatArray

MOST_ROWS = 12


def describe(
    chains: Mapping[str, UncertainChain], draws: Mapping[str, FloatArray], is_learned: bool
) -> Results:
    """The ranking within each class, the class with the least certain lifetime first."""
    # The draws carry the study's seed; this stream only orders the values within a draw.
    found = {
        name: result
        for name, chain in chains.items()
        if (result := influence(chain, draws[name], np.random.default_rng(0)))
    }
    if not found:
        return Results()
    found = dict(sorted(found.items(), key=lambda entry: -entry[1].sd))
    ranking = stacked(
        {name: r.shares.assign(variance=r.shares["share"] * r.sd**2) for name, r in found.items()}
    )
    method = (
        "Each value's share of the variance of a new asset's mean lifetime, by Shapley values over "
        f"at least {min(r.draws for r in found.values()):,} draws, with the covariates' levels as "
        "likely as in the first year."
    )
    if capped := max(r.capped for r in found.values()):
        method += f" Up to {capped:.2%} of a class's lifetimes are cut to {CAP} times the median."
    return Results(
        tables={"influence": ranking},
        sections=[Section("What to ask again", list(_blocks(ranking, found, is_learned)))],
        methods={"influence": Method(method, exact=False)},
    )


def _blocks(
    ranking: pd.DataFrame, found: Mapping[str, Influence], is_learned: bool
) -> Iterator[Block]:
    named = ranking.assign(name=move_names(ranking))
    largest = named.nlargest(MOST_ROWS, "variance")
    top = largest.iloc[0]
    item = f", the item {top['item']}," if top["item"] else ""
    yield Text(
        f"A better value for {top['name']}{item} would narrow the lifetimes most. It accounts for "
        f"{top['share']:.0%} of the variance of that class's mean lifetime"
        f"{' that the inspections leave' * is_learned}.",
        verdict=True,
    )
    shown = largest.sort_index()
    reading = "The longer the bar, the more a sharper answer would narrow that class's lifetime."
    if len(shown) < len(ranking):
        reading += f" These are the {len(shown)} of {len(ranking):,} values that add most variance."
    draw = partial(variance_shares, shown)
    size = (9.0, 0.75 + 0.24 * len(shown))
    yield Figure("influence", reading, lambda canvas: draw(canvas.subplots()), size)

    leaders = named.drop_duplicates("class")
    summary = pd.DataFrame(
        {
            "Class": list(found),
            "Mean lifetime": [result.mean for result in found.values()],
            "Its sd": [result.sd for result in found.values()],
            "Reducible": [result.reducible for result in found.values()],
            "Ask first": [
                item or name
                for item, name in zip(
                    leaders["item"], move_names(leaders.assign(**{"class": ""})), strict=True
                )
            ],
            "Its share": leaders["share"].to_numpy(),
        }
    )
    caption = (
        "A new asset's mean lifetime in years, and how much of one asset's lifetime variance "
        "better answers could remove; the rest is chance"
    )
    formats = {"Mean lifetime": ".1f", "Its sd": ".1f", "Reducible": ".0%", "Its share": ".0%"}
    yield Table(summary, caption, formats, MOST_ROWS, searchable=True)
