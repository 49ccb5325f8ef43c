"""The net's columns over time, as they were before any `apply`."""

import copy
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.verification.facts.virtual import VIRTUAL, as_elements
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.per_unit import Base
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.profiles import read_profiles

BASE = "market_audit_base"
BRANCHES = ("line", "trafo", "trafo3w", "impedance")


class Inputs:
    def __init__(self, net: pandapowerNet) -> None:
        self.net = net
        # What 1 stands for, in a net that was brought to per unit.
        self.base: Base = net.get(BASE, Base())
        self.profiles = read_profiles(net)
        self.periods = self.profiles.periods
        self._tables: dict[str, pd.DataFrame] = {}
        self._columns: dict[tuple[str, str], Floats] = {}
        run = net.get("res_market_run", pd.DataFrame())
        self.market = str(run["market"].iloc[0]) if "market" in run else ""
        self.co2_price = float(run["co2_price"].iloc[0]) if "co2_price" in run else 0.0
        self._tables[VIRTUAL], varying = as_elements(self)
        for column, values in varying.items():
            index = self._tables[VIRTUAL].index
            self.profiles.frames[VIRTUAL, column] = pd.DataFrame(values, columns=index)

    def table(self, et: str) -> pd.DataFrame:
        if et not in self._tables:
            self._tables[et] = restored(self.net[et]) if et in self.net else pd.DataFrame()
            frame = self.profiles.frames.get((et, "in_service"))
            if frame is not None and et in BRANCHES:  # its profile says when it is out
                self._tables[et].loc[frame.columns, "in_service"] = True
        return self._tables[et]

    def without(self, lost: list[tuple[str, int]]) -> "Inputs":
        """The same inputs with these elements out of service."""
        other = copy.copy(self)
        other._tables, other._columns = dict(self._tables), dict(self._columns)
        for et, element in lost:
            table = other.table(et)
            other._tables[et] = table.assign(
                in_service=table["in_service"] & (table.index != element)
            )
            other._columns.pop((et, "in_service"), None)
        return other

    def keyed(self, tables: Sequence[str]) -> dict[str, int]:
        """Each `market_key`, and its element's place among the elements of these tables."""
        keys = [self.table(et).reindex(columns=["market_key"])["market_key"] for et in tables]
        return {key: at for at, key in enumerate(np.concatenate(keys)) if isinstance(key, str)}

    def labels(self, tables: Sequence[str]) -> Labels:
        return Labels.joined([Labels.of(et, self.table(et).index) for et in tables])

    def static(self, tables: str | Sequence[str], column: str, default: float = np.nan) -> Floats:
        """One number for each element of the tables."""
        values = np.concatenate([self._cells(et, column) for et in _several(tables)])
        return np.where(np.isnan(values), default, values)

    def flags(self, tables: str | Sequence[str], column: str, default: bool) -> Flags:
        return self.static(tables, column, default) != 0

    def has_profile(self, tables: str | Sequence[str], column: str) -> Flags:
        frames = self.profiles.frames
        parts = (self.table(et).index.isin(frames.get((et, column), [])) for et in _several(tables))
        return np.concatenate(list(parts))

    def present(self, tables: str | Sequence[str]) -> Flags:
        """In service, or with a profile of that."""
        return self.flags(tables, "in_service", True) | self.has_profile(tables, "in_service")

    def varying(self, tables: str | Sequence[str], column: str, default: float = np.nan) -> Floats:
        """Periods by elements, with profiles."""
        parts = []
        for et in _several(tables):
            values = np.tile(self.static(et, column, default), (self.periods, 1))
            frame = self.profiles.frames.get((et, column))
            if frame is not None:
                values[:, self.table(et).index.get_indexer(frame.columns)] = frame.to_numpy()
            parts.append(values)
        return np.hstack(parts)

    def buses(self, et: str, column: str, rows: Flags | slice = slice(None)) -> Ints:
        """The positions in `net.bus` of the buses that a column names."""
        named = self._cells(et, column)[rows]
        positions = self.table("bus").index.get_indexer(np.nan_to_num(named, nan=-1).astype(int))
        if (positions < 0).any():
            lost = listing(self.table(et).index[rows][positions < 0])
            raise InputError(f"net.{et}.{column} of {et} {lost} is not in net.bus.")
        return positions

    def _cells(self, et: str, column: str) -> Floats:
        table = self.table(et)
        if not len(table) or column not in table:
            return np.full(len(table), np.nan)
        if (et, column) not in self._columns:
            cells = pd.to_numeric(table[column])
            self._columns[et, column] = cells.to_numpy(float, na_value=np.nan)
        return self._columns[et, column]


def _several(tables: str | Sequence[str]) -> Sequence[str]:
    return [tables] if isinstance(tables, str) else tables
