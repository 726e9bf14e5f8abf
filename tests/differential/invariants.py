"""What must hold of the command's results, whatever the right answers are."""

from itertools import pairwise

import numpy as np

from .command import Run
from .comparison import ROUNDING, Pair, at_medians

KEYS = {
    "curves": (["asset", "year", "state"], "probability"),
    "managed_curves": (["asset", "year", "state"], "probability"),
    "scenario_curves": (["scenario", "asset", "year", "state"], "probability"),
    "worst_count": (["year", "count"], "probability"),
}


def _alike(name, reported, expected, bound=ROUNDING, noise=0.0):
    """Two Series under the same labels. A blank or absent value stands for 0."""
    reported, expected = reported.to_dict(), expected.to_dict()
    for key in {**reported, **expected}:
        values = np.nan_to_num([reported.get(key, 0), expected.get(key, 0)])
        yield Pair(name, key if isinstance(key, tuple) else (key,), *values, bound, noise)


def tables_agree(study, run):
    """The stock, the classes, the counts and the lifetimes all follow from the curves.

    Where the curves are approximate, the stock may come from simulated histories instead.
    """
    tables, worst = run.tables, study["states"][-1]["state"]
    classes = {asset["asset"]: asset["class"] for asset in study["assets"]}
    for prefix in ("", "managed_") if study.get("maintenance") else ("",):
        curves, stock = (
            tables[f"{prefix}curves"],
            tables[f"{prefix}stock"].set_index(["year", "state"]),
        )
        totals = curves.groupby(["asset", "year"])["probability"].sum()
        yield Pair(
            f"{prefix}curves",
            ("the sum over the states furthest from 1",),
            totals.iloc[(totals - 1).abs().argmax()],
            1,
        )
        yield from _alike(
            f"{prefix}stock and curves",
            stock["expected"],
            curves.groupby(["year", "state"])["probability"].sum(),
            len(classes) * run.stated("network") + ROUNDING,
            len(classes) * run.stated("stock") if run.stated("network") else 0,
        )
    curves, keys = tables["curves"], ["class", "year", "state"]
    means = (
        curves.assign(**{"class": curves["asset"].map(classes)}).groupby(keys)["probability"].mean()
    )
    yield from _alike(
        "class_curves and curves", tables["class_curves"].set_index(keys)["probability"], means
    )
    in_worst, lifetimes = curves[curves["state"] == worst], tables["lifetimes"].set_index("asset")
    for column, year in (
        ("worst_at_start", study["settings"]["start"]),
        ("worst_at_end", curves["year"].max()),
    ):
        chances = in_worst[in_worst["year"] == year].set_index("asset")["probability"]
        yield from _alike(f"lifetimes' {column} and curves", lifetimes[column], chances)
    counts = tables["worst_count"]
    mean = (counts["count"] * counts["probability"]).groupby(counts["year"]).sum()
    bound, noise = run.stated("network") + ROUNDING, run.stated("stock", "uncertainty")
    expected = in_worst.groupby("year")["probability"].sum()
    yield from _alike(
        "worst_count and curves", mean, expected, len(classes) * bound, len(classes) * noise
    )
    if "scenario_curves" in tables:
        base = tables["scenario_curves"].query("scenario == 'base'")
        yield from _alike(
            "scenario_curves' base and curves", *(_column(t, "curves") for t in (base, curves))
        )


def _column(table, name):
    keys, column = KEYS[name]
    return table.set_index(keys)[column]


def _same_results(what, run, other):
    bound = run.stated("network", "scenario") + other.stated("network", "scenario") + ROUNDING
    for name in KEYS.keys() & run.tables.keys():
        parts = ("uncertainty", "stock") if name == "worst_count" else ("uncertainty",)
        noise = np.hypot(run.stated(*parts), other.stated(*parts))
        changed = other.tables[name]
        if "asset" in changed:
            changed = changed[changed["asset"].isin(run.tables[name]["asset"])]
        yield from _alike(
            f"{name} {what}", _column(changed, name), _column(run.tables[name], name), bound, noise
        )


def row_order(study, run, rng):
    """Only the order of the states means anything."""
    sheets = study.keys() - {"settings", "states"}
    shuffled = {
        name: [study[name][at] for at in rng.permutation(len(study[name]))]
        for name in sorted(sheets)
    }
    return _same_results("with the rows shuffled", run, Run(study | shuffled, rng.integers(1000)))


def unrelated_assets(study, run, rng):
    """Fifteen inspected assets of another class, which all but never wear, change nothing."""
    states, start = [row["state"] for row in study["states"]], study["settings"]["start"]
    assets = [{"asset": f"U{at}", "class": "granite", "built": start - 2} for at in range(15)]
    added = {
        "assets": assets,
        "transitions": [
            {"class": "granite", "from": source, "to": target, "value": 1e10}
            for source, target in pairwise(states)
        ],
        "observations": [
            {"asset": asset["asset"], "year": start, "variable": "condition", "value": states[0]}
            for asset in assets
        ],
    }
    larger = study | {name: [*rows, *study.get(name, [])] for name, rows in added.items()}
    return _same_results("with unrelated assets", run, Run(larger, rng.integers(1000)))


def _on_a_step(row, settings):
    step = settings["step"]
    return row | {
        "year": row["year"] - (row["year"] - settings["start"] + step / 2) % step + step / 2
    }


def planned(study, run, rng):
    """A plan's stock with no work, and with repairs as before, is that of `run`.

    A plan goes in whole years, which a longer step has only on the continuous clock. It does not
    keep to later inspections.
    """
    settings, best, worst = study["settings"], *(study["states"][at]["state"] for at in (0, -1))
    records = [_on_a_step(row, settings) for row in study.get("observations", [])]
    clock = {"clock": "continuous"} if settings["step"] > 1 else {}
    study = study | {
        "settings": settings | clock | {"format": 2, "discount_rate": 0.05},
        "observations": [
            row
            for row in records
            if row["year"] <= settings["start"]
            or (row["variable"] != "condition" and row["year"] % 1 == 0)
        ],
        "actions": [{"action": "renew", "from": worst, "to": best, "cost": 10}],
        "state_costs": [{"state": worst, "cost": 5}],
        "budgets": [{"year": settings["start"], "budget": 0}],
    }
    run, plan = (Run(study, rng.integers(1000), command) for command in ("run", "plan"))
    condition = plan.tables["condition"].set_index(["strategy", "year", "state"])["share"]
    noise = plan.stated("ranges") if run.stated("uncertainty") else 0
    sizes = {asset["asset"]: asset.get("size") or 1 for asset in study["assets"]}
    for strategy, name in ("do_nothing", "curves"), ("as_before", "managed_curves"):
        if (curves := run.tables.get(name)) is not None:
            weighed = curves["probability"] * curves["asset"].map(sizes)
            totals = weighed.groupby([curves["year"], curves["state"]]).sum()
            shares = totals / totals.groupby("year").transform("sum")
            both = shares.index.intersection(condition[strategy].index)
            bound = run.stated("network") + ROUNDING
            yield from _alike(
                f"a plan and {name}", condition[strategy][both], shares[both], bound, noise
            )


def finer_steps(study, run, rng):
    """On the continuous clock the step makes no difference, and the discrete clock tends to it.

    Covariates are drawn afresh in each step, so they are held at their first level here. So is the
    age, which stands still within a step.
    """
    step, fixed = study["settings"]["step"], at_medians(study)
    plain = {name: rows for name, rows in fixed.items() if name not in ("covariates", "scenarios")}
    plain["transitions"] = [
        {column: value for column, value in row.items() if column != "given"}
        for row in fixed["transitions"]
        if row.get("given", "load=low") == "load=low"
    ]
    plain["terms"] = [row for row in fixed.get("terms", []) if row.get("attribute") != "age"]
    plain["observations"] = [
        _on_a_step(row, study["settings"])
        for row in study.get("observations", [])
        if row["variable"] in ("condition", "repair")
    ]

    def curves(clock, parts):
        settings = study["settings"] | {"clock": clock, "step": step / parts}
        return _column(Run(plain | {"settings": settings}).tables["curves"], "curves")

    limit = curves("continuous", 1)
    yield from _alike("curves with a finer step", curves("continuous", 2)[limit.index], limit)
    coarse, fine = (
        (curves("discrete", parts)[limit.index] - limit).abs().max() for parts in (8, 32)
    )
    yield Pair(
        "curves with a finer step", ("the gap between the clocks",), fine, coarse / 2, side=1
    )


VARIATIONS = {
    0: row_order,
    2: unrelated_assets,
    3: planned,
    4: finer_steps,
    6: row_order,
    8: unrelated_assets,
}
"""By the last digit of the seed. Each needs further runs, so not every study has one."""
