"""Markov processes as copula networks over time."""
