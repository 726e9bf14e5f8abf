"""What a user gives: the items, and the panel with its answers."""
