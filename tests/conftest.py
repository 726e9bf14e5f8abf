import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data and answers; tests that need it skip without it."""
    folder = os.environ.get("LIFECURVE_REFERENCE")
    if not folder or not Path(folder).is_dir():
        pytest.skip("LIFECURVE_REFERENCE does not name the reference data")
    return Path(folder)
