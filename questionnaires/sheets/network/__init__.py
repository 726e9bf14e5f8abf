"""The sheets of a network of assets, and the covariate DBN that they describe."""
