"""Small random stocks that combine the features of a network, with records that are possible."""

import numpy as np
import pandas as pd
from scipy import stats

from dbn.network import Covariate, CovariateDBN, Network
from markov import Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.hazard_terms import Covariate as Attribute
from markov.hazard_terms import Term

STATES, WEATHER = ("s0", "s1", "s2"), ("calm", "storm")
WEAR = (("s0", "s1"), ("s1", "s2"))
FEATURES = (
    *("maintenance", "managed", "phases", "attributes", "age", "periods", "misread", "sizes"),
    *("scenario", "drift", "uncertain", "continuous", "half steps", "fitted", "unknown builds"),
)


def random_features(seed):
    rng = np.random.default_rng([seed, 1])
    return {feature for feature in FEATURES if rng.random() < 0.5}


def random_fleet(seed, features=None, like=4):
    """A fork of three assets, a pair, and two sets of `like` unlinked ones, in two classes."""
    rng = np.random.default_rng(seed)
    features = random_features(seed) if features is None else features
    count, step = 5 + 2 * like, 0.5 if "half steps" in features else 1.0
    kind = np.r_[np.arange(5), np.repeat([5, 6], like)]
    built = np.r_[rng.integers(-9, -5, 6), 2.0][kind]
    assets = pd.DataFrame(
        {
            "asset": [f"a{at}" for at in range(count)],
            "class": np.array(["k", "m", "k", "k", "k", "k", "m"])[kind],
            "upstream": [None, "a0", "a0", None, "a3"] + [None] * 2 * like,
            "built": np.where(("unknown builds" in features) & (kind % 2 == 1), np.nan, built),
            "material": rng.choice(["steel", "stone"], 7)[kind],
        }
    )
    if "sizes" in features:
        assets["size"] = rng.integers(1, 9, count)
    flow = [
        Covariate("weather", {"calm": 0.8, "storm": 0.2}),
        Covariate("weather", {"calm": 0.98, "storm": 0.02}, {"upstream.weather": "calm"}),
        Covariate("weather", {"calm": 0.08, "storm": 0.92}, {"upstream.weather": "storm"}),
    ]
    network = Network.of(assets, flow, horizon=4, step=step)

    offset = 0.2 if {"continuous", "fitted"} <= set(features) else 0
    records = [("a0", -3, "s1"), ("a0", -1 - offset, "s2"), ("a3", -2, "s0"), ("a4", 0, "s1")]
    records += [(f"a{at}", -1 - offset, "s1") for at in range(5, 5 + like)]
    records += [("a1", 1, "s1")] * bool(rng.integers(2))
    records += [("a0", 0, "s0")] * ("maintenance" in features)
    seen = pd.DataFrame(records, columns=["asset", "year", "value"]).assign(variable="condition")
    repairs = [Transition("s2", "s0", 3.0), Transition("s1", "s0", 9.0, given={"weather": "calm"})]
    repairs.append(Transition("s1", "s0", 30.0, given={"weather": "storm"}))
    model = CovariateDBN(
        network,
        {
            "k": _family(rng, features, step, "phases" in features),
            "m": _family(rng, features, step),
        },
        seen,
        0.7 * np.eye(3) + 0.1 if "misread" in features else None,
        {"k": repairs} if "maintenance" in features else None,
        fitted_until=-1 if "fitted" in features else None,
    )
    if "scenario" in features:
        plan = [("a2", 2, "repair", "s0"), ("a5", 1, "repair", "s0"), ("a4", 3, "weather", "storm")]
        model = model.assuming(pd.DataFrame(plan, columns=["asset", "year", "variable", "value"]))
    return model.managed if "managed" in features else model


def _family(rng, features, step, has_phases=False):
    wear = []
    for move in WEAR:
        for level, years in zip(WEATHER, rng.uniform([12, 4], [30, 5]), strict=True):
            time = stats.lognorm(0.2, scale=years) if "uncertain" in features else years
            phases = 2 if has_phases and move == WEAR[0] else 1
            wear.append(Transition(*move, time, given={"weather": level}, phases=phases))
    clock = "continuous" if "continuous" in features else "discrete"
    terms = {
        "attributes": Term("effect", WEAR, 0.6, covariate="material", level="stone"),
        "age": Term("effect", WEAR, 1.04, covariate="age"),
        "periods": Term("period", WEAR, 0.7, level=-4),
        "drift": Term("drift", WEAR, 1.0, 0.3),
    }
    return ChainFamily(
        UncertainChain(STATES, wear, step, clock, {"weather": WEATHER}),
        terms=[term for feature, term in terms.items() if feature in features],
        covariates={"age": Attribute(8, 0, 15)} if "age" in features else {},
    )
