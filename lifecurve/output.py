"""Writing a command's results: its tables, its report and run.json."""

import dataclasses
import json
import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifecurve import __version__
from lifecurve.job import readable
from lifecurve.result_folder import RECORD, ResultFolder
from lifecurve.results import Results
from markov.common.messages import quoted
from questionnaires.fingerprints import digest, digest_as_read
from questionnaires.problems import InputWarning
from questionnaires.settings import Settings
from questionnaires.writing.csv import write_csv
from questionnaires.writing.xlsx_tables import write_tables

WORKBOOK, REPORT = "results.xlsx", "report.html"
WORKBOOK_ROWS = 100_000


def write_results(
    results: Results,
    path: Path,
    *,
    command: str,
    settings: Settings,
    inputs: Sequence[Path],
    caveats: list[str],
    with_report: bool = True,
    force: bool = False,
) -> list[str]:
    """Writes the folder, and returns what the user should hear about its files.

    `caveats` may still grow meanwhile.
    """
    folder, tables = ResultFolder(path, inputs, force), [f"{name}.csv" for name in results.tables]
    folder.refuse_to_replace([*tables, WORKBOOK, RECORD, *([REPORT] if with_report else [])])
    record = _plain(
        {
            "version": __version__,
            "command": command,
            "settings": dataclasses.asdict(settings),
            "seed": settings.seed,
            "inputs": _fingerprints(inputs),
            "method": "exact" if all(m.exact for m in results.methods.values()) else "approximate",
            "methods": {name: dataclasses.asdict(m) for name, m in results.methods.items()},
            **results.facts,
        }
    )
    with folder.draft() as draft:
        _write_tables(results, draft, settings)
        if with_report:
            from lifecurve.report import write_report

            title = readable(settings.title or _title_from(inputs))
            write_report(results, draft, title, caveats, record)
        files = [p.relative_to(draft).as_posix() for p in sorted(draft.rglob("*")) if p.is_file()]
        folder.refuse_to_replace([name for name in files if name not in tables])
        kept, outdated = folder.sort_out(record, files)
        hashes = {name: digest(draft / name) for name in files}
        hashes |= {name: digest(path / name) for name in kept}
        record |= {"warnings": caveats, "files": files + kept, "hashes": hashes}
        text = json.dumps(record, indent=2, ensure_ascii=False)
        (draft / RECORD).write_text(readable(text) + "\n", encoding="utf-8")
        folder.move_in(draft, [*files, RECORD], outdated)
    notes = []
    if outdated:
        notes.append(f"Removed, as results of an earlier run: {quoted(outdated, len(outdated))}.")
    if settings.csv_encoding == "utf-8" and any(map(_has_accents, results.tables.values())):
        notes.append(
            f"In Excel, open {WORKBOOK}: Excel garbles the accents in these CSV files, unless you "
            "add --set csv_encoding=excel."
        )
    return notes


def _write_tables(results: Results, draft: Path, settings: Settings) -> None:
    for name, table in results.tables.items():
        for_excel = settings.csv_encoding == "excel"
        write_csv(_with_whole_years(table), draft / f"{name}.csv", with_mark=for_excel)
    small = {name: table for name, table in results.tables.items() if len(table) <= WORKBOOK_ROWS}
    if large := [name for name in results.tables if name not in small]:
        rows = [(name, len(results.tables[name]), f"{name}.csv") for name in large]
        small["left_out"] = pd.DataFrame(rows, columns=["table", "rows", "whole_in"])
    write_tables(small, draft / WORKBOOK)


def _has_accents(table: pd.DataFrame) -> bool:
    columns = [
        table.columns,
        *(c.unique() for _, c in table.select_dtypes(exclude="number").items()),
    ]
    return not all("".join(map(str, column)).isascii() for column in columns)


def _with_whole_years(table: pd.DataFrame) -> pd.DataFrame:
    """2025 rather than 2025.0, where no year has a fraction."""
    years = {name: table[name] for name in ("year", "observed_year") if name in table}
    whole = [name for name, each in years.items() if each.dtype == float and (each % 1 == 0).all()]
    return table.assign(**{name: years[name].astype(int) for name in whole})


def _title_from(inputs: Sequence[Path]) -> str:
    if not inputs:
        return "Results"
    stems = {path.stem for path in inputs}
    return stems.pop() if len(stems) == 1 else inputs[0].resolve().parent.name


def _fingerprints(inputs: Sequence[Path]) -> dict[str, str]:
    """The hash of each input as it was read, by its name or, where two share one, by its path."""
    hashes, names = {}, Counter(path.name for path in inputs)
    for path in inputs:
        as_read = digest_as_read(path)
        hashes[readable(path.name if names[path.name] == 1 else path.as_posix())] = as_read
        if not path.is_file() or digest(path) != as_read:
            what = f"{path}: This file was changed during the run, and the results are of the "
            warnings.warn(f"{what}version before. Run again for the new one.", InputWarning, 1)
    return hashes


def _plain(value: Any) -> Any:
    """The value in JSON's own types; JSON has no infinity and no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
