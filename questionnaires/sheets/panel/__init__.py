"""The sheets of an expert panel."""
