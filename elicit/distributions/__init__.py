"""The distribution of an item, and the forms in which other models can take it."""
