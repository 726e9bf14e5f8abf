"""Every number of a run beside the simulator's, with the errors that each side may have."""

from dataclasses import dataclass

import numpy as np

from .simulator import Simulation, assuming

LEVELS = {"5%": 0.05, "50%": 0.5, "95%": 0.95}
ROUNDING = 2e-6
"""Belief propagation stops at changes of 1e-6."""


@dataclass(frozen=True)
class Pair:
    """A number of the command and what it should be.

    bound: how far off the command says it may be. noise: the standard error of the difference.
    side: 1 if it only must not be greater, -1 if only not less.
    """

    table: str
    key: tuple
    reported: float
    expected: float
    bound: float = ROUNDING
    noise: float = 0.0
    side: int = 0

    def differs(self, deviations):
        gap = self.reported - self.expected
        excess = self.side * gap if self.side else abs(gap)
        return not excess <= self.bound + deviations * self.noise

    def __str__(self):
        relation = {0: "", 1: "at most ", -1: "at least "}[self.side]
        return (
            f"{self.table} {' '.join(map(str, self.key))}: {self.reported:.6g}, and should be "
            f"{relation}{self.expected:.6g} (stated bound {self.bound:.2g}, noise {self.noise:.2g})"
        )


@dataclass(frozen=True)
class Referee:
    """Holds tables against a simulation. `bound` and `error` are the command's, for a chance."""

    simulation: Simulation
    bound: float
    error: float

    def pair(self, table, key, reported, values, scale=1.0, side=0):
        """values: (draws,). scale: how much they change if every chance is off by 1."""
        expected, noise = self.simulation.estimate(values)
        return self._pair(table, key, reported, expected, noise, scale, side)

    def _pair(self, table, key, reported, expected, noise, scale=1.0, side=0):
        # What was never drawn has no spread, yet may be as likely as one draw.
        noise = np.hypot(noise + scale / self.simulation.effective, scale * self.error)
        bound = scale * (self.bound + ROUNDING)
        return Pair(table, key, float(reported), float(expected), bound, float(noise), side)

    def curves(self, name, table, column="probability"):
        worlds = self.simulation.worlds
        reported = table.set_index(["asset", "year", "state"])[column].to_dict()
        for asset, history in self.simulation.histories.items():
            for at, chances in history.curves.items():
                for state, *estimate in zip(
                    worlds.states, *self.simulation.estimate(chances), strict=True
                ):
                    key = asset, worlds.year(at), state
                    yield self._pair(name, (*key, column), reported.pop(key, np.nan), *estimate)
        yield Pair(name, ("rows of assets that are not there yet",), len(reported), 0)

    def bands(self, name, table, band_error):
        """Without covariates a world is one set of values, so the worlds give the band too."""
        worlds, slack = self.simulation.worlds, 5 * band_error + 0.005
        for row in table[table["state"] == worlds.states[-1]].itertuples():
            chances = self.simulation.histories[row.asset].curves[worlds.index(row.year)][-1]
            for level, end in ((0.05, row.p05), (0.95, row.p95)):
                key = row.asset, row.year, f"share of the draws about {end:.4g}"
                yield self.pair(name, key, level, chances <= end + slack, side=1)
                yield self.pair(name, key, level, chances < end - slack, side=-1)

    def lifetimes(self, name, table):
        worlds = self.simulation.worlds
        for row in table.to_dict("records"):
            asset, history = row["asset"], self.simulation.histories[row["asset"]]
            span = 2 * (row["95%"] - row["5%"] + worlds.step)
            yield self.pair(name, (asset, "mean"), row["mean"], history.mean_lifetime(), span)
            for column, level in LEVELS.items():
                at, key = worlds.index(row[column]), (asset, f"{column} is {row[column]:g}")
                yield self.pair(name, key, level, history.reached_by(at), side=1)
                yield self.pair(name, key, level, history.reached_by(at - 1), side=-1)

    def stock(self, name, table, column="expected", sizes=None):
        worlds, histories = self.simulation.worlds, self.simulation.histories
        sizes = sizes or dict.fromkeys(histories, 1)
        for row in table.to_dict("records"):
            at, state = worlds.index(row["year"]), worlds.states.index(row["state"])
            parts = [sizes[a] * h.curves[at][state] for a, h in histories.items() if at in h.curves]
            key = row["year"], row["state"], column
            yield self.pair(name, key, row[column], sum(parts, np.zeros(1)), sum(sizes.values()))

    def ranges(self, name, table, prefix="", sizes=None):
        """The 5% and 95% of the real number or size in each state, in the first and last years."""
        worlds = self.simulation.worlds
        for row in table[table["year"].isin([worlds.start, worlds.year(worlds.last)])].to_dict(
            "records"
        ):
            chances = self.simulation.totals(
                worlds.index(row["year"]), worlds.states.index(row["state"]), sizes
            )
            for column in ("5%", "95%"):
                end, totals = row[prefix + column], np.arange(len(chances))
                key = row["year"], row["state"], f"{prefix}{column} is {end:g}"
                yield self.pair(
                    name, key, LEVELS[column], chances[totals < end + 0.5].sum(axis=0), side=1
                )
                yield self.pair(
                    name, key, LEVELS[column], chances[totals < end - 0.5].sum(axis=0), side=-1
                )

    def worst_count(self, name, table):
        worlds = self.simulation.worlds
        for at in {0, worlds.last // 2, worlds.last}:
            rows = table[table["year"] == worlds.year(at)].set_index("count")["probability"]
            estimates = self.simulation.estimate(self.simulation.totals(at, -1))
            for number, estimate in enumerate(zip(*estimates, strict=True)):
                yield self._pair(name, (worlds.year(at), number), rows.get(number, 0), *estimate)


def compare(study, run, draws, rng):
    """The pairs of all of a run's tables."""
    tables, simulation = run.tables, Simulation(study, draws, rng)
    # The error of belief propagation is stated as a bound, and the others as standard errors.
    bound, error = run.stated("network"), run.stated("uncertainty")
    referee, worlds = Referee(simulation, bound, error), simulation.worlds
    yield from referee.curves("curves", tables["curves"])
    yield from referee.lifetimes("lifetimes", tables["lifetimes"])
    yield from _stock("stock", study, run, referee)
    counter = Referee(simulation, bound, max(error, run.stated("stock")))
    yield from counter.worst_count("worst_count", tables["worst_count"])
    if worlds.is_uncertain and not worlds.has_covariates:
        yield from referee.bands("curves", tables["curves"], run.facts["network"]["band_error"])
        medians = Referee(Simulation(at_medians(study), 1, rng), 0, 0)
        yield from medians.curves("curves", tables["curves"], "at_median")
    for name in sorted({row["scenario"] for row in study.get("scenarios", [])}):
        assumed = Simulation(assuming(study, name), draws, rng)
        referee = Referee(assumed, max(bound, run.stated("scenario")), error)
        rows = {
            kind: _of_scenario(tables[f"scenario_{kind}"], name)
            for kind in ("curves", "lifetimes", "stock")
        }
        yield from referee.curves(f"scenario_curves {name}", rows["curves"])
        yield from referee.lifetimes(f"scenario_lifetimes {name}", rows["lifetimes"])
        yield from referee.stock(f"scenario_stock {name}", rows["stock"])
    if study.get("maintenance"):
        referee = Referee(Simulation(study, draws, rng, managed=True), bound, error)
        yield from referee.curves("managed_curves", tables["managed_curves"])
        yield from _stock("managed_stock", study, run, referee)


def at_medians(study):
    def fixed(row):
        return {
            ("value" if key == "50%" else key): v
            for key, v in row.items()
            if key not in ("5%", "95%", "error")
        }

    sheets = study.keys() & {"transitions", "maintenance", "terms"}
    return study | {name: list(map(fixed, study[name])) for name in sheets} | {"correlations": []}


def _of_scenario(table, name):
    return table[table["scenario"] == name]


def _stock(name, study, run, referee):
    table = run.tables[name]
    counter = Referee(referee.simulation, referee.bound, max(referee.error, run.stated("stock")))
    referee = counter if referee.bound else referee
    yield from referee.stock(name, table)
    yield from counter.ranges(name, table)
    if any("size" in asset for asset in study["assets"]):
        sizes = {asset["asset"]: asset.get("size", 1) for asset in study["assets"]}
        yield from referee.stock(name, table, "expected_size", sizes)
        yield from counter.ranges(name, table, "size_", sizes)
