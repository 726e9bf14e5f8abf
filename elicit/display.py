"""How a result shows itself in a notebook."""

from html import escape

import pandas as pd


def notebook_html(sentence: str, /, **tables: pd.DataFrame) -> str:
    """For `_repr_html_`: a sentence, and each table under the name of its attribute."""
    shown = [
        f"<p><code>.{name}</code></p>"
        + table.to_html(max_rows=30, float_format="{:.4g}".format, na_rep="", border=0, index=False)
        for name, table in tables.items()
    ]
    return f"<p>{escape(sentence)}</p>{''.join(shown)}"
