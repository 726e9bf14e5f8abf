"""Copula networks, and Markov processes as dynamic ones (Kosgodagan 2017, chapters 3 and 6)."""

from dbn.npbn.arcs import Arc
from dbn.npbn.degradation.forecast import forecast
from dbn.npbn.degradation.model import Degradation
from dbn.npbn.fitting import check_gaussian, fit_network
from dbn.npbn.margins import EmpiricalMargin
from dbn.npbn.named_processes import (
    autoregressive,
    brownian,
    geometric_brownian,
    ornstein_uhlenbeck,
)
from dbn.npbn.network import CopulaNetwork
from dbn.npbn.pair_copula import GaussianCopula
from dbn.npbn.process import MarkovProcess
from dbn.npbn.selection import condition_on_output

__all__ = [
    "Arc",
    "CopulaNetwork",
    "Degradation",
    "EmpiricalMargin",
    "GaussianCopula",
    "MarkovProcess",
    "autoregressive",
    "brownian",
    "check_gaussian",
    "condition_on_output",
    "fit_network",
    "forecast",
    "geometric_brownian",
    "ornstein_uhlenbeck",
]
