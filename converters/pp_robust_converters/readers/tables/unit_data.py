"""Limits, commitment data and costs of elements from a file."""

import os
import warnings
from collections.abc import Mapping

import pandas as pd
from pandapower import create_poly_costs, pandapowerNet

from pp_robust_converters.errors import InputError, MarketWarning, listing, suggest, warn_of
from pp_robust_converters.readers.tables.numerals import Numerals, is_gap, read_flag
from pp_robust_converters.readers.tables.sheet import Row, Sheet
from pp_robust_converters.readers.tables.source import read_sheet
from pp_robust_converters.readers.tables.unit_columns import (
    COST_COLUMNS,
    KEYS,
    WRITABLE,
    Headers,
    column_units,
)
from pp_robust_converters.readers.tables.unit_rows import row_elements
from pp_robust_converters.readers.tables.units import Unit, is_unit_row
from pp_robust_converters.store.edits import all_or_nothing, write_cells
from pp_robust_converters.store.profiles import has_profile
from pp_robust_converters.store.schema import FLAG_COLUMNS
from pp_robust_converters.store.settings import check_net


def read_unit_data(
    net: pandapowerNet,
    path: str | os.PathLike[str],
    *,
    et: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Write the values of a CSV file or workbook onto the net's elements. See docs/files.md.

    A row is an element, found by its `index` or `name`. An empty cell leaves the net's value.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    path : str or Path
        The file.
    et : str, optional
        The elements' table, if the file has no column `et`.
    columns : dict, optional
        Maps the file's own headers to column names, or to None to skip them.
    sheet, header_line, delimiter, decimal, encoding : optional
        How the file is written, where that cannot be told from it.

    Returns
    -------
    DataFrame
        The values that were written.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The net is then as it was.

    Examples
    --------
    >>> written = pp_robust.read_unit_data(net, "units.csv", et="gen")
    """
    check_net(net)
    if et is not None and et not in list(WRITABLE):
        raise InputError(f"et is {et!r}, which takes no unit data. {suggest(et, WRITABLE)}")
    table = read_sheet(path, sheet, delimiter, encoding)
    headers = Headers(columns)
    header = headers.find(table) if header_line is None else table.row_at(header_line)
    rows = table.below(header)
    unit_row = rows.pop(0) if len(rows) > 1 and is_unit_row(rows[0]) else None
    positions = headers.positions(table, header, rows)
    elements = row_elements(net, table, rows, positions, et)
    data = {column: at for column, at in positions.items() if column not in KEYS}
    _check_complete(table, header, rows)
    notes: list[str] = []
    units = column_units(table, header, unit_row, data, notes)
    values = _values(table, rows, elements, data, units, decimal)
    warn_of(*notes)
    with all_or_nothing(net):
        for (kind, column), cells in values.groupby(["et", "column"], sort=False):
            _write(net, kind, column, cells.set_index("element")["value"])
    return values


def _check_complete(table: Sheet, header: Row, rows: list[Row]) -> None:
    """A row that lacks a delimiter would put its values under the wrong headers."""
    for row in rows:
        if row.written < len(header.cells):
            raise InputError(
                f"{table.place(row)} has {row.written} cells, and the header has "
                f"{len(header.cells)}. Give each column a cell, even an empty one."
            )


def _values(
    table: Sheet,
    rows: list[Row],
    elements: list[tuple[str, int]],
    data: dict[str, int],
    units: dict[str, Unit],
    decimal: str | None,
) -> pd.DataFrame:
    numeric = [at for column, at in data.items() if column not in FLAG_COLUMNS]
    numerals = Numerals(table, rows, numeric, decimal)
    values = []
    for row, (et, element) in zip(rows, elements, strict=True):
        for column, at in data.items():
            if is_gap(row[at]):
                continue
            if column not in WRITABLE[et]:
                table.refuse(row, at, f"is given for {column}, which net.{et} lacks. Empty it.")
            flag = column in FLAG_COLUMNS
            value = read_flag(table, row, at) if flag else numerals.number(row, at, column)
            if column in units:
                value = units[column].scaled(value)
            values.append((et, element, column, value))
    if not values:
        raise InputError(f"{table.name} gives no values. Add a column such as max_p_mw.")
    frame = pd.DataFrame(values, columns=["et", "element", "column", "value"], dtype=object)
    return frame.astype({"element": "int64"})


def _write(net: pandapowerNet, et: str, column: str, values: pd.Series) -> None:
    if column in COST_COLUMNS:
        et, values = "poly_cost", values.set_axis(_cost_rows(net, et, values.index))
    write_cells(net, et, column, values)
    hidden = values.index[has_profile(net[et], column)[values.index]]
    if len(hidden):
        warnings.warn(
            f"net.{et}.{column} has a profile for {et} {listing(hidden)}, which the market "
            "reads in place of the file's value.",
            MarketWarning,
            stacklevel=3,
        )


def _cost_rows(net: pandapowerNet, et: str, elements: pd.Index) -> pd.Index:
    """Each element's row of net.poly_cost, which is created where there is none."""
    pwl, poly = net.pwl_cost, net.poly_cost
    piecewise = pwl["element"][(pwl["et"] == et) & (pwl["power_type"] != "q")]
    rows = pd.concat([piecewise, poly["element"][poly["et"] == et]])
    clashes = elements.intersection([*piecewise, *rows[rows.duplicated()]])
    if len(clashes):
        raise InputError(
            f"The file gives costs for {et} {listing(clashes)}, which already has a pwl_cost row "
            "or two poly_cost rows. Drop those rows, or empty the file's cost cells."
        )
    if len(new := elements.difference(rows)):
        create_poly_costs(net, new.tolist(), et, cp1_eur_per_mw=0.0, check=False)
    own = net.poly_cost["element"][net.poly_cost["et"] == et]
    return pd.Index(pd.Series(own.index, own.to_numpy("int64"))[elements])
