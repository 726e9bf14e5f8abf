"""Agreement with answers from elsewhere. Run with `python -m benchmarks.validation`."""
