"""Networks and uncertain chains against reference curves.

The four linked bridges were solved exactly by pyAgrum 3.3.1 on the unrolled network. The curves
of the uncertain chain, without and with eight inspections, come from 131,072 Sobol points. Each
study goes through `lifecurve run` at its default settings; shown is the greatest difference.
"""

import tempfile
from pathlib import Path

from benchmarks.measuring import Row, reference_folder
from tests.published.network import differences


def measure() -> list[Row]:
    def compare(case: str, method: str = "auto") -> dict[str, float]:
        with tempfile.TemporaryDirectory() as folder:
            return differences(reference_folder() / case, Path(folder), method)

    rows = []
    for case in "prior", "traffic", "inspected":
        gaps = compare(f"network/{case}")
        result = f"{gaps['probability']:.0e} and {gaps['worst_count']:.0e}"
        rows.append(Row(f"Four bridges, {case}: curves and worst count", result))
    gap = compare("network/inspected", "approximate")["probability"]
    rows.append(Row("Four bridges, inspected: the large-network method", f"{gap:.0e}"))
    for case in "uncertain", "learned":
        gaps = compare(f"markov/{case}")
        rows.append(Row(f"One chain, {case}: probability", f"{gaps['probability']:.0e}"))
        band = max(gaps["p05"], gaps["p95"])
        rows.append(Row(f"One chain, {case}: bands", f"{band:.3f}"))
    return rows
