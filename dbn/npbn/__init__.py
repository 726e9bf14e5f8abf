"""Copula networks, and Markov processes as dynamic ones (Kosgodagan 2017, chapters 3 and 6)."""

from dbn.npbn.degradation.forecast import forecast
from dbn.npbn.degradation.model import Degradation
from dbn.npbn.empirical import EmpiricalMargin
from dbn.npbn.networks.arcs import Arc
from dbn.npbn.networks.fitting import check_gaussian, fit_network
from dbn.npbn.networks.network import CopulaNetwork
from dbn.npbn.networks.output_conditioning import condition_on_output
from dbn.npbn.pair_copula import GaussianCopula
from dbn.npbn.processes.classic import (
    autoregressive,
    brownian,
    geometric_brownian,
    ornstein_uhlenbeck,
)
from dbn.npbn.processes.markov_process import MarkovProcess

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
