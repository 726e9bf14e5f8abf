"""The sections on a panel of experts."""
