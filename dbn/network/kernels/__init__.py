"""The numerical passes over space and time, on plain arrays."""
