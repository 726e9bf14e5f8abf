"""The report's sections on a copula network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from dbn.npbn import CopulaNetwork
from dbn.npbn.networks.conditioning import Evidence
from dbn.npbn.networks.fitting import gaussian_doubt
from dbn.npbn.networks.posterior import Posterior
from lifecurve.plots import copula as plots
from lifecurve.plots.style import label, panels
from lifecurve.results import Block, Figure, Section, Table, Text
from markov.common.messages import and_more
from questionnaires.sheets.copula import CopulaSheets

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

SHOWN = 12
_SOURCES = {
    "given": "As given",
    "probability": "From a probability",
    "experts": "From the experts' probability",
    "samples": "Fitted to the samples",
}


def answer(
    sheets: CopulaSheets,
    evidence: Mapping[str, Evidence],
    posterior: Posterior,
    marginals: pd.DataFrame,
    leads: bool,
) -> tuple[Section, str]:
    """The section with the variables' distributions, and its gist in a sentence."""
    network, after = sheets.network, marginals.set_index("variable")
    before = network.condition({}).quantiles()
    moved = (after[before.columns] - before).abs().sum(axis=1) / (before["95%"] - before["5%"])
    moved = moved.drop(list(evidence)).dropna().sort_values(ascending=False, kind="stable")
    headline = f"The copula network links {len(after):,} variables by {len(network.arcs):,} arcs."
    if evidence and moved.any():
        name, unit = moved.index[0], f" {sheets.units.get(moved.index[0], '')}".rstrip()
        now, then = after.loc[name], before.loc[name]
        headline = (
            f"The evidence tells most about {name}: its median goes from {then['50%']:.4g} to "
            f"{now['50%']:.4g}{unit}, with a 90% range of {now['5%']:.4g} to {now['95%']:.4g}."
        )
    blocks: list[Block] = [Text(headline, verdict=True)]
    if evidence:
        known = "; ".join(_stated(name, given) for name, given in list(evidence.items())[:SHOWN])
        text = f"Evidence: {known}{and_more(len(evidence) - SHOWN, '; and {} more')}."
        if not posterior.exact:
            only_bounds = all(isinstance(each, tuple) for each in evidence.values())
            text += f" The chance of lying within these bounds was {posterior.probability:.2g}"
            text += "." if only_bounds else ", given the values."
        blocks.append(Text(text))
    names = list(after.index if len(after) <= SHOWN else [*moved.index, *evidence][:SHOWN])

    def draw(canvas: Canvas) -> None:
        for ax, name in zip(panels(canvas, len(names), 3), names, strict=True):
            plots.margin_shift(network.margins[name], posterior[name], ax)
            ax.set(title=label(name, 30), xlabel=label(sheets.units.get(name, "")))

    reading = "Each variable's distribution"
    if evidence:
        reading += " before the evidence (grey) and given it (blue); a line is a known value"
    size = 3.0 * min(len(names), 3), 1.9 * -(-len(names) // 3)
    table = marginals.drop(columns="std_error").rename(columns=str.capitalize)
    table.insert(1, "Unit", [sheets.units.get(name, "") for name in after.index])
    caption = "The variables given the evidence" if evidence else "The variables"
    blocks += [Figure("margins", f"{reading}.", draw, size), Table(table, caption, searchable=True)]
    return Section(caption, blocks, answer=leads), headline


def dependence(network: CopulaNetwork, arcs: pd.DataFrame, check: pd.DataFrame) -> list[Section]:
    if arcs.empty:
        return []
    blocks: list[Block] = []
    if len(network.margins) <= SHOWN:
        reading = (
            "Each arc carries a rank correlation, given the child's earlier parents; "
            "orange is negative."
        )
        size = 9.0, 1.6 + 0.25 * len(network.margins)
        blocks.append(
            Figure("copula-graph", reading, lambda c: plots.network_graph(network, c.gca()), size)
        )
    table = arcs.assign(source=arcs["source"].map(_SOURCES)).rename(columns=_header)
    reading = "The rank correlation that the arcs imply between every two variables."
    blocks += [
        Table(table, "The arcs", {"Rank correlation": ".3f"}),
        Figure(
            "correlations", reading, lambda c: plots.correlation_matrix(network, c.gca()), (6, 4.8)
        ),
    ]
    if len(check):
        caption = "The samples' rank correlations, and the test of the Gaussian copula"
        blocks += [
            Text(
                gaussian_doubt(check) or "The samples give no reason to doubt the Gaussian copula.",
                True,
            ),
            Table(check.rename(columns=_header), caption),
        ]
    return [Section("Dependence between the variables", blocks)]


def _header(column: str) -> str:
    return "p-value" if column == "p_value" else column.replace("_", " ").capitalize()


def _stated(name: str, given: Evidence) -> str:
    if not isinstance(given, tuple):
        return f"{name} is {given:g}"
    bounds = zip(("at least", "at most"), given, strict=True)
    return f"{name} is " + " and ".join(f"{word} {x:g}" for word, x in bounds if x is not None)
