"""The whole year of forecasts and actual values."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.readers.rts_gmlc.series import MINUTES, Pointers
from pp_robust_converters.readers.rts_gmlc.source import SourceTable, find_source_data, read_table

Power: TypeAlias = pd.Series | pd.DataFrame


def read_rts_gmlc_history(
    folder: str | os.PathLike[str], unit: str | Sequence[str] | None = None
) -> tuple[Power, Power, float | pd.Series]:
    """Read a year of RTS-GMLC's wind, as the first three arguments of `fit_uncertainty`.

    Parameters
    ----------
    folder : str or Path
        The repository's root, RTS_Data or SourceData.
    unit : str or sequence of str, optional
        One UID, or several. The default is every wind farm.

    Returns
    -------
    forecast, actual, capacity
        Hourly day-ahead forecasts, 5-minute actual values and the capacity, in MW. One UID gives
        two Series and a number; several give two DataFrames and a Series.

    Raises
    ------
    InputError
        If a file is missing or faulty, or a UID is unknown.

    Examples
    --------
    >>> model = pp_robust.fit_uncertainty(*pp_robust.read_rts_gmlc_history("RTS-GMLC"))
    """
    source = find_source_data(folder)
    units = read_table(source, "gen.csv")
    capacity = pd.Series(units.number("PMax MW"), units.text("GEN UID"), name="capacity_mw")
    if unit is None:
        unit = list(capacity.index[units.text("Unit Type") == "WIND"])
    names = list(unit) if pd.api.types.is_list_like(unit) else [unit]
    pointers = {simulation: Pointers(source, simulation) for simulation in MINUTES}
    varying = [name for name in capacity.index if pointers["day_ahead"].has(name, "PMax MW")]
    for name in names or [unit]:
        if name not in varying:
            raise InputError(f"unit {name!r} has no series in RTS-GMLC. {suggest(name, varying)}")
    forecast, actual = (
        _year(source, own, list(map(str, names)), MINUTES[simulation])
        for simulation, own in pointers.items()
    )
    if isinstance(unit, str):
        return forecast[unit], actual[unit], float(capacity[unit])
    return forecast, actual, capacity[forecast.columns]


def _year(source: Path, pointers: Pointers, names: list[str], minutes: int) -> pd.DataFrame:
    @cache
    def read(file: str) -> tuple[SourceTable, pd.DatetimeIndex]:
        table = read_table(source, file)
        parts = pd.DataFrame({part: table.number(part) for part in ("Year", "Month", "Day")})
        dates, period = pd.to_datetime(parts, errors="coerce"), table.number("Period")
        table.require(dates.notna().to_numpy(), "Day", "Give a day of that month.")
        times = pd.DatetimeIndex(dates + pd.to_timedelta((period - 1) * minutes, unit="min"))
        fits = (times.normalize() == dates.to_numpy()) & ~times.duplicated()
        table.require(fits, "Period", f"Give each period of {minutes} minutes once, from 1.")
        return table, times

    columns = {}
    for name in names:
        table, times = read(pointers.file(name, "PMax MW"))
        columns[name] = pd.Series(table.number(name), times)
    return pd.DataFrame(columns)
