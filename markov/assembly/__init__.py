"""From statements about single moves to the rates of a whole chain."""
