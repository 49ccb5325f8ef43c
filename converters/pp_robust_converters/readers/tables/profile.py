"""A profile from a file."""

import datetime
import math
import os

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.readers.tables.body import Body, FileOptions, Where
from pp_robust_converters.readers.tables.names import Columns, Names
from pp_robust_converters.readers.tables.scales import Scales
from pp_robust_converters.readers.tables.series import Choice, find_series
from pp_robust_converters.readers.tables.time_columns import TimeOptions
from pp_robust_converters.readers.tables.units import column_kind
from pp_robust_converters.readers.tables.values import Values, Wanted
from pp_robust_converters.store.clock import Start
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.period import length_note, stored_seconds, zone_note
from pp_robust_converters.store.profiles import check_profile_column, named_table, set_profile
from pp_robust_converters.store.resampling import option_seconds


def read_profile(
    net: pandapowerNet,
    et: str,
    column: str,
    path: str | os.PathLike[str],
    *,
    start: Start = None,
    periods: int | None = None,
    columns: Columns = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    match: str | None = None,
    time_column: bool | None = None,
    day: str | datetime.date | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    period_minutes: float | None = None,
    row_minutes: float | None = None,
    stamps: str | None = None,
    unit: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
    where: Where = None,
    skip_unknown: bool = False,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Make `net[et][column]` vary in time as a CSV file or workbook says, and return the frame.

    The file has a column for each element, headed by its index or name, or a column of names and
    one of values. Its times may be written as system operators publish them. Most options settle
    what a file leaves open, and an error names the one that is needed. See docs/files.md.

    Parameters
    ----------
    net, et, column
        The net, and the table and column that are to vary.
    path
        A CSV file, an .xlsx workbook, or a ZIP file that holds a CSV file.
    start, periods
        The window: a position from 0 or an ISO timestamp, and a number of periods.
    period_minutes
        Resample to periods of this length.
    columns
        Maps the file's headers or names to elements, or to None to skip them.
    skip_unknown
        Pass over the headers and names that are no element, without a warning.
    name_column, value_column
        The headers of a long table's names and values.
    where
        Keep the rows with these cells, as in `{"MARKET_RUN_ID": "DAM"}`.
    unit
        That of the values, such as "kW" or "MWh", in place of the header's.
    stamps
        Whether the times give the "start" or the "end" of each period.
    row_minutes
        How long a row lasts, where the file does not show it.
    timezone, day, day_first
        The local clock, the date of rows that have none, and whether 01/02 is 1 February.
    match, time_column
        Whether headers are an "index" or a "name", and whether the first column is the time.
    sheet, header_line, delimiter, decimal, encoding
        How the file is written.

    Returns
    -------
    DataFrame
        Periods by element index, in the column's unit. A timestamp is its period's start.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The net is then as it was.

    Examples
    --------
    >>> pp_robust.read_profile(net, "load", "p_mw", "demand.csv", columns={"ND": 0})
    """
    check_profile_column(net, et, column)
    if match not in (None, "index", "name"):
        raise InputError(f"match is {match!r}. Give 'index' or 'name'.")
    row_seconds = None if row_minutes is None else option_seconds(row_minutes, "row_minutes")
    names = Names(ElementFinder(named_table(net, et), et, match), columns)
    body = Body(
        path, names, FileOptions(sheet, header_line, delimiter, encoding, time_column, where)
    )
    series = find_series(
        body, names, Choice(name_column, value_column, skip_unknown, column_kind(column))
    )
    values = Values(
        body,
        Scales(body, names, column, unit),
        decimal,
        TimeOptions(day, day_first, timezone, stamps, row_seconds),
        Wanted(column, start, periods, period_minutes, lambda: stored_seconds(net), gaps=False),
    )
    frame = values.frame(series)
    if not math.isnan(values.length):
        body.notes += length_note(net, frame.index, values.length, body.sheet.name)
    warn_of(*body.notes + zone_note(net, frame.index, body.sheet.name, (et, column)))
    set_profile(net, et, column, frame)
    return frame
