"""Clocks, scales, and the Markdown that the measurements are printed as."""

import importlib
import inspect
import os
import pkgutil
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    result: str


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of a few calls."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return min(times)


def peak_megabytes(call: Callable[[], object]) -> float:
    """The most memory that the call held at once, NumPy's arrays included."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def reference_folder() -> Path:
    folder = os.environ.get("LIFECURVE_REFERENCE")
    if not folder:
        sys.exit("Set LIFECURVE_REFERENCE to the folder of reference data.")
    return Path(folder)


def main(package: ModuleType) -> None:
    """Runs the measurements named on the command line, or all of the package's."""
    known = [
        module.name
        for module in pkgutil.iter_modules(package.__path__)
        if not module.ispkg and module.name not in {"__main__", "measuring", "processes"}
    ]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"There is no {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        module = importlib.import_module(f"{package.__name__}.{name}")
        title, _, method = (inspect.getdoc(module) or name).partition("\n")
        rows = module.measure()
        print(f"## {title.rstrip('.')}\n\n{method.strip()}\n")
        print(f"`python -m {package.__name__} {name}`\n")
        print("| What | Result |\n| --- | --- |")
        print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n", flush=True)
