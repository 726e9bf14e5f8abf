"""The inspection times of least expected cost for one component."""
