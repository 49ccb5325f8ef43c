"""Tables as CSV files or a workbook, in which a user's text stays text."""

import csv
import math
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.names import printable, with_names
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.files import as_path, check_file, written
from pp_robust_converters.store.results import PREFIX, stored_tables

_FORMULA = ("=", "+", "-", "@")
_MOST_ROWS, _MOST_LETTERS = 1_048_575, 32_767


def export(source: Any, path: str | os.PathLike[str]) -> list[Path]:
    """Save tables as a workbook or as CSV files.

    Parameters
    ----------
    source : pandapowerNet, DataFrame, Result, Simulation or AcCheck
        A cleared net, one table, or what `clear`, `simulate` or `check_ac` returned.
    path : str or Path
        One that ends in .xlsx is a workbook, and one in .csv a single table. Any other is a folder,
        which gets a CSV file for each table.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If the source has no tables, or they cannot be written there.

    Examples
    --------
    >>> result = pp_robust.clear(pp_robust.cases.three_bus())
    >>> files = pp_robust.export(result, "results")
    """
    tables, target = _tables(source), as_path(path)
    check_export(target, len(tables) == 1)
    if target.suffix.lower() == ".xlsx":
        _workbook(tables, target)
        return [target]
    single = target.suffix.lower() == ".csv"
    files = [target] if single else [target / f"{name}.csv" for name in tables]
    if not single:
        _make_folder(target, files)
    with ExitStack() as drafts:  # no file is replaced until all are written
        for file, table in zip(files, tables.values(), strict=True):
            # The mark tells Excel that this is UTF-8.
            draft = drafts.enter_context(written(file))
            with draft.open("w", encoding="utf-8-sig", newline="") as stream:
                write_csv(table, stream)
    return files


def check_export(path: Path, single: bool) -> None:
    """Refuse a target before the work that would fill it."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx" or (suffix == ".csv" and single):
        check_file(path, "The export", suffix)
    elif suffix in (".csv", ".xls", ".xlsm", ".ods", ".json", ".html") or path.is_file():
        raise InputError(
            f"These tables cannot be saved as {path}. Give a name that ends in .xlsx, or a folder "
            "for CSV files."
        )
    elif not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it first.")
    if suffix == ".xlsx":
        _openpyxl()


def _tables(source: Any) -> dict[str, pd.DataFrame]:
    if isinstance(source, pandapowerNet):
        return {
            PREFIX + name: own for name, own in with_names(source, stored_tables(source)).items()
        }
    if isinstance(source, pd.DataFrame):
        labelled = any(source.index.names) or source.index.dtype.kind not in "iu"
        return {"table": source.reset_index() if labelled else source}
    if not isinstance(getattr(source, "tables", None), Mapping):
        raise InputError(
            f"A {type(source).__name__} has no tables to export. Give a cleared net, a result, a "
            "simulation or a DataFrame."
        )
    return dict(source.tables)


def _make_folder(folder: Path, files: list[Path]) -> None:
    if stale := sorted(set(folder.glob(f"{PREFIX}*.csv")) - set(files)):
        raise InputError(
            f"{folder} has {listing(own.name for own in stale)} from another run, which would "
            "pass for this one's. Delete that, or give a new folder."
        )
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be created: {error.strerror}.") from error


def write_csv(table: pd.DataFrame, stream: TextIO) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            text = printable(value)
            return "'" + text if text.lstrip().startswith(_FORMULA) else text
        return value

    # Quotes keep a semicolon from starting a new cell.
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(cell, row) for row in _rows(table))


def _workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    openpyxl = _openpyxl()
    for name, table in tables.items():
        if len(table) > _MOST_ROWS:
            raise InputError(
                f"{name} has {len(table):,} rows, and a sheet takes {_MOST_ROWS:,}. Give a folder, "
                "for CSV files."
            )

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
            value = openpyxl.cell.WriteOnlyCell(sheet, printable(str(value))[:_MOST_LETTERS])
            value.data_type, value.quotePrefix = "s", True  # text, even after it is edited
        return value

    with written(path) as draft:
        book = openpyxl.Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name.removeprefix(PREFIX)[:31])
            sheet.freeze_panes = "A2"
            for at, header in enumerate(table.columns, 1):
                letter = openpyxl.utils.get_column_letter(at)
                sheet.column_dimensions[letter].width = max(len(str(header)) + 2, 12)
            for row in _rows(table):
                sheet.append([cell(sheet, value) for value in row])
        book.save(draft)


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    """The header and the cells, as numbers, text or None."""
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    plain = (bool, int, float, type(None))
    rows = ([own if isinstance(own, plain) else str(own) for own in row] for row in cells)
    return [list(map(str, table.columns)), *rows]


def _openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "A workbook needs openpyxl. Run pip install 'pp_robust[excel]', or give a folder, for "
            "CSV files."
        ) from None
    return openpyxl
