"""Copula networks: their arcs, conditioning on evidence, and fitting to data."""
