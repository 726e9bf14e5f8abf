"""The sections on a plan of repairs or inspections."""
