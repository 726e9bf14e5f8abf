"""The report on a panel: scores, the seed items, and the pooled answers."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from elicit import DecisionMaker, Panel, Scoreboard
from elicit.errors import listing
from lifecurve.plots import items as item_plots
from lifecurve.plots import panel as plots
from lifecurve.plots.items import number
from lifecurve.results import Block, Figure, Section, Table, Text

WEIGHTS = {
    "global": "global weights",
    "item": "item weights",
    "equal": "equal weights",
    "global_unoptimised": "global weights without a cut-off",
    "item_unoptimised": "item weights without a cut-off",
    "user": "the user's weights",
}
# Inches: a figure taller than this is continued in another.
PAGE_HEIGHT = 10.5
# With fewer seed items than this, calibration hardly tells good from poor.
FEW_SEEDS = 8
NOTABLE_WEIGHT = 0.01
NOTABLY_BETTER = 1.1


class Detail(NamedTuple):
    """At most how many items get a plot of each kind."""

    seed_ranges: int
    target_ranges: int
    distributions: int


TABLES_ONLY, BRIEF, FULL = Detail(0, 0, 0), Detail(24, 0, 4), Detail(48, 12, 48)


def describe(
    board: Scoreboard,
    maker: DecisionMaker,
    disagreement: pd.DataFrame,
    is_best: bool,
    detail: Detail,
) -> list[Section]:
    """`maker` is the decision maker in use; `is_best` if it was chosen for its score."""
    shown = list({maker.name: maker, "equal": board.makers["equal"]}.values())
    sections = [
        Section("The experts' scores", _scores(board, maker, is_best, detail)),
        Section("Seed items", _seed_items(shown, detail)),
        Section("Pooled answers", _pooled_answers(shown, disagreement, detail)),
    ]
    return [section for section in sections if section.blocks]


def headline(maker: DecisionMaker) -> str:
    pooled = f"{counted(len(maker.panel.experts), 'expert')}, pooled with {WEIGHTS[maker.name]}"
    if math.isnan(maker.calibration):
        return f"{pooled} and not scored."
    return (
        f"{pooled}: calibration {number(maker.calibration, 2)}, "
        f"information {maker.information_seeds:.2f}."
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def middle_name(panel: Panel) -> str:
    name = panel.level_names[panel.middle]
    return "median" if name == "50%" else f"{name} quantile"


def _scores(board: Scoreboard, maker: DecisionMaker, is_best: bool, detail: Detail) -> list[Block]:
    panel = board.panel
    if not panel.seeds_answered.any():
        return [Text(f"{headline(maker)} No seed item has an answer to test them on.", True)]
    blocks: list[Block] = [
        Text(" ".join(_verdict(board, maker, is_best)), verdict=True),
        *(Text(note, verdict=True) for note in board.doubts),
    ]
    if detail != TABLES_ONLY:
        reading = (
            "Calibration says how well the true values agree with the stated uncertainty (left of "
            "the dotted line is poor), information how narrow the answers are; experts are blue, "
            "and the decision makers that pool them black."
        )
        height = 0.8 + 0.16 * len(board.scores)
        blocks.append(Figure("scores", reading, partial(plots.scores, board, maker), (9, height)))
    return [*blocks, _scores_table(board, maker)]


def _verdict(board: Scoreboard, maker: DecisionMaker, is_best: bool) -> Iterator[str]:
    yield headline(maker)
    best, equal = board.best, board.makers["equal"]
    if is_best or best is maker:
        beside = "" if maker is equal else f"; equal weights reach {number(equal.combined, 2)}"
        yield f"No way of pooling beats its combined score of {number(maker.combined, 2)}{beside}."
    else:
        yield (
            f"The settings choose this way of pooling, with a combined score of "
            f"{number(maker.combined, 2)}; {WEIGHTS[best.name]} reach {number(best.combined, 2)}."
        )
    weighted = maker.shares[maker.shares >= NOTABLE_WEIGHT]
    if maker.shares.max() > 1 - NOTABLE_WEIGHT:
        yield f"The weight goes to expert {weighted.idxmax()} alone."
    elif weighted.max() > weighted.min() + NOTABLE_WEIGHT:
        yield (
            f"{len(weighted)} experts have a weight of {NOTABLE_WEIGHT:.0%} or more; "
            f"{weighted.idxmax()} has most ({weighted.max():.0%})."
        )
    yield from _who_is_passed_over(board, maker)
    if maker.calibration < plots.POOR_CALIBRATION:
        yield (
            f"A calibration below {plots.POOR_CALIBRATION} is poor: the true values do not agree "
            "with the pooled uncertainty, so treat results built on it with caution."
        )
    if (seeds := int(board.panel.seeds_answered.max())) < FEW_SEEDS:
        yield f"With only {counted(seeds, 'seed item')} the scores say little; ten is usual."


def _who_is_passed_over(board: Scoreboard, maker: DecisionMaker) -> Iterator[str]:
    """What the room asks first: why a good score earns nothing, and why the pool scores less."""
    experts = board.scores[board.scores["kind"] == "expert"].set_index("name")
    is_cut = (experts["calibration"] < maker.alpha) & (maker.shares == 0)
    if sound := experts.index[is_cut & (experts["calibration"] >= plots.POOR_CALIBRATION)].tolist():
        yield (
            f"A calibration below the cut-off of {number(maker.alpha, 3)} earns no weight, even "
            f"where it is acceptable, as for {listing(sound)}."
        )
    best = experts["combined"].idxmax()
    if (score := experts["combined"][best]) > NOTABLY_BETTER * maker.combined:
        yield f"Expert {best} alone scores higher than the pool, with {number(score, 2)}."


def _scores_table(board: Scoreboard, maker: DecisionMaker) -> Table:
    scores, counts = board.scores, board.bin_counts
    is_expert = scores["kind"] == "expert"
    dot = "\N{NARROW NO-BREAK SPACE}·\N{NARROW NO-BREAK SPACE}"
    table = pd.DataFrame(
        {
            "Expert": scores["name"].where(is_expert, "Pooled:\N{NO-BREAK SPACE}" + scores["name"]),
            "Calibration": scores["calibration"],
            "Information": scores["information_seeds"],
            "Combined": scores["combined"],
            "Weight": scores[f"weight_{maker.name}"],
            "Alpha": scores["alpha"],
            "Seeds": scores["seeds_answered"],
            "True values by bin": pd.Series([dot.join(map(str, row)) for row in counts.to_numpy()]),
        }
    ).fillna({"True values by bin": ""})
    order = scores.sort_values(["kind", "combined"], ascending=False, kind="stable").index
    caption = (
        "The combined score is calibration times information, and alpha the least calibration "
        "that earns weight. The bins run "
        f"{', '.join(counts.columns)}; a well-calibrated expert fills each by its width."
    )
    formats = {"Information": ".2f", "Weight": ".1%"}
    return Table(table.loc[order], caption, formats, shown=len(table))


def _seed_items(makers: Sequence[DecisionMaker], detail: Detail) -> list[Block]:
    panel = makers[0].panel
    asked = panel.is_seed & panel.answered.any(axis=0)
    seeds = [item for item, is_asked in zip(panel.items, asked, strict=True) if is_asked]
    drawn = [item.id for item in seeds[: detail.seed_ranges]]
    reading = (
        f"{_range_reading(panel)}; the red line is the true value, and an orange range misses it."
    )
    if len(drawn) < len(seeds):
        reading += f" The first {len(drawn)} of {len(seeds)} seed items are drawn."
    return [*_range_graphs("seed_ranges", reading, makers, drawn), *_questions(panel, drawn)]


def _questions(panel: Panel, ids: Sequence[str]) -> list[Block]:
    """The wording behind the ids in the graphs, which the experts' forms do not show."""
    items = [panel.items[panel.position(item)] for item in ids]
    if not any(item.question for item in items):
        return []
    table = pd.DataFrame(
        [(item.id, item.question, item.unit, item.realization) for item in items],
        columns=["Item", "Question", "Unit", "True value"],
    )
    table = table.loc[:, (table.notna() & table.ne("")).any()]
    return [Table(table, "The questions in the graphs above.", {"True value": ".10g"}, len(table))]


def _pooled_answers(
    makers: Sequence[DecisionMaker], disagreement: pd.DataFrame, detail: Detail
) -> list[Block]:
    maker, panel = makers[0], makers[0].panel
    items = {item.id: item for item in panel.items if not item.is_seed}
    targets = disagreement[disagreement["item"].isin(items)].set_index("item")
    if targets.empty or detail == TABLES_ONLY:
        return []
    pooled = [item for item in targets.index if item in maker]
    blocks: list[Block] = []
    if disputed := targets["disagreement"].dropna().index[:3].tolist():
        text = f"The experts disagree most on {', '.join(disputed)}: the first to discuss again."
        blocks.append(Text(text))
    reading = f"The items on which the experts disagree most. {_range_reading(panel)}."
    blocks += _range_graphs("disputed_ranges", reading, makers, pooled[: detail.target_ranges])
    blocks += _questions(panel, pooled[: detail.target_ranges])
    drawn = pooled[: detail.distributions]
    reading = (
        f"The chance that the true value is lower, pooled with {WEIGHTS[maker.name]} (blue) and "
        f"for each expert (grey): {len(drawn)} of {counted(len(items), 'target item')}, the most "
        "disputed first."
    )
    plot = partial(item_plots.pooled_distribution, maker)
    blocks += _grids("pooled_distributions", reading, plot, drawn, plot_height=1.2)
    blocks += [] if detail.target_ranges else _questions(panel, drawn)
    table = maker.quantiles.set_index("item").loc[targets.index]
    table.insert(0, "Unit", [items[item].unit for item in table.index])
    table = table.loc[:, table.ne("").any()].rename_axis("Item")
    table[f"Lowest {middle_name(panel)}"] = targets["lowest"]
    table[f"Highest {middle_name(panel)}"] = targets["highest"]
    table["Disagreement"] = targets["disagreement"]
    caption = (
        f"The target items' quantiles with {WEIGHTS[maker.name]}, and the span of the experts' "
        "own answers. Disagreement runs from 0, where all say the same, to 1, where no two overlap."
    )
    rows = 60 if detail == FULL else 10
    return [*blocks, Table(table.reset_index(), caption, {"Disagreement": ".2f"}, rows, True)]


def _range_reading(panel: Panel) -> str:
    return (
        f"Each line runs from an expert's {panel.level_names[0]} to their {panel.level_names[-1]} "
        f"quantile, with a dot at the {middle_name(panel)}, above the pooled answers in black"
    )


def _range_graphs(
    name: str, reading: str, makers: Sequence[DecisionMaker], items: Sequence[str]
) -> list[Block]:
    height = item_plots.ROW * (len(makers[0].panel.experts) + len(makers))
    return _grids(name, reading, partial(item_plots.range_graph, makers), items, height)


def _grids(
    name: str,
    reading: str,
    plot: Callable[[str, Axes], object],
    items: Sequence[str],
    plot_height: float,
) -> list[Block]:
    """A plot an item, over as many figures as it takes for each to fit a page."""
    rows = max(1, int(PAGE_HEIGHT // item_plots.grid_height(1, plot_height)))
    size = rows * item_plots.COLUMNS
    parts = [items[start : start + size] for start in range(0, len(items), size)]
    return [
        Figure(
            f"{name}_{position + 1}" if position else name,
            reading,
            partial(item_plots.item_grid, plot, part),
            (9, item_plots.grid_height(len(part), plot_height)),
        )
        for position, part in enumerate(parts)
    ]
