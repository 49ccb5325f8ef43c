"""One day of the load, hydro, wind and solar series."""

from pathlib import Path

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.rts_gmlc.source import SourceTable, read_table
from pp_robust_converters.readers.rts_gmlc.units import HYDRO
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.resampling import Window

MINUTES = {"day_ahead": 60, "real_time": 5}


class Pointers:
    """The files that timeseries_pointers.csv names for one simulation."""

    def __init__(self, folder: Path, simulation: str) -> None:
        self._folder, self._simulation = folder, simulation.upper()
        table = read_table(folder, "timeseries_pointers.csv")
        self.pointers = table.where(table.text("Simulation") == self._simulation)
        keys = zip(self.pointers.text("Object"), self.pointers.text("Parameter"), strict=True)
        self._files = dict(zip(keys, self.pointers.text("Data File"), strict=True))

    def has(self, name: str, parameter: str) -> bool:
        return (name, parameter) in self._files

    def file(self, name: str, parameter: str) -> str:
        if not self.has(name, parameter):
            raise InputError(
                f"{self.pointers.name} has no {self._simulation} row for '{parameter}' of {name}. "
                "Add one that names its data file."
            )
        return self._files[name, parameter]


class DaySeries(Pointers):
    """One day of the series. They are in MW, so none is scaled."""

    def __init__(self, folder: Path, day: pd.Timestamp, simulation: str) -> None:
        super().__init__(folder, simulation)
        minutes = MINUTES[simulation]
        self.times = pd.date_range(day, periods=24 * 60 // minutes, freq=f"{minutes}min")
        self._day = day
        self._days: dict[str, SourceTable] = {}

    def get(self, name: str, parameter: str, column: str | None = None) -> Floats:
        file = self.file(name, parameter)
        if file not in self._days:
            self._days[file] = self._of_day(read_table(self._folder, file))
        table = self._days[file]
        if not table.has("Period"):  # a column for each period
            return np.array([table.number(str(own + 1))[0] for own in range(len(self.times))])
        return table.number(column or name)

    def _of_day(self, table: SourceTable) -> SourceTable:
        dates = table.number("Year") * 10_000 + table.number("Month") * 100 + table.number("Day")
        rows = table.where(dates == int(f"{self._day:%Y%m%d}"))
        if not len(rows):
            ends = (f"{date:08.0f}" for date in np.sort(dates)[[0, -1]]) if len(dates) else ()
            span = " to ".join(f"{end[:4]}-{end[4:6]}-{end[6:]}" for end in ends) or "no day"
            raise InputError(
                f"{table.name} covers {span}, not {self._day.date()}. Give such a day."
            )
        if len(rows) == 1 and not rows.has("Period") and rows.has("1"):
            return rows
        if not np.array_equal(rows.number("Period"), np.arange(len(self.times)) + 1):
            raise InputError(
                f"{table.name} does not have the periods 1 to {len(self.times)} of "
                f"{self._day.date()} once each and in order. Correct those rows."
            )
        return rows


def add_profiles(
    net: pandapowerNet, series: DaySeries, volumes: SourceTable, chosen: Window
) -> None:
    profiles = {**_loads(net, series), **_renewables(net, series, volumes)}
    for (et, column), values in profiles.items():
        if values:
            rows = np.column_stack(list(values.values()))[chosen.rows]
            frame = pd.DataFrame(chosen.values(rows, column, []), chosen.index, list(values))
            set_profile(net, et, column, frame)


Columns = dict[tuple[str, str], dict[int, Floats]]


def _loads(net: pandapowerNet, series: DaySeries) -> Columns:
    """Each bus keeps its share of its area's load, and its power factor."""
    columns: Columns = {("load", "p_mw"): {}, ("load", "q_mvar"): {}}
    for area, buses in net.bus.groupby("area"):
        loads = net.load[net.load["bus"].isin(buses.index)]
        total = loads["p_mw"].sum()
        if total <= 0 and series.has(str(area), "MW Load"):
            raise InputError(f"bus.csv has no MW Load in area {area} to share its series. Give it.")
        for (_, column), values in columns.items():
            for element, base in loads[column].items():
                values[element] = series.get(str(area), "MW Load") * base / total
    return columns


def _renewables(net: pandapowerNet, series: DaySeries, volumes: SourceTable) -> Columns:
    columns: Columns = {("gen", "p_mw"): {}, ("sgen", "p_mw"): {}, ("sgen", "max_p_mw"): {}}
    hydro = net.gen[net.gen["type"].isin(HYDRO)]
    for et, table in (("gen", hydro), ("sgen", net.sgen)):
        for element, unit in table.iterrows():
            if unit["type"] == "CSP":
                available = np.minimum(_inflow(series, unit["name"], volumes), unit["max_p_mw"])
            else:
                available = series.get(unit["name"], "PMax MW")
            columns[et, "max_p_mw" if unit["controllable"] else "p_mw"][element] = available
    _check_none_passed_over(net, series, columns)
    return columns


def _inflow(series: DaySeries, name: str, volumes: SourceTable) -> Floats:
    """The pointer names the plant's heat store, and the data file names the plant."""
    stores = volumes.text("Storage")[volumes.text("GEN UID") == name]
    return series.get(stores[0] if len(stores) else name, "Natural_Inflow", name)


def _check_none_passed_over(net: pandapowerNet, series: DaySeries, columns: Columns) -> None:
    """An edited copy may let limits vary that are constant, or equal, in the published one."""
    pointers = series.pointers
    names, parameters = pointers.text("Object"), pointers.text("Parameter")
    fixed = {net[et].at[e, "name"] for et in ("gen", "sgen") for e in columns[et, "p_mw"]}
    capped = fixed | {net.sgen.at[e, "name"] for e in columns["sgen", "max_p_mw"]}
    present = {*net.gen["name"], *net.sgen["name"], *net.storage["name"]}
    read = [
        name not in present
        or (parameter == "PMax MW" and name in capped)
        or (
            parameter == "PMin MW"
            and name in fixed
            and np.array_equal(series.get(name, "PMin MW"), series.get(name, "PMax MW"))
        )
        for name, parameter in zip(names, parameters, strict=True)
    ]
    advice = "That series is not read for this unit. Drop the row, and add it with set_profile."
    pointers.require(np.array(read, bool), "Parameter", advice)
