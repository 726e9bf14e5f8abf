"""How long the room waits.

Each figure is the time on the clock of a whole command, the best of five, with its report. The
yardstick is a Python that imports numpy, pandas, scipy.special and matplotlib.pyplot, and ends.
"""

import tempfile
from pathlib import Path

from benchmarks.measuring import Row, reference_folder
from benchmarks.processes import command_cost, python_cost

IMPORTS = "import numpy, pandas, scipy.special, matplotlib.pyplot"


def measure() -> list[Row]:
    [topaz] = (reference_folder() / "cooke/excalibur").glob("[Tt]opaz.[Dd][Tt][Tt]")
    commands = {
        "`demo`": ["demo", "--force"],
        "`score` on Topaz": ["score", topaz],
        "`check` on the demo": ["check", "lifecurve-demo/study.xlsx"],
    }
    with tempfile.TemporaryDirectory() as name:
        imports = python_cost("-c", IMPORTS, folder=Path(name), repeats=5).seconds
        rows = [Row("The imports alone", f"{imports:.2f} s")]
        for title, command in commands.items():
            cost = command_cost(*command, folder=Path(name), repeats=5)
            rows.append(
                Row(title, f"{cost.seconds:.1f} s, {cost.seconds / imports:.1f} times those")
            )
    return rows
