"""Records as an agency keeps them: its own tables, under its own headers."""

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray, IntArray
from markov.common.messages import and_more
from markov.fitting.inputs.encoding import ONE_CLASS
from questionnaires.cells import CellError, shown
from questionnaires.problems import Place
from questionnaires.records.agency.editions import REPEATED, REVISED, rank_files, read_editions
from questionnaires.records.agency.inventories import NATIONAL_BRIDGE_INVENTORY
from questionnaires.records.agency.scales import directed, inferred, on_scale
from questionnaires.records.agency.shapes import id_columns
from questionnaires.records.agency.stacking import Stack
from questionnaires.records.attributes import (
    padded_alike,
    read_classes,
    read_covariate,
    read_ids,
    read_sizes,
)
from questionnaires.records.histories import as_above, codes, in_order, unrated
from questionnaires.records.inspections import NO_INSPECTION, Inspections
from questionnaires.records.layout import RecordLayout, covariate_name
from questionnaires.records.ratings import Ratings
from questionnaires.records.times import (
    are_ages,
    packed_format,
    read_build_years,
    read_times,
    warn_of_future,
)
from questionnaires.tables.ids import match_ids
from questionnaires.tables.table import Table

_TWO_ASSETS = "If these are different assets, give them their own ids, or give --asset twice."


def read_table_records(stack: Stack) -> Inspections:
    """Raises one `InputError` with all that is wrong."""
    table, layout, problems = stack.table, stack.layout, stack.table.problems
    records = _read_rows(stack)
    ratings = _ratings(table, layout, records)
    if ratings:
        records["state"] = ratings.read(table, layout.header("state"))
        try:
            moves = ratings.moves(layout.moves)
        except ValueError as error:
            problems.error(Place(table.grid.file), str(error), "Correct --moves.")
    facts, covariates = _read_facts(table, layout, records["year"])
    listed = _read_register(stack, records) if stack.register else None
    problems.raise_if_any()
    assert ratings is not None

    if listed is not None:
        records["asset"] = _as_listed(table, layout, records["asset"].array, listed[0].index)
        rows = [part.reset_index(drop=True).reindex(codes(records["asset"])) for part in listed]
        facts = facts.join(
            rows[0].reset_index(drop=True).drop(columns=facts.columns, errors="ignore")
        )
        covariates = covariates.join(
            rows[1].reset_index(drop=True).drop(columns=covariates.columns, errors="ignore")
        )
    if "class" not in facts:
        facts["class"] = pd.Categorical.from_codes(np.zeros(len(facts), np.int8), [ONE_CLASS])
    rank = _ranks(stack, records)
    order = np.argsort(rank, kind="stable")
    order = order[in_order(records.iloc[order])] if rank.any() else in_order(records)
    records = records.join(facts).iloc[order].reset_index(drop=True)
    _report_two_classes(table, layout.header("class"), records)
    problems.raise_if_any()

    assets = _assets(records, None if listed is None else listed[0])
    dropped = {NO_INSPECTION: stack.empty_cells()[order]}
    if editions := read_editions(
        records, rank[order], layout.inventory is NATIONAL_BRIDGE_INVENTORY
    ):
        dropped |= {REPEATED: editions.repeated, REVISED: editions.revised}
        assets["gone"] = editions.gone
    kept = ~np.any(list(dropped.values()), axis=0)
    records = records.drop(columns="size", errors="ignore")
    return Inspections(
        records if kept.all() else records[kept].reset_index(drop=True),
        assets,
        ratings.descriptions,
        moves,
        table,
        layout.header("state"),
        stack.files,
        others={use: int(rows.sum()) for use, rows in dropped.items()},
        labels=ratings.labels,
        covariates=covariates.iloc[order[kept]].reset_index(drop=True),
        remarks=stack.remarks,
        in_ages=are_ages(layout.header("year"), records["year"]),
        ratings=ratings,
        covariate_names=list(map(covariate_name, layout.covariates)),
        listed_covariates=pd.DataFrame() if listed is None else listed[1].reset_index(drop=True),
    )


def _read_rows(stack: Stack) -> pd.DataFrame:
    """Each row's asset, year, repair and position."""
    table, layout = stack.table, stack.layout
    ids = _ids(table, layout)
    if len(stack.sources) > 1:
        ids = padded_alike(table, layout.header("asset"), ids, stack.source_of_rows())
    records = pd.DataFrame({"asset": ids, "year": _times(table, layout), "repair": False})
    if table.has(repair := layout.header("repair")):
        records["repair"] = np.array(table.choice(repair, "no", ("yes", "no")), object) == "yes"
    records["row"] = np.arange(len(table))
    warn_of_future(table, layout.header("year"), records)
    return records


def _ids(table: Table, layout: RecordLayout) -> pd.Categorical:
    return read_ids(table, [one.name for one in id_columns(layout) if table.has(one.name)])


def _times(table: Table, layout: RecordLayout) -> FloatArray:
    column = layout.header("year")
    is_settled = layout.date_format or layout.plain_years
    if is_settled or not (name := packed_format(table, column)):
        return read_times(table, column, layout.date_format)
    row = int(np.argmax(table.coded(column).where(lambda cell: shown(cell)[1:2].isdigit())))
    table.error(
        row,
        column,
        f"Times such as {shown(table.coded(column).cell(row))} are no likely years, but would do "
        f"as dates in the format {name} (Y for year, M for month, D for day).",
        f"Say so with --date-format {name}, or else give --date-format years."
        + layout.command([("date-format", name)]),
    )
    return np.full(len(table), np.nan)


def _ratings(table: Table, layout: RecordLayout, records: pd.DataFrame) -> Ratings | None:
    """None, after an error, if the states are neither given nor clear."""
    ratings, column = layout.ratings, layout.header("state")
    if layout.inventory:
        ratings = on_scale(ratings, layout.inventory.scales, table, column)
    if len(ratings.cuts) == 1:
        return directed(ratings, table, column, records)
    if ratings.is_given:
        return ratings
    if table.problems.count:
        return None
    return inferred(ratings, table, column, records, layout.command)


def _read_facts(
    table: Table, layout: RecordLayout, times: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of class, built, rebuilt and size that the table has; and its covariates."""
    facts = pd.DataFrame(index=pd.RangeIndex(len(table)))
    roles = [column.help for column in layout.columns(["class", "built", "rebuilt", "size"])]
    for role in roles:
        if not table.has(column := layout.header(role)):
            continue
        if role == "size":
            facts[role] = read_sizes(table, column)
        elif role != "class":
            facts[role] = read_build_years(table, column, times)
        elif table.filled(column).any():
            facts[role] = read_classes(table, column)
    names = filter(table.has, layout.covariates)
    return facts, pd.DataFrame(
        {
            covariate_name(name): read_covariate(table, name, name in layout.categories)
            for name in names
        },
        facts.index,
    )


def _read_register(stack: Stack, records: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `_read_facts`, from the table of assets, with a row an asset under its id."""
    table, layout = stack.register, stack.layout
    assert table is not None
    ids = pd.Series(_ids(table, layout))
    facts, covariates = _read_facts(table, layout, records["year"])
    group = layout.header("class")
    if "class" in facts:
        distinct = pd.DataFrame({"asset": ids, "class": facts["class"]}).dropna().drop_duplicates()
        _report_classes(table, group, distinct[distinct["asset"].duplicated()], "above")
    else:
        facts["class"] = pd.Categorical([ONE_CLASS] * len(facts))
        if not table.has(group):
            what = "There is no column 'class', so all assets are fitted as one."
            table.warn(None, None, what, "To fit kinds apart, name their column with --class.")
    ways = {name: "min" if name == "built" else "last" for name in facts}
    by_asset = facts.groupby(ids, observed=True).agg(ways)
    return by_asset, covariates.groupby(ids, observed=True).last()


def _as_listed(
    table: Table, layout: RecordLayout, ids: pd.Categorical, listed: pd.Index
) -> pd.Categorical:
    """The ids as the table of assets spells them. Those that it lacks come after its own."""
    known = listed.tolist()
    position = match_ids(ids.categories.tolist(), known)
    if (unlisted := ids.categories[position < 0]).size:
        rows = np.flatnonzero(np.append(position < 0, False)[ids.codes])
        first = unlisted[0]
        padded = next((name for name in known if name.lstrip("0") == first.lstrip("0")), None)
        table.warn(
            int(rows[0]),
            layout.header("asset"),
            f"The table of assets lacks '{first}'{and_more(unlisted.size - 1)}. "
            f"Records left out for that: {len(rows):,}.",
            f"It has '{padded}': a spreadsheet drops leading zeros. Export the ids as text."
            if padded
            else "Add what is missing, or correct the id.",
        )
    position[position < 0] = len(known) + np.arange(unlisted.size)
    names = pd.Index([*known, *unlisted], dtype=object)
    return pd.Categorical.from_codes(np.append(position, -1)[ids.codes], names)


def _ranks(stack: Stack, records: pd.DataFrame) -> IntArray:
    """For each row, the place of its file from the oldest on."""
    if len(stack.sources) == 1:
        return np.zeros(len(records), np.int8)
    source = stack.source_of_rows()
    return rank_files(stack.sources, source, records["year"].to_numpy()).astype(np.int32)[source]


def _report_two_classes(table: Table, column: str, records: pd.DataFrame) -> None:
    """A class may change with time. Two at one time are two assets under one id."""
    if len(records["class"].cat.categories) > 1:
        known = records[records["class"].notna() & records["asset"].notna()]
        visit = as_above(
            codes(known["asset"]), known["year"].to_numpy(), known["repair"].to_numpy()
        )
        clashes = known[visit & ~as_above(codes(known["class"]))].set_index("row")
        _report_classes(table, column, clashes, "at the same time")


def _report_classes(table: Table, column: str, clashes: pd.DataFrame, where: str) -> None:
    def describe(row: int) -> CellError:
        asset, name = clashes.loc[row, ["asset", "class"]]
        what = f"The asset '{asset}' is of the class '{name}' here, and of another {where}."
        return CellError(what, _TWO_ASSETS)

    table.report_each(np.sort(clashes.index), column, describe)


def _assets(records: pd.DataFrame, listed: pd.DataFrame | None) -> pd.DataFrame:
    """Each asset's earliest build year, and the latest of all else, which any row may give."""
    ids = records["asset"].cat.categories
    ways = {"class": "last", "built": "min", "rebuilt": "max", "size": "last"}
    ways = {name: way for name, way in ways.items() if name in records}
    assets = records.groupby(codes(records["asset"])).agg(ways).reindex(range(len(ids)))
    if listed is not None:
        for name in listed:
            assets[name] = assets[name].fillna(
                listed[name].reset_index(drop=True).reindex(assets.index)
            )
    assets.insert(0, "asset", ids)
    return assets.assign(built=assets.get("built", np.nan), is_unrated=unrated(records))
