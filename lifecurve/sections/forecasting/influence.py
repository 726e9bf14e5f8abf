"""The report on which uncertain values matter most to the lifetime, and so what to ask again."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from lifecurve.plots.chains import variance_shares
from lifecurve.results import Block, Graphs, Method, Results, Section, Table, Text
from lifecurve.sections.forecasting.chain_tables import labelled
from markov import UncertainChain
from markov.analysis.move_tables import move_names, stacked
from markov.analysis.variance_shares import CAP, Influence, influence
from markov.common.arrays import FloatArray

MOST_ROWS = 12


def describe(
    chains: Mapping[str, UncertainChain],
    draws: Mapping[str, FloatArray],
    is_learned: bool,
    labels: Mapping[str, str],
    is_fitted: bool,
) -> Results:
    """The ranking within each class, the class with the least certain lifetime first.

    is_fitted: whether the values come from records, so that there is nobody to ask again.
    """
    # The draws carry the study's seed; this stream only orders the values within a draw.
    by_class = {}
    for name, chain in chains.items():
        drawn = draws[name][:, : len(chain.transitions)]
        if result := influence(chain, drawn, np.random.default_rng(0)):
            by_class[name] = result
    if not by_class:
        return Results()
    by_class = dict(sorted(by_class.items(), key=lambda entry: -entry[1].sd))
    shares = {n: r.shares.assign(variance=r.shares["share"] * r.sd**2) for n, r in by_class.items()}
    ranking = stacked(shares)
    method = (
        "Each value's share of the variance of a new asset's mean lifetime, by Shapley values over "
        f"at least {min(r.draws for r in by_class.values()):,} draws, with the covariates' levels "
        "as likely as in the first year."
    )
    if capped := max(r.capped for r in by_class.values()):
        method += f" Up to {capped:.2%} of a class's lifetimes are cut to {CAP} times the median."
    blocks = [*_blocks(labelled(ranking, labels), by_class, is_learned, is_fitted)]
    return Results(
        tables={"influence": ranking},
        sections=[Section("Which rates matter most" if is_fitted else "What to ask again", blocks)],
        methods={"influence": Method(method, exact=False)},
    )


def _blocks(
    ranking: pd.DataFrame, by_class: Mapping[str, Influence], is_learned: bool, is_fitted: bool
) -> Iterator[Block]:
    named = ranking.assign(name=move_names(ranking))
    largest = named.nlargest(MOST_ROWS, "variance")
    top = largest.iloc[0]
    item = f", the item {top['item']}," if top["item"] else ""
    better = "More records of" if is_fitted else "A better value for"
    sharper = "more records" if is_fitted else "better answers"
    yield Text(
        f"{better} {top['name']}{item} would narrow the lifetimes most. It accounts for "
        f"{top['share']:.0%} of the variance of that class's mean lifetime"
        f"{' that the inspections leave' if is_learned else ''}.",
        verdict=True,
    )
    shown = largest.sort_index()
    reading = f"The longer the bar, the more {sharper} would narrow that class's lifetime."
    if len(shown) < len(ranking):
        reading += f" These are the {len(shown)} of {len(ranking):,} values that add most variance."
    yield Graphs.single("influence", reading, partial(variance_shares, shown))

    leaders = named.drop_duplicates("class")
    firsts = zip(leaders["item"], move_names(leaders.assign(**{"class": ""})), strict=True)
    summary = pd.DataFrame(
        {
            "Class": list(by_class),
            "Mean lifetime": [result.mean for result in by_class.values()],
            "Its sd": [result.sd for result in by_class.values()],
            "Reducible": [result.reducible for result in by_class.values()],
            "Matters most" if is_fitted else "Ask first": [item or move for item, move in firsts],
            "Its share": leaders["share"].to_numpy(),
        }
    )
    caption = (
        "A new asset's mean lifetime in years, and how much of one asset's lifetime variance "
        f"{sharper} could remove; the rest is chance"
    )
    formats = {"Mean lifetime": ".1f", "Its sd": ".1f", "Reducible": ".0%", "Its share": ".0%"}
    yield Table(summary, caption, formats, MOST_ROWS, searchable=True)
