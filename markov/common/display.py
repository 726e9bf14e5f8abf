"""How a result shows itself in a notebook."""

from html import escape

import pandas as pd


def notebook_html(summary: str, **tables: pd.DataFrame | None) -> str:
    """For `_repr_html_`: a sentence, and the first and last rows of each table under its name."""
    parts = [f"<p>{escape(summary)}</p>"]
    for name, table in tables.items():
        if table is not None:
            rows = table.to_html(max_rows=10, float_format="{:.4g}".format, border=0)
            parts.append(f"<p><code>.{name}</code></p>{rows}")
    return "".join(parts)
