"""Learning from records alone: transition rates, their back-tests, and tables of covariates."""

from markov.fitting.backtesting.backtest import backtest
from markov.fitting.backtesting.choice import Choice, choose
from markov.fitting.backtesting.result import Backtest
from markov.fitting.covariate_counts import Quantile, cut_levels, level_table
from markov.fitting.panel import fit
from markov.fitting.result import Fit

__all__ = [
    "Backtest",
    "Choice",
    "Fit",
    "Quantile",
    "backtest",
    "choose",
    "cut_levels",
    "fit",
    "level_table",
]
