"""Degradation as a Markov process with uncertain parameters, updated by measurements."""
