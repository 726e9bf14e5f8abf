"""The result folder: written aside, then moved into place, so it is never half there."""

import dataclasses
import hashlib
import json
import math
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifecurve import __version__
from lifecurve.job import readable
from lifecurve.report import write_report
from lifecurve.results import Results
from questionnaires.problems import InputError, Place, Problem
from questionnaires.settings import Settings
from questionnaires.writing.csv import write_csv
from questionnaires.writing.xlsx import write_tables

WORKBOOK_ROWS = 100_000


def write_results(
    results: Results,
    folder: Path,
    *,
    command: str,
    settings: Settings,
    inputs: Sequence[Path],
    caveats: list[str],
    with_report: bool = True,
) -> None:
    """Writes the tables, figures, report and run.json. `caveats` may still grow meanwhile."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as aside:
        draft = Path(aside)
        _write_tables(results, draft)
        record = {
            "version": __version__,
            "command": command,
            "settings": dataclasses.asdict(settings),
            "seed": settings.seed,
            "inputs": {readable(path.name): _digest(path) for path in inputs},
            "method": "exact" if all(m.exact for m in results.methods.values()) else "approximate",
            "methods": {name: dataclasses.asdict(m) for name, m in results.methods.items()},
            **results.facts,
        }
        title = readable(settings.title or _title_from(inputs))
        if with_report:
            write_report(results, draft, title, caveats, record)
        files = [p.relative_to(draft).as_posix() for p in sorted(draft.rglob("*")) if p.is_file()]
        _refuse_to_overwrite(inputs, [folder / name for name in files])
        kept, outdated = _earlier_files(folder, record, files, inputs)
        record |= {"warnings": caveats, "files": files + kept}
        text = json.dumps(_plain(record), indent=2, ensure_ascii=False)
        (draft / "run.json").write_text(readable(text) + "\n", encoding="utf-8")
        _move_in(draft, folder, [*files, "run.json"], outdated)


def _write_tables(results: Results, draft: Path) -> None:
    for name, table in results.tables.items():
        write_csv(_with_whole_years(table), draft / f"{name}.csv")
    small = {name: table for name, table in results.tables.items() if len(table) <= WORKBOOK_ROWS}
    if large := [name for name in results.tables if name not in small]:
        rows = [(name, len(results.tables[name]), f"{name}.csv") for name in large]
        small["left_out"] = pd.DataFrame(rows, columns=["table", "rows", "whole_in"])
    write_tables(small, draft / "results.xlsx")


def _with_whole_years(table: pd.DataFrame) -> pd.DataFrame:
    """2025 rather than 2025.0, where no year has a fraction."""
    years = table.filter(["year", "observed_year"]).select_dtypes(float)
    return table.astype({name: int for name in years if (years[name] % 1 == 0).all()})


def _title_from(inputs: Sequence[Path]) -> str:
    if not inputs:
        return "Results"
    stems = {path.stem for path in inputs}
    return stems.pop() if len(stems) == 1 else inputs[0].resolve().parent.name


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _plain(value: Any) -> Any:
    """The value in JSON's own types; JSON has no infinity and no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _refuse_to_overwrite(inputs: Sequence[Path], targets: Sequence[Path]) -> None:
    protected = {path.resolve() for path in inputs}
    what = "A result of the same name would replace this input."
    remedy = "Choose another result folder with -o."
    if clashes := [path for path in targets if path.resolve() in protected]:
        raise InputError([Problem(Place(path), what, remedy) for path in clashes])


def _earlier_files(
    folder: Path, record: Mapping[str, Any], written: Sequence[str], inputs: Sequence[Path]
) -> tuple[list[str], list[str]]:
    """An earlier run's other files: those that still hold, and those that would now mislead."""
    try:
        earlier = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        paths = {name: (folder / name).resolve() for name in earlier["files"]}
        is_same = all(earlier[key] == _plain(record[key]) for key in ("inputs", "settings"))
        holds = is_same and earlier["command"] != record["command"]
    except (OSError, ValueError, KeyError, TypeError):
        return [], []
    protected = {path.resolve() for path in inputs}
    others = [
        name
        for name, path in paths.items()
        if name not in written
        and path.is_relative_to(folder.resolve())
        and path.is_file()
        and path not in protected
    ]
    return (others, []) if holds else ([], others)


def _move_in(draft: Path, folder: Path, names: Sequence[str], outdated: Sequence[str]) -> None:
    # A result that is open in Excel cannot be replaced: find that out before moving anything.
    for name in [*names, *outdated]:
        if (folder / name).exists():
            (folder / name).open("ab").close()
    with _uninterrupted():
        for name in outdated:
            (folder / name).unlink()
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            (draft / name).replace(folder / name)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
