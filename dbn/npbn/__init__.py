"""Copula networks, and Markov processes as dynamic ones (Kosgodagan 2017, chapters 3 and 6)."""

from dbn.npbn.arcs import Arc
from dbn.npbn.fitting import check_gaussian, fit_network
from dbn.npbn.margins import EmpiricalMargin
from dbn.npbn.network import CopulaNetwork
from dbn.npbn.pair_copula import GaussianCopula

__all__ = [
    "Arc",
    "CopulaNetwork",
    "EmpiricalMargin",
    "GaussianCopula",
    "check_gaussian",
    "fit_network",
]
