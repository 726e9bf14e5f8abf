"""From answers to weights and mixtures, for a whole batch of sets of seed items at once."""
