"""From an expert workshop's spreadsheets to lifetime curves for a network of assets."""

__version__ = "1.0.0"

__all__ = ["__version__"]
