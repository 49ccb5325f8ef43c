"""A result as a notebook shows it."""

from collections.abc import Mapping
from html import escape

import pandas as pd


def view(
    title: str, figures: Mapping[str, str], totals: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> str:
    left = 'style="text-align: left"'
    lines = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
        for name, text in figures.items()
    )
    listed = "".join(
        f"<tr><td {left}><code>{escape(name)}</code></td><td>{len(own):,}</td>"
        f"<td {left}>{escape(', '.join(map(str, own.columns)))}</td></tr>"
        for name, own in tables.items()
        if len(own)
    )
    shown = totals.to_html(float_format="{:z,.2f}".format, na_rep="", max_rows=20, border=0)
    # These classes keep a notebook from reading "$" in a name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(title)}</strong>'
        f"<table>{lines}</table>{shown}<details><summary>Tables</summary><table>"
        f"<tr><th {left}>table</th><th>rows</th><th {left}>columns</th></tr>{listed}"
        "</table></details></div>"
    )
