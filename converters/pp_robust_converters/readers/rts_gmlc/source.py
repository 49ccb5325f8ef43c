"""The files of RTS-GMLC."""

import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.files import read_text
from pp_robust_converters.readers.tables.delimited import likeliest_delimiter


class SourceTable:
    """Some rows of one file. Each getter refuses a bad cell by file, line and column."""

    def __init__(self, path: Path, rows: pd.DataFrame) -> None:
        self.path, self.name, self.rows = path, path.name, rows
        self._headers = {header.casefold(): header for header in rows}

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: object) -> "SourceTable":
        return SourceTable(self.path, self.rows[keep])

    def has(self, column: str) -> bool:
        return self._header(column) in self.rows

    def text(self, column: str) -> np.ndarray:
        return self._cells(column).fillna("").astype(str).str.strip().to_numpy(object)

    def number(self, column: str, default: float | None = None) -> Floats:
        """With a default, the cell or the whole column may be missing."""
        if default is not None and not self.has(column):
            return np.full(len(self), default)
        cells = self._cells(column)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        empty = cells.isna().to_numpy() & (default is not None)
        self.require(np.isfinite(values) | empty, column, "Give a number.")
        return values if default is None else np.where(empty, default, values)

    def buses(self, column: str, known: pd.Index) -> Ints:
        buses = self.number(column)
        self.require(np.isin(buses, known), column, "bus.csv has no such bus. Add it there.")
        return buses.astype(np.int64)

    def require(self, ok: np.ndarray, column: str, advice: str) -> None:
        if not ok.all():
            row = self.rows.index[np.argmin(ok)]
            cell = self.rows.at[row, self._header(column)]
            shown = "empty" if pd.isna(cell) else f"'{cell}'"
            raise InputError(f"{self.name}, line {row + 2}: {column} is {shown}. {advice}")

    def _header(self, column: str) -> str:
        """The column as the file spells it, which may be in another letter case."""
        return column if column in self.rows else self._headers.get(column.casefold(), column)

    def _cells(self, column: str) -> pd.Series:
        if not self.has(column):
            raise InputError(
                f"{self.name} has no column '{column}', only {listing(self.rows)}. Keep the "
                "headers and commas of the published file."
            )
        return self.rows[self._header(column)]


def find_source_data(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"Expected the path of a folder, not {type(folder).__name__}.")
    for inside in (".", "SourceData", "RTS_Data/SourceData"):
        if (Path(folder).expanduser() / inside / "bus.csv").is_file():
            return Path(folder).expanduser() / inside
    raise InputError(
        f"{os.fspath(folder)} holds no bus.csv of RTS-GMLC. Give the repository's root, its "
        "RTS_Data folder or its SourceData folder."
    )


def read_table(folder: Path, file: str) -> SourceTable:
    path = _locate(folder, file)
    text = re.sub(r"\n[ \t]+(?=\n|\Z)", "\n", read_text(path))
    # A spreadsheet may have saved the file again, in the way of its own country.
    delimiter = likeliest_delimiter(text) or ","
    decimal = "," if delimiter != "," and not re.search(r"\d\.\d", text) else "."
    try:
        rows = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            decimal=decimal,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError as error:
        raise InputError(f"{path} is not a CSV table: {str(error).strip()}. Correct it.") from None
    if not isinstance(rows.index, pd.RangeIndex):
        raise InputError(f"{path} has more cells in its rows than in its header. Correct it.")
    table = SourceTable(path, rows.dropna(how="all").rename(columns=str.strip))
    first = table.rows.columns[0]
    totals = [cell.casefold() in ("total", "sum") for cell in table.text(first)]
    table.require(~np.array(totals, bool), first, "Drop the row of totals.")
    return table


def _locate(folder: Path, file: str) -> Path:
    """Letter case is ignored, as it is on the Windows machines where pointers get written."""
    path = folder
    for part in file.replace("\\", "/").split("/"):
        if not (path / part).exists() and path.is_dir():
            part = next((p.name for p in path.iterdir() if p.name.lower() == part.lower()), part)
        path /= part
    return path
