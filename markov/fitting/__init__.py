"""Learning from records alone: transition rates, and tables of covariates."""

from markov.fitting.fleet import Fit, fit
from markov.fitting.levels import Quantile, cut_levels, level_table

__all__ = ["Fit", "Quantile", "cut_levels", "fit", "level_table"]
