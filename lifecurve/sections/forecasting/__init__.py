"""The sections on a network's chains and its forecast."""
