"""The long result tables as arrays. A row too many or too few is a finding."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pp_robust.verification.report import Labels, Log
from pp_robust_converters.arrays import Flags, Floats, Ints


def numbers(table: pd.DataFrame, column: str) -> Floats:
    if column not in table:
        return np.full(len(table), np.nan)
    return pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)


class Sheet:
    """One result table, laid out as periods by labels."""

    def __init__(
        self, name: str, table: pd.DataFrame, rows: Ints, labels: Labels, log: Log
    ) -> None:
        self._name, self._table, self._rows = name, table, rows
        self._labels, self._log = labels, log
        self.listed: Flags = rows >= 0

    def optional(self, column: str) -> Floats:
        """A column in which NaN has a meaning."""
        if self.listed.any() and column not in self._table:
            self._log.add("rows", f"{self._name} has no column {column}")
        values = np.append(numbers(self._table, column), np.nan)[self._rows]
        self._log.flag("number", np.isinf(values), self._labels, f"{column} is infinite")
        return values

    def required(self, column: str, where: Flags | bool = True) -> Floats:
        """A column of numbers; 0 where a row or a number may be, and is, left out."""
        values = self.optional(column)
        lacking = np.isnan(values) & self.listed & where
        self._log.flag("number", lacking, self._labels, f"{self._name}.{column} is not a number")
        return np.nan_to_num(values)


class Stored:
    def __init__(self, tables: dict[str, pd.DataFrame], log: Log) -> None:
        self.tables = tables
        self.log = log

    def table(self, name: str) -> pd.DataFrame:
        """Some file formats lose an empty table."""
        return self.tables.get(name, pd.DataFrame())

    def text(self, column: str) -> str:
        return str(self.tables["run"].iloc[0].get(column))

    def flag(self, column: str) -> bool:
        """An option that an earlier release may not have had."""
        return bool(numbers(self.tables["run"], column)[0] == 1)

    def number(self, column: str, empty: float | None = None) -> float:
        """An entry of `res_market_run`. It may be NaN only if `empty` says what that means."""
        value = float(numbers(self.tables["run"], column)[0])
        if np.isnan(value) and empty is not None and column in self.tables["run"]:
            return empty
        if not np.isfinite(value):
            self.log.add("number", f"res_market_run.{column} is not a number")
        return value

    def sheet(
        self,
        name: str,
        periods: int,
        labels: Labels,
        keys: Mapping[str, np.ndarray],
        needed: Flags | bool = True,
        table: pd.DataFrame | None = None,
    ) -> Sheet:
        """The table's rows, found by their period and their `keys`. `needed` ones must exist."""
        table = self.table(name) if table is None else table
        name = f"res_market_{name}"
        period, column = numbers(table, "period"), positions(table, keys)
        known = (column >= 0) & np.isin(period, np.arange(periods))
        for _, row in table[~known].iterrows():
            self._stray(name, row, list(keys))
        place = period[known].astype(int), column[known]
        count, rows = np.zeros((periods, len(labels))), np.full((periods, len(labels)), -1)
        np.add.at(count, place, 1)
        rows[place] = np.flatnonzero(known)
        self.log.flag("rows", (count == 0) & needed, labels, f"its row of {name} is missing")
        self.log.flag("rows", count > 1, labels, name + " has {0:g} rows for it", count)
        return Sheet(name, table, rows, labels, self.log)

    def _stray(self, name: str, row: pd.Series, keys: list[str]) -> None:
        described = ", ".join(f"{key} {row.get(key)}" for key in keys) or "a row"
        period, element = (_whole(row.get(key)) for key in ("period", "element"))
        et = row.get("et", name.removeprefix("res_market_"))
        message = f"{name} lists {described}, which the net does not have in this period"
        self.log.add("rows", message, period, et, element)


def positions(table: pd.DataFrame, keys: Mapping[str, np.ndarray]) -> Ints:
    """Where each row's keys stand among `keys`, or -1."""
    if not keys:
        return np.zeros(len(table), np.int64)
    known = {key: place for place, key in enumerate(zip(*keys.values(), strict=True))}
    cells = table.reindex(columns=list(keys))
    rows = zip(*(cells[key].tolist() for key in keys), strict=True)
    return np.array([known.get(row, -1) for row in rows], np.int64)


def _whole(value: object) -> int | None:
    return int(value) if isinstance(value, int | np.integer) else None
