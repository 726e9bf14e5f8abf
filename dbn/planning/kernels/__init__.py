"""The mathematics of planning, on plain arrays.

Axes: T years, D draws of the uncertain values, K kinds of asset, A actions (the first is to do
nothing), H hidden states, S states, N assets and R simulated histories.
"""
