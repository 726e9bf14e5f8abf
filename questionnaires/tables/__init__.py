"""From a grid of cells to a table: its header, its rows, and the numbers, dates and ids in it."""
