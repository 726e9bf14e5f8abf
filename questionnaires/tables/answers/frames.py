"""A pandas table as a grid of cells, whose places are its own labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from questionnaires.cells import shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Place

FRAME = "The DataFrame"


@dataclass(frozen=True, eq=False)
class _LabelledGrid(Grid):
    row_labels: Sequence[object] = ()
    column_labels: Sequence[str] = ()

    def place(self, row: int | None = None, column: int | None = None) -> Place:
        if self.origins is not None or row is None:
            return super().place(row, column)
        parts = [f"row {self.row_labels[row - 1]!r}" if row else "the header"]
        if column is not None and column < len(self.column_labels):
            parts.append(f"column '{self.column_labels[column]}'")
        return Place(self.file, cell=", ".join(parts))


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The cells under one header. An index that has a name, or holds text, comes first."""
    labels = frame.columns.tolist()
    titles = [" ".join(map(shown, x)).strip() if isinstance(x, tuple) else shown(x) for x in labels]
    columns = [frame.iloc[:, at] for at in range(len(titles))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        is_label = name is not None or not pd.api.types.is_numeric_dtype(values)
        if is_label and (name is None or shown(name) not in titles):
            titles.insert(0, shown(name))
            columns.insert(0, pd.Series(values))
    cells = [column.astype(object).where(column.notna(), "").tolist() for column in columns]
    rows = [list(titles), *map(list, zip(*cells, strict=True))]
    return _LabelledGrid(FRAME, "", rows, row_labels=frame.index.tolist(), column_labels=titles)
