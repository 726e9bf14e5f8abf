"""The sheets of a study, and how each becomes a model."""
