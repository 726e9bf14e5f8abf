"""The levels at which a score or a change is called poor, small or large."""

POOR_CALIBRATION = 0.05
"""The usual level of a statistical test."""

FEW_SEEDS = 8
"""With fewer seed items than this, calibration hardly tells good from poor."""

SMALL_SHIFT, LARGE_SHIFT = 0.1, 0.25
"""Moves of a median, as shares of its item's 90% interval."""

NOTABLE_CHANGE = 0.05
"""Of an expert's weight."""

CLEAR_LEAD = 0.1
"""How far from a half the share of cross-validation splits must be to count as a lead."""

NOTABLE_WEIGHT = 0.01
"""An expert with less than this share hardly counts in the pool."""

VISIBLY_BETTER = 1.01
"""A combined score of this many times another's differs from it in the digits shown."""

LARGE_MISFIT = 0.1
"""A parametric distribution whose chances are off by more than this misleads."""
