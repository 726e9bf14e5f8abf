"""A checked model as arrays: like assets, pieces of whole trees, and the matrices of each step."""
