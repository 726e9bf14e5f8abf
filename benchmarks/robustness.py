"""Robustness and cross-validation of a panel, beside Anduryl 1.2.2.

The Topaz study: 21 experts, 16 seed items and 33 target items. Both programs leave out every set
of up to three seed items, with global weights; lifecurve also follows the target quantiles. Times
are processor time a set, without reading the files. Memory is the peak of what the call allocates.
Where the scores differ, Anduryl lets rounding separate experts with equal calibration.
Tobacco has 7 experts and 10 seed items, so its few sets hardly outweigh the 7 ms that a call takes.

The command follows three decision makers where Anduryl follows one, and writes their tables. Its
time for a further set is the difference between leaving out up to five items and up to two.
"""

import math
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

import elicit
from benchmarks.measuring import Row, peak_megabytes, reference_folder, seconds
from benchmarks.processes import command_cost
from questionnaires import read_panel

LEFT_OUT = 3


def measure() -> list[Row]:
    path = reference_folder() / "cooke" / "excalibur" / "Topaz.dtt"
    small = path.with_stem("tobacco")
    with warnings.catch_warnings(action="ignore"):
        panel = read_panel(path)
        return [
            *_beside_anduryl(panel, path, None, "Optimised alpha"),
            *_beside_anduryl(panel, path, 0.0, "Alpha of 0"),
            _beside_anduryl(read_panel(small), small, None, "Tobacco, optimised alpha")[0],
            *_through_the_command(panel, path),
            *_all_splits(panel),
        ]


def _beside_anduryl(panel: elicit.Panel, path: Path, alpha: float | None, case: str) -> list[Row]:
    import anduryl

    def ours() -> pd.DataFrame:
        return elicit.robustness(panel, LEFT_OUT, 0, ["global"], alpha).scores

    project = anduryl.Project()
    project.io.load_excalibur(path, path.with_suffix(".rls"))
    their_time = seconds(
        lambda: project.calculate_item_robustness("global", 0.1, LEFT_OUT, 1, alpha=alpha), 1
    )
    our_time, scores = seconds(ours), ours().set_index("removed")
    theirs = pd.DataFrame(
        {";".join(key): row for key, row in project.main_results.item_robustness.items()},
        index=["information_all", "information_seeds", "calibration"],
    ).T
    agrees = ((scores[theirs.columns] - theirs).abs() < 1e-6).all(axis=1)
    each = 1000 / len(scores)
    return [
        Row(
            f"{case}: time a set",
            f"{our_time * each:.2f} ms against {their_time * each:.0f} ms: "
            f"{their_time / our_time:.0f} times as fast",
        ),
        Row(f"{case}: sets with the same scores", f"{agrees.sum()} of {len(agrees)}"),
    ]


def _through_the_command(panel: elicit.Panel, path: Path) -> list[Row]:
    makers, sizes = ["global", "item", "equal"], (2, 5)
    sets = sum(math.comb(16, size) for size in range(sizes[0] + 1, sizes[1] + 1))
    with tempfile.TemporaryDirectory() as name:
        few, many = (
            command_cost(
                "robustness", path, "--items", size, folder=Path(name), repeats=3
            ).processor
            for size in sizes
        )
    computing = [seconds(partial(elicit.robustness, panel, size, 0, makers)) for size in sizes]
    whole, kernel = 1000 * (many - few) / sets, 1000 * (computing[1] - computing[0]) / sets
    return [
        Row(
            "The command: time for a further set",
            f"{whole:.2f} ms, of which {kernel:.2f} ms are the three decision makers' scores",
        )
    ]


def _all_splits(panel: elicit.Panel) -> list[Row]:
    started = time.process_time()
    splits = len(elicit.cross_validate(panel).training)
    taken = time.process_time() - started
    memory = peak_megabytes(lambda: elicit.cross_validate(panel).summary)
    what = f"Cross-validation of global and item weights, all {splits:,} splits"
    return [Row(what, f"{taken:.0f} s, {memory:.0f} MB")]
