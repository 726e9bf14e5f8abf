"""The likelihood of a hidden chain, and the search for its peak."""
