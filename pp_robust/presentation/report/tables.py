"""Tables that fit the page, with headers in words."""

import base64
import io
import zipfile

import pandas as pd

from pp_robust.presentation.content.words import header_of
from pp_robust.presentation.export import write_csv
from pp_robust.presentation.report.markup import text
from pp_robust_converters.errors import counted

MOST_ROWS = 2000

_PAGE_LETTERS = 118
_PADDING, _LONG = 3, 26  # letters; longer text wraps
_KEYS = ("period", "point", "contingency", "et", "element", "name")


def table(rows: pd.DataFrame, currency: str = "") -> str:
    """One that is too wide goes on below, with the columns that tell its rows apart again."""
    cells = {str(name): _cells(column) for name, column in rows.items()}
    headers = {name: header_of(name, currency) for name in cells}
    longest = {name: max(map(len, own), default=0) for name, own in cells.items()}
    width = {
        name: _PADDING + max(min(longest[name], _LONG), *map(len, headers[name].split()), 0)
        for name in cells
    }
    keys = [name for name in cells if name in _KEYS or (name == "bus" and "element" not in cells)]
    parts: list[list[str]] = [[]]
    for name in cells:
        if parts[-1] and sum(width[own] for own in {*keys, *parts[-1], name}) > _PAGE_LETTERS:
            parts.append([])
        parts[-1].append(name)

    def kind(name: str) -> str:
        if longest[name] > _LONG:
            return ' class="long"'
        return "" if rows[name].dtype.kind in "fiu" else ' class="text"'

    shown = []
    for part in parts:
        names = [name for name in cells if name in part or name in keys]
        head = "".join(
            f'<th{kind(name)} title="{text(name)}">{text(headers[name])}</th>' for name in names
        )
        starts = {name: f"<td{kind(name)}>" for name in names}
        columns = [[f"{starts[name]}{text(own)}</td>" for own in cells[name]] for name in names]
        body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
        whole = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"
        shown.append(f'<div class="rows">{whole}</div>')
    return "\n".join(shown)


def folded(name: str, rows: pd.DataFrame, currency: str = "", opened: bool = False) -> str:
    """A browser is slow with more than a few thousand rows, so those come as a file."""
    content = table(rows if len(rows) <= MOST_ROWS else rows.head(50), currency)
    if len(rows) > MOST_ROWS:
        link = (
            f'<a download="{text(name)}.zip" href="{_zipped(name, rows)}">Save all rows as CSV</a>'
        )
        content = f'<p class="note">{link}. The first 50 are:</p>{content}'
    summary = f"<summary>{text(name)} ({counted(len(rows), 'row')})</summary>"
    return f"<details{' open' * opened}>{summary}{content}</details>"


def _zipped(name: str, rows: pd.DataFrame) -> str:
    content, packed = io.StringIO(newline=""), io.BytesIO()
    write_csv(rows, content)
    with zipfile.ZipFile(packed, "w") as archive:
        entry = zipfile.ZipInfo(f"{name}.csv")  # without a date, so that a report repeats
        archive.writestr(entry, content.getvalue().encode("utf-8-sig"), zipfile.ZIP_DEFLATED)
    return f"data:application/zip;base64,{base64.b64encode(packed.getvalue()).decode()}"


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind == "b":
        return ["yes" if own else "no" for own in column]
    if column.dtype.kind != "f":
        return ["" if pd.isna(own) else str(own) for own in column]
    form = "z,.4f" if 1e-6 < column.abs().max() < 10 else "z,.2f"
    # A gap or a small gain must not read as 0; rounding noise may.
    return [
        "" if own != own else format(own, ".2g" if 1e-6 < abs(own) < 0.005 else form)
        for own in column.to_numpy(float, na_value=float("nan")).tolist()
    ]
