"""The examples in the physical models' docstrings refine a grid each, and so count as slow."""

import pytest


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith("dbn/physical/"):
            item.add_marker(pytest.mark.slow)
