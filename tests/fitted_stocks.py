"""Random small fleets with every feature of a fitted model, and their forecasts asset by asset.

The reference multiplies SciPy's matrix exponentials, and shares no code with the product.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import expm

from dbn.network import CovariateDBN, Network
from markov import Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.hazard_terms import Covariate, Term

STATES = ("good", "fair", "poor")
WEAR = (("good", "fair"), ("fair", "poor"))
REPAIRS = (("fair", "good"), ("poor", "good"), ("poor", "fair"))
START, HORIZON, CHANGE, OLDEST = 2020, 8, 2015, 30
FEATURES = ("age", "length", "steel", "period", "phases", "misread", "drift", "fitted", "half step")


@dataclass
class Fleet:
    features: set
    rates: dict
    assets: pd.DataFrame
    records: pd.DataFrame = None

    @property
    def step(self):
        return 0.5 if "half step" in self.features else 1.0

    @property
    def state_of(self):
        return np.array([0, 1, 1, 2] if "phases" in self.features else [0, 1, 2])

    def model(self):
        fair = (("fair", "fair"),)
        terms = {
            "age": [Term("effect", WEAR, 1.03, covariate="age")],
            "length": [Term("effect", REPAIRS, 0.8, covariate="length")],
            "steel": [Term("effect", WEAR[:1], 1.7, covariate="material", level="steel")],
            "period": [Term("period", WEAR, 0.6, level=CHANGE)],
            "phases": [
                Term("onset", fair, 0.3),
                Term("late", WEAR[1:], 4),
                Term("settled", fair, 2),
            ],
            "misread": [Term("misread", (move,), 0.2) for move in (*WEAR, *REPAIRS[::2])],
            "drift": [Term("drift", WEAR, 1.5)],
        }
        wear, repairs = (
            [Transition(*move, self.rates[move], "rate") for move in moves]
            for moves in (WEAR, REPAIRS)
        )
        family = ChainFamily(
            UncertainChain(STATES, wear, self.step, "continuous"),
            repairs,
            [term for name in sorted(self.features) for term in terms.get(name, [])],
            {"age": Covariate(15, 0, OLDEST), "length": Covariate(2)},
        )
        network = Network.of(self.assets, start=START, horizon=HORIZON, step=self.step)
        until = START if "fitted" in self.features else None
        return CovariateDBN(network, {"deck": family}, self.records, fitted_until=until)

    def generator(self, asset, year, repairing):
        """Of the step that begins in this year."""
        has, state_of = self.features.__contains__, self.state_of
        wear = 1.03 ** (min(year - asset.built, OLDEST) - 15) if has("age") else 1
        wear *= 0.6 if has("period") and year < CHANGE else 1
        wear *= 1.5 if has("drift") and year >= self.present else 1
        rates = np.zeros((len(state_of),) * 2)
        for move, rate in self.rates.items():
            source, target = map(STATES.index, move)
            if move in WEAR:
                rate *= wear * (
                    1.7 if has("steel") and (asset.material, source) == ("steel", 0) else 1
                )
            else:
                rate *= repairing * (0.8 ** (asset.length - 2) if has("length") else 1)
            rates[state_of == source, np.argmax(state_of == target)] = rate
        if has("phases"):
            rates[1, 2], rates[2, 3] = 0.3, 4 * rates[2, 3]
        return rates - np.diag(rates.sum(axis=1))

    @property
    def present(self):
        return np.inf if self.records is None else self.records["year"].max()

    @property
    def emission(self):
        odds = np.eye(3) + 0.2 * ("misread" in self.features) * (np.eye(3, k=1) + np.eye(3, k=-1))
        return (odds / odds.sum(axis=1, keepdims=True))[self.state_of]

    def belief(self, asset, is_managed):
        """The hidden state in the start year. No record is later."""
        records = self.records[self.records["asset"] == asset.asset]
        seen = dict(zip(records["year"], map(STATES.index, records["value"]), strict=True))
        is_fitted = "fitted" in self.features and bool(seen)
        year, belief = asset.built, np.eye(len(self.state_of))[0]
        if is_fitted:
            year = min(seen)
            shares = [1, 1 / 3, 2 / 3, 1] if "phases" in self.features else 1
            belief = self.emission[:, seen[year]] * shares
        while year < START:
            repairing = is_managed or (is_fitted and year < max(seen))
            belief = belief @ expm(self.generator(asset, year, repairing) * self.step)
            year += self.step
            belief = belief * self.emission[:, seen[year]] if year in seen else belief
        return belief / belief.sum()

    def course(self, asset, is_managed, years=HORIZON, stops=False):
        """(steps, hidden states) from the start. With `stops`, the worst state is never left."""
        states = [self.belief(asset, is_managed)]
        for year in np.arange(START, START + years, self.step):
            generator = self.generator(asset, year, is_managed)
            generator[-1] *= not stops
            states.append(states[-1] @ expm(generator * self.step))
        return np.array(states)

    def repairs(self, asset):
        """(steps, moves) the expected repairs a year, by Van Loan's (1978) block exponential."""
        size, rows = len(self.state_of), []
        years = np.arange(START, START + HORIZON, self.step)
        for year, belief in zip(years, self.course(asset, True), strict=False):
            generator = self.generator(asset, year, True)
            block = np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]])
            time_in = belief @ expm(block * self.step)[:size, size:]
            moves = time_in[:, None] * generator / self.step
            ends = [[self.state_of == STATES.index(end) for end in move] for move in REPAIRS]
            rows.append([moves[np.ix_(*pair)].sum() for pair in ends])
        return np.array(rows)


def random_fleet(seed, count=6):
    """Its records are simulated, with repairs only if its chain was fitted to them."""
    rng = np.random.default_rng(seed)
    features = {name for name in FEATURES if rng.random() < 0.55}
    assets = pd.DataFrame(
        {
            "asset": [f"a{number}" for number in range(count)],
            "class": "deck",
            "built": rng.choice([1995, 2004], count),
            "size": rng.integers(1, 500, count),
            "length": rng.choice([1.0, 3.5], count),
            "material": rng.choice(["steel", "concrete"], count),
        }
    )
    rates = {move: rng.uniform(0.05, 0.2) for move in (*WEAR, *REPAIRS)}
    fleet, rows = Fleet(features, rates, assets), []
    for asset in assets[1:].itertuples():
        hidden, years = 0, rng.choice(np.arange(2008, START + 1), 4)
        for year in np.arange(asset.built, START, fleet.step):
            chances = expm(fleet.generator(asset, year, "fitted" in features) * fleet.step)[hidden]
            hidden = rng.choice(len(chances), p=chances.clip(0))
            if year + fleet.step in years:
                rating = STATES[rng.choice(3, p=fleet.emission[hidden])]
                rows.append((asset.asset, year + fleet.step, "condition", rating))
    fleet.records = pd.DataFrame(rows, columns=["asset", "year", "variable", "value"])
    return fleet
