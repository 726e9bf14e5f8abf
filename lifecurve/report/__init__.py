"""The report: one HTML file that opens offline and prints well, and its figures as PNG."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from lifecurve.plots.sketch import number
from lifecurve.report.drawing import Painter
from lifecurve.report.sketches import svg
from lifecurve.results import Figure, Graphs, Results, Table, anonymised
from questionnaires.writing.file_names import safe_name

SEARCHABLE_ROWS = 20_000


def write_report(
    results: Results, folder: Path, title: str, caveats: Sequence[str], record: Mapping[str, Any]
) -> None:
    """Writes report.html, its figures, and the pages beside it."""
    environment = Environment(
        loader=PackageLoader("lifecurve.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "laid_out": _lay_out}
    environment.filters["with_code"] = _with_code
    environment.filters["anonymised"] = partial(anonymised, codes=results.codes)
    environment.globals["svg"] = svg
    template = environment.get_template("page.html")
    painter = Painter()
    embed = partial(_embed, painter=painter)
    for block in (block for section in results.sections for block in section.blocks):
        if isinstance(block, Graphs):
            for name, draw in block.files.items():
                _save(painter.sketch_png(draw()), folder / "figures", name)
    report = template.render(
        title=anonymised(title, results.codes),
        sections=sorted(results.sections, key=lambda section: not section.answer),
        image=partial(embed, folder=folder / "figures"),
        caveats=caveats,
        methods=results.methods,
        tables=list(results.tables),
        record=record,
    )
    (folder / "report.html").write_text(report, encoding="utf-8")
    for name, page in results.pages.items():
        text = template.render(title=page.title, sections=page.sections, image=embed, record=None)
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _with_code(text: str) -> Markup:
    """The text, escaped, with the `lifecurve` commands and options that it quotes set as code."""
    quoted = r"`((?:lifecurve|fit|run|--)[\w .=-]*)`"
    return Markup(re.sub(quoted, r"<code>\1</code>", escape(text)))


def _embed(figure: Figure, painter: Painter, folder: Path | None = None) -> str:
    """Draws the figure, saves it if a folder is given, and returns it as a data address."""
    image = painter.png(figure)
    if folder:
        _save(image, folder, figure.name)
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _save(image: bytes, folder: Path, name: str) -> None:
    folder.mkdir(exist_ok=True)
    (folder / f"{safe_name(name)}.png").write_bytes(image)


def _lay_out(table: Table) -> dict[str, Any]:
    frame = table.frame.head(SEARCHABLE_ROWS if table.searchable else table.shown)
    columns = [
        [_show(value, table.formats.get(name)) for value in column]
        for name, column in frame.items()
    ]
    return {
        "headers": list(frame.columns),
        "numeric": [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes],
        "rows": list(zip(*columns, strict=True)),
        "total": len(table.frame),
    }


def _show(value: object, specification: str | None) -> str:
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value).replace("inf", "∞")
    if specification:
        return format(value, specification)
    if isinstance(value, Integral):
        return str(value)
    return format(value, ".0f") if 1e3 <= abs(float(value)) < 1e7 else number(float(value))
