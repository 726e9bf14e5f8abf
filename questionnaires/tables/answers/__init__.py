"""The many shapes in which a table of answers arrives."""
