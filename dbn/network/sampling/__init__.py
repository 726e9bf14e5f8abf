"""Draws of whole histories, and the errors of the approximate methods that those measure."""
