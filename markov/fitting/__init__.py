"""Learning from records alone: transition rates, and tables of covariates."""

from markov.fitting.covariate_counts import Quantile, cut_levels, level_table
from markov.fitting.panel import fit
from markov.fitting.result import Fit

__all__ = ["Fit", "Quantile", "cut_levels", "fit", "level_table"]
