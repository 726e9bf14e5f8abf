"""Simulated fleets for every option of a fit, made jump by jump with no matrix exponential."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

WEAR = (0.25, 0.2, 0.15)
FIRST_YEAR = 2000


@dataclass(frozen=True)
class Fleet:
    """Assets in the states 0 to 3, all new in `FIRST_YEAR`, that wear at the rates `WEAR`.

    load, steel, age: the ratios of wear for a unit of a number, for a kind, and for a year of age,
        which is held between inspections.
    onset, late: the rate into a state's second phase, and how much faster that wears.
    misread: the chance of each neighbouring rating, at all but the first record.
    exact: whether the entry into state 3 is recorded when it happens, as an asset's last record.
    change: a year, and the ratio of wear from then on. repairs: rates by (from, to).
    """

    load: float = 1.0
    steel: float = 1.0
    age: float = 1.0
    onset: float = 0.0
    late: float = 1.0
    misread: float = 0.0
    exact: bool = False
    change: tuple = (np.inf, 1.0)
    repairs: dict = field(default_factory=dict)

    def records(self, assets, seed=0, visits=9, gaps=(1.0, 3.0), whole_years=False):
        random = np.random.default_rng(seed)
        steps = random.uniform(*gaps, (visits, assets)) * (np.arange(visits) > 0)[:, None]
        years = FIRST_YEAR + (steps.round() if whole_years else steps).cumsum(axis=0)
        stock = pd.DataFrame(
            {
                "asset": np.arange(assets),
                "load": random.integers(-2, 3, assets).astype(float),
                "kind": np.where(random.random(assets) < 0.35, "steel", "concrete"),
                "built": FIRST_YEAR - 10 * random.integers(0, 4, assets),
            }
        )
        pace = self.load ** stock["load"] * np.where(stock["kind"] == "steel", self.steel, 1)
        hidden, rounds = np.zeros(assets, int), [stock.assign(year=years[0], state=0)]
        for since, until in pairwise(years):
            is_on = (hidden < 6) | (not self.exact)
            aged = pace * self.age ** (since - stock["built"])
            hidden, failed = self._run(hidden, aged.to_numpy(), since, until, random)
            year = np.where(self.exact & (hidden >= 6), failed, until)
            rounds.append(stock.assign(year=year, state=self._rated(hidden // 2, random))[is_on])
        return pd.concat(rounds).sort_values(["asset", "year"], ignore_index=True)

    def _run(self, hidden, pace, since, until, random):
        """Hidden state 2 s is the first phase of state s, and 2 s + 1 its second."""
        wear, other = np.zeros((2, 8, 8))
        for state, rate in enumerate(WEAR):
            wear[2 * state : 2 * state + 2, 2 * state + 2] = rate, rate * self.late
            other[2 * state, 2 * state + 1] = self.onset
        for (origin, target), rate in self.repairs.items():
            other[2 * origin : 2 * origin + 2, 2 * target] = rate
        clock, moved = since, since
        while (clock < until).any():
            is_before = clock < self.change[0]
            limit = np.where(is_before, np.minimum(until, self.change[0]), until)
            factor = pace * np.where(is_before, 1, self.change[1])
            rates = wear[hidden] * factor[:, None] + other[hidden]
            times = random.exponential(size=rates.shape) / np.maximum(rates, 1e-99)
            jumps = clock + times.min(axis=1) < limit
            clock = np.where(jumps, clock + times.min(axis=1), limit)
            hidden, moved = (
                np.where(jumps, times.argmin(axis=1), hidden),
                np.where(jumps, clock, moved),
            )
        return hidden, moved

    def _rated(self, state, random):
        draw, last = random.random(len(state)), 3 - self.exact
        rating = state + (draw < self.misread) - (draw > 1 - self.misread)
        return np.where((rating < 0) | (rating > last) | (state > last), state, rating)

    def options(self):
        """Those of `fit` that describe this fleet."""
        ratios = {"load": self.load, "kind": self.steel, "age": self.age}
        return {
            "covariates": [name for name, ratio in ratios.items() if ratio != 1],
            "phases": 2 if self.onset else 1,
            "misclassification": self.misread > 0,
            "exact": [3] if self.exact else [],
            "periods": [self.change[0]] if self.change[1] != 1 else [],
        }

    def against(self, fitted):
        """A row an estimate: what it is, its true value, and its interval."""
        rate = np.array(WEAR)
        if self.onset:
            rate = (rate + self.onset) / (1 + self.onset / (rate * self.late))
        ages = fitted.covariates.set_index("covariate")["reference"].get("age", 0)
        ratios = {"load": self.load, "kind": self.steel, "age": self.age, "period": self.change[1]}
        wear = fitted.effects[fitted.effects["from"] < fitted.effects["to"]]
        effects = wear.drop_duplicates(["covariate", "ratio"])
        moves = zip(
            fitted.repairs["from"].astype(int), fitted.repairs["to"].astype(int), strict=True
        )
        repairs = fitted.repairs.assign(true=[self.repairs.get(move, np.nan) for move in moves])
        tables = {
            "rate": fitted.rates.assign(true=rate * self.age**ages),
            "ratio": effects.assign(true=effects["covariate"].map(ratios)),
            "phase": fitted.phases.assign(true=self.late),
            "misread": fitted.misclassification.assign(true=self.misread),
            "repair": repairs.dropna(subset="true"),
        }
        rows = {name: t[["true", "lower", "upper"]] for name, t in tables.items() if len(t)}
        return pd.concat(rows).droplevel(1).astype(float)


FLEETS = {
    "covariates": Fleet(load=1.3, steel=0.6),
    "age": Fleet(age=1.02),
    "two phases": Fleet(onset=0.4, late=0.25),
    "misclassification": Fleet(misread=0.07),
    "exact times": Fleet(exact=True),
    "periods": Fleet(change=(2007.0, 0.5)),
    "repairs": Fleet(repairs={(3, 0): 0.2, (2, 1): 0.08}),
    "all together": Fleet(1.3, 0.6, 1.02, 0.4, 0.25, 0.05, True, (2007.0, 0.6), {(2, 0): 0.06}),
}
