"""A caller's assets, covariates, chains and observations, checked and put on the grid of time."""
