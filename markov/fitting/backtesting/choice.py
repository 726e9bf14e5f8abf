"""Which options of a fit pay, judged by forecasts of the records' own later years."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError
from markov.fitting.backtesting.holdout import AS_MANAGED
from markov.fitting.backtesting.trial import Trial
from markov.fitting.inputs.alike import sums
from markov.fitting.inputs.encoding import Moves, is_dated
from markov.fitting.inputs.options import Covariates, finite_years, listed

PLAIN = "constant rates"

# The earliest of these is passed over, since it has too few years to bear out a larger model.
_CUT_OFFS = 3
# An option must lower the score by this share, and by this many standard errors.
_LEAST_GAIN, _LEAST_ERRORS = 0.005, 2.0


@dataclass(frozen=True)
class Choice:
    """The options that forecast best, and the trials that showed it.

    options: keyword arguments for `fit`.
    trials: a row a model tried: model, rps (the mean over the cut-offs), gain (the share by which
        it lowers that of constant rates), chosen, and a note on why it was or was not kept.
    cut_offs: the years at which each was tried. verdict: the outcome in words.

    >>> rows = [(a, y, "poor" if a < 10 * y else "good") for a in range(100) for y in range(7)]
    >>> choice = choose(pd.DataFrame(rows, columns=["asset", "year", "state"]), ["good", "poor"])
    >>> choice.trials["model"].tolist()
    ['constant rates', 'two phases']
    """

    options: dict[str, Any]
    trials: pd.DataFrame
    cut_offs: tuple[float, ...]
    verdict: str

    def _repr_html_(self) -> str:
        return notebook_html(self.verdict, trials=self.trials)


class _Candidate(NamedTuple):
    name: str
    option: str
    value: Any


def choose(
    records: pd.DataFrame,
    states: Sequence[object],
    moves: Moves | Mapping[Any, Moves] | None = None,
    *,
    ignore: Collection[Hashable] = (),
    progress: Callable[[int, int], None] | None = None,
    dated: bool = False,
    **options: Any,
) -> Choice:
    """Pick the options of `fit` by back-test, since a closer fit need not forecast better.

    Two phases are always tried, and so is each covariate, period and misclassification among the
    options. `exact` and `effects` stay as given. From constant rates on, the option that lowers the
    ranked probability score most is added, while one lowers it by 0.5% and by two standard errors
    (forward selection, with the paired test of Diebold and Mariano 1995 across assets).

    The arguments are those of `backtest`.

    >>> rows = [
    ...     (asset, year, "poor" if year >= 1 + asset // 2 * (6 - 5 * (asset % 2)) / 50 else "good")
    ...     for asset in range(800) for year in range(9)
    ... ]
    >>> records = pd.DataFrame(rows, columns=["asset", "year", "state"])
    >>> records["salted"], records["painted"] = records["asset"] % 2, records["asset"] // 2 % 2
    >>> choice = choose(records, ["good", "poor"], covariates=["salted", "painted"])
    >>> [*choice.options["covariates"]]
    ['salted']
    """
    dated = dated or is_dated(records)
    options.pop("drift", None)
    return best_options(Trial(records, states, moves, ignore, dated, options), progress)


def best_options(given: Trial, progress: Callable[[int, int], None] | None = None) -> Choice:
    """As `choose`. A covariate that no fit could use is refused, not passed over."""
    cut_offs, horizon = _schedule(given)
    cut_offs = cut_offs[1 - _CUT_OFFS :]
    left, kept = _candidates(given.options), list[_Candidate]()
    most = len(left) * (len(left) + 1) // 2 + 1
    copies = given.assets.weight[given.assets.new_asset]
    assets = len(copies)

    def shares(chosen: list[_Candidate]) -> FloatArray:
        """(assets,) each one's part in the mean score."""
        trial, parts = given.narrowed(_options(given.options, chosen)), np.zeros(assets)
        for cut_off in cut_offs:
            # A period that even the last cut-off does not know of is refused there.
            known = trial.options_at(cut_off) if cut_off < cut_offs[-1] else trial.options
            then = trial if known is trial.options else replace(trial, options=known)
            holdout = then.holdout(cut_off, horizon)
            later = holdout.later
            scores = later.weight * holdout.scores(AS_MANAGED) / later.weight.sum()
            parts += sums(holdout.asset, scores, assets)
        return parts / len(cut_offs)

    best = shares([])
    rows, winner = [(PLAIN, best.sum(), "")], 0
    while left:
        gains = {}
        for candidate in list(left):
            name = " + ".join(each.name for each in (*kept, candidate))
            try:
                tried = shares([*kept, candidate])
            except ModelError as error:
                rows.append((name, np.nan, f"not tried: {error.what}"))
                left.remove(candidate)
                continue
            rows.append((name, tried.sum(), note := _objection(best, tried, copies)))
            if not note:
                gains[len(rows) - 1] = candidate, tried
            elif tried.sum() >= best.sum():
                left.remove(candidate)
            if progress:
                progress(len(rows), most)
        if not gains:
            break
        winner = min(gains, key=lambda row: rows[row][1])
        candidate, best = gains[winner]
        kept.append(candidate)
        left.remove(candidate)
    if progress:
        progress(most, most)
    trials = pd.DataFrame(rows, columns=["model", "rps", "note"])
    trials.insert(2, "gain", 1 - trials["rps"] / max(trials["rps"][0], 1e-300))
    trials.insert(3, "chosen", trials.index == winner)
    dropped = [each.name for each in _candidates(given.options) if each not in kept]
    verdict = _verdict(trials, winner, dropped, cut_offs)
    return Choice(_options(given.options, kept), trials, tuple(cut_offs.tolist()), verdict)


def _schedule(given: Trial) -> tuple[FloatArray, float]:
    """The cut-offs and the years ahead, which are fewer if a late period could not be tried."""
    usual = cut_offs, horizon = given.schedule((), None, _CUT_OFFS)
    while given.options_at(cut_offs[-1]) is not given.options:
        if horizon < max(given.assets.usual_gap, 1) + 1:
            return usual
        cut_offs, horizon = given.schedule((), horizon - 1, _CUT_OFFS)
    return cut_offs, horizon


def _candidates(options: Mapping[str, Any]) -> list[_Candidate]:
    covariates: Covariates = options.get("covariates", ())
    periods: Iterable[float] = finite_years(options.get("periods"), "periods").tolist()
    errors = _Candidate("misclassification", "misclassification", True)
    return [
        *(_Candidate(f"covariate {name}", "covariates", name) for name in listed(covariates)),
        _Candidate("two phases", "phases", 2),
        *([errors] if options.get("misclassification") else []),
        *(_Candidate(f"period from {year:g}", "periods", year) for year in periods),
    ]


def _options(given: Mapping[str, Any], chosen: list[_Candidate]) -> dict[str, Any]:
    def values(option: str) -> list:
        return [candidate.value for candidate in chosen if candidate.option == option]

    names, covariates = values("covariates"), given.get("covariates")
    return {
        **given,
        "covariates": {n: covariates[n] for n in names}
        if isinstance(covariates, Mapping)
        else names,
        "phases": max(values("phases"), default=1),
        "misclassification": any(values("misclassification")),
        "periods": sorted(values("periods")),
    }


def _objection(best: FloatArray, tried: FloatArray, copies: FloatArray) -> str:
    """Why a model is not preferred, if it is not. copies: how many assets each part stands for."""
    gain = (best - tried).sum()
    if gain <= 0:
        return "forecasts no better"
    if gain < _LEAST_GAIN * best.sum():
        return "gains too little"
    scored = (best > 0) | (tried > 0)
    variance = ((best - tried) ** 2 / copies).sum() - gain**2 / copies[scored].sum()
    return "gains no more than chance would" if gain**2 < _LEAST_ERRORS**2 * variance else ""


def _verdict(trials: pd.DataFrame, winner: int, dropped: list[str], cut_offs: FloatArray) -> str:
    model, gain = trials.loc[winner, ["model", "gain"]]
    years = " and ".join(f"{year:g}" for year in cut_offs)
    margin = f", with an error {gain:.1%} below that of {PLAIN}" if winner else ""
    untried = [name for name in dropped if name in trials["model"][trials["rps"].isna()].tolist()]
    lists = {
        "No clear gain came from": [name for name in dropped if name not in untried],
        "The records up to then did not allow a trial of": untried,
    }
    rest = "".join(f" {words} {', '.join(names)}." for words, names in lists.items() if names)
    return f"Back-tests from {years} chose {model}{margin}.{rest}"
