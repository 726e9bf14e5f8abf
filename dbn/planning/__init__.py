"""Maintenance planning: what to repair, when to inspect, and what a budget buys."""
