"""The arithmetic on plain arrays: ranges, calibration and information."""
