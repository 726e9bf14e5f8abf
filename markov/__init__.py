"""Markov chains of deterioration, from experts and from inspection records."""
