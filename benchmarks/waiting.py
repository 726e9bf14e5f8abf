"""How long the room waits.

Each figure is the processor time of a whole command with its report, from the start of Python to
its end. The commands take turns, and the best of seven runs counts. They work on one core, so on an
idle machine this is also the time on the clock. The yardstick is a Python that imports numpy,
pandas, scipy.special and matplotlib.pyplot, with their bytecode cached, and ends.
"""

import tempfile
from pathlib import Path

from benchmarks.measuring import Row, reference_folder
from benchmarks.processes import python_cost

IMPORTS = "import numpy, pandas, scipy.special, matplotlib.pyplot"
RUNS = 7


def measure() -> list[Row]:
    topaz = reference_folder() / "cooke/excalibur/Topaz.dtt"
    commands = {
        "The imports alone": ["-c", IMPORTS],
        "`demo`": ["-m", "lifecurve", "demo", "--force"],
        "`score` on Topaz: 21 experts and 49 items": ["-m", "lifecurve", "score", topaz],
        "`check` on the demo": ["-m", "lifecurve", "check", "lifecurve-demo/study.xlsx"],
    }
    with tempfile.TemporaryDirectory() as name:
        runs = [
            [python_cost(*command, folder=Path(name)).processor for command in commands.values()]
            for _ in range(RUNS)
        ]
    imports, *times = map(min, zip(*runs, strict=True))
    results = [f"{imports:.2f} s", *(f"{t:.1f} s, {t / imports:.1f} times those" for t in times)]
    return [*map(Row, commands, results)]
