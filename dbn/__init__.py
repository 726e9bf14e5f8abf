"""Dynamic Bayesian networks: `network` (covariates), `npbn` (copulas) and `physical` (damage)."""
