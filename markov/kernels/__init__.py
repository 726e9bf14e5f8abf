"""The mathematics of a chain, on batches of plain arrays."""
