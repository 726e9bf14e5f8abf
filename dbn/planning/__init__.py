"""Maintenance planning: what to repair, when to inspect, and what a budget buys."""

from dbn.planning.planning import plan
from dbn.planning.result import Plan

__all__ = ["Plan", "plan"]
