"""Studies of a degradation process and of tied samples, each with its own plain simulation."""

import numpy as np

from .command import Run
from .comparison import LEVELS, Referee
from .simulator import Weighted

START, HORIZON = 2020, 12
PARTS = 8
"""The simulator's steps in a year."""


def process_study(seed):
    """One asset of any age, with up to two noisy measurements."""
    rng = np.random.default_rng(seed)
    kind, parameters = [
        ("brownian", {"drift": rng.uniform(0.2, 0.5), "volatility": rng.uniform(0.2, 0.8)}),
        ("geometric_brownian", {"drift": rng.uniform(0.08, 0.15), "volatility": 0.15}),
        ("ornstein_uhlenbeck", {"mean": rng.uniform(5, 9), "reversion": 0.1, "volatility": 0.6}),
    ][rng.integers(3)]
    parameters |= {"kind": kind, "initial": 1, "threshold": 6, "noise": 0.5}
    built = START - int(rng.integers(25))
    study = {
        "settings": {"start": START, "horizon": HORIZON, "step": int(rng.choice([1, 3]))},
        "process": parameters,
        "assets": [{"asset": "A", "class": "quay", "built": built}],
    }
    path = _paths(study, 1, rng)[0][:, 0]
    study["observations"] = []
    for at in rng.integers(1, len(path), rng.integers(3)):
        value = path[at] + 0.5 * rng.normal()
        measured = float(np.exp(value) if kind == "geometric_brownian" else value)
        row = {"asset": "A", "year": built + at / PARTS, "variable": "measurement"}
        study["observations"].append(row | {"value": measured})
    return study


def _paths(study, draws, rng):
    """(times, draws) the value, in logarithms if geometric, and its chance of having crossed."""
    process, lapse = study["process"], 1 / PARTS
    scale = np.log if process["kind"] == "geometric_brownian" else float
    volatility, threshold = process["volatility"], scale(process["threshold"])
    values, crossed = [np.full(draws, scale(process["initial"]))], [np.zeros(draws)]
    for _ in range((START + HORIZON - study["assets"][0]["built"]) * PARTS):
        now = values[-1]
        if process["kind"] == "ornstein_uhlenbeck":
            kept = np.exp(-process["reversion"] * lapse)
            centre = process["mean"] + kept * (now - process["mean"])
            spread = volatility * np.sqrt((1 - kept**2) / (2 * process["reversion"]))
        else:
            centre = now + (process["drift"] - (scale is np.log) * volatility**2 / 2) * lapse
            spread = volatility * np.sqrt(lapse)
        values.append(centre + spread * rng.standard_normal(draws))
        gaps = np.maximum(threshold - now, 0) * np.maximum(threshold - values[-1], 0)
        between = np.exp(-2 * gaps / (volatility**2 * lapse))
        crossed.append(crossed[-1] + (1 - crossed[-1]) * between)
    return np.array(values), np.array(crossed)


def process_pairs(study, seed, draws, rng):
    run, process = (
        Run(study | {"settings": study["settings"] | {"draws": draws}}, rng.integers(1000)),
        study["process"],
    )
    values, crossed = _paths(study, draws, rng)
    built, step = study["assets"][0]["built"], study["settings"]["step"]

    def index(year):
        return int(np.clip(round((year - built) * PARTS), 0, len(values) - 1))

    weights, is_geometric = np.ones(draws), process["kind"] == "geometric_brownian"
    for row in study["observations"]:
        measured = np.log(row["value"]) if is_geometric else row["value"]
        weights *= np.exp(-(((values[index(row["year"])] - measured) / process["noise"]) ** 2) / 2)
    referee = Referee(Weighted(weights), 0, run.stated("process"))
    values = np.exp(values) if is_geometric else values
    for row in run.tables["paths"].to_dict("records"):
        year, at = row["year"], index(row["year"])
        yield referee.pair("paths", (year, "exceeded"), row["exceeded"], crossed[at])
        for column, level in LEVELS.items() if at else ():
            yield referee.pair(
                "paths", (year, f"share below {column}"), level, values[at] < row[column]
            )
    for column, level in LEVELS.items():
        # A year is interpolated between two steps, and is blank past the last.
        year = run.tables["process_lifetimes"][column][0]
        earlier = START + HORIZON if np.isnan(year) else year - step
        yield referee.pair(
            "process_lifetimes", (column, "too late"), level, crossed[index(earlier)], side=-1
        )
        if not np.isnan(year):
            yield referee.pair(
                "process_lifetimes",
                (column, "too early"),
                level,
                crossed[index(year + step)],
                side=1,
            )


def samples_study(seed):
    """Ratings and depths from a Gaussian copula, and evidence on the rating."""
    rng = np.random.default_rng(seed)
    correlation, (behind, noise) = rng.uniform(-0.9, 0.9), rng.standard_normal((2, 1500))
    ratings = np.digitize(behind, np.linspace(-0.8, 0.8, rng.integers(1, 4)))
    depths = 10 + correlation * behind + np.sqrt(1 - correlation**2) * noise
    evidence = {str(rng.choice(["value", "lower", "upper"])): int(rng.choice(ratings))}
    return {
        "samples": [{"rating": r, "depth": d} for r, d in zip(ratings, depths, strict=True)],
        "arcs": [{"parent": "rating", "child": "depth"}],
        "evidence": [{"variable": "rating"} | evidence],
    }


def samples_pairs(study, seed, draws, rng):
    """The records that meet the evidence are a simulation of the posterior."""
    means = Run(study, rng.integers(1000)).tables["marginals"].set_index("variable")["mean"]
    [evidence], ratings = study["evidence"], np.array([row["rating"] for row in study["samples"]])
    lower, upper = (evidence.get(end, evidence.get("value")) for end in ("lower", "upper"))
    meets = (ratings >= (lower or 0)) & (ratings <= (np.inf if upper is None else upper))
    for name, mean in means.items():
        records = np.array([row[name] for row in study["samples"]])
        yield Referee(Weighted(1.0 * meets), 0, 0).pair("marginals", (name, "mean"), mean, records)
