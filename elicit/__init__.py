"""Cooke's classical model: score experts and combine them into decision makers."""
