"""The cost of a whole command, from the start of Python to its end."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """seconds: on the clock. processor: seconds of work, on all cores together."""

    seconds: float
    processor: float
    megabytes: float


def python_cost(*arguments: object, folder: Path, repeats: int = 1) -> Cost:
    """The quickest of some runs of Python with these arguments. It needs Linux."""
    costs = []
    for _ in range(repeats):
        command, started = [sys.executable, *map(str, arguments)], time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        elapsed = time.perf_counter() - started
        costs.append(Cost(elapsed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000))
    return min(costs)


def command_cost(*arguments: object, folder: Path, repeats: int = 1) -> Cost:
    return python_cost("-m", "lifecurve", *arguments, folder=folder, repeats=repeats)
