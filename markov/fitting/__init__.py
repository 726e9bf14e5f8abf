"""Learning from records alone: transition rates, and tables of covariates."""

from markov.fitting.levels import Quantile, cut_levels, level_table

__all__ = ["Quantile", "cut_levels", "level_table"]
