"""A case's tables, with getters that refuse a bad cell by table, row and column."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.matpower.columns import (
    COLUMNS,
    NONE,
    PQ,
    PV,
    REF,
    REQUIRED_COLUMNS,
)

MOST_BUSES = 200_000
MOST_ROWS = 1_000_000
# pandapower makes arrays as long as the highest bus number.
HIGHEST_BUS_NUMBER = 99_999_999


class Table:
    def __init__(self, source: str, name: str, cells: Floats) -> None:
        self.name, self.cells, self._source = name, cells, source

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, column: str) -> Floats:
        """A column of finite numbers."""
        values = self.limit(column)
        self.require(np.isfinite(values), column, "Give a finite number.")
        return values

    def limit(self, column: str) -> Floats:
        """A column that may hold Inf."""
        values = self.raw(column)
        self.require(~np.isnan(values), column, "Give a number.")
        return values

    def raw(self, column: str) -> Floats:
        """A column as it is. An optional one that the table lacks is 0."""
        at = COLUMNS[self.name].index(column)
        return self.cells[:, at].copy() if at < self.cells.shape[1] else np.zeros(len(self))

    def if_finite(self, column: str) -> Floats:
        """A limit as pandapower holds it: NaN where there is none."""
        values = self.raw(column)
        return np.where(np.isfinite(values), values, np.nan)

    def if_given(self, column: str) -> Floats:
        """A rating or ramp, NaN where the case says with 0 or Inf that there is none."""
        self.require(self.raw(column) >= 0, column, "Give a positive limit, or 0 for none.")
        values = self.if_finite(column)
        return np.where(values > 0, values, np.nan)

    def require(self, ok: Flags, column: str, advice: str) -> None:
        if not ok.all():
            row = int(np.argmin(ok))
            self.refuse(row, f"{column} is {self.raw(column)[row]:.12g}. {advice}")

    def refuse(self, row: int, message: str) -> NoReturn:
        raise InputError(f"{self._source}, row {row + 1} of mpc.{self.name}: {message}")

    def rows(self, chosen: Flags) -> str:
        """Some rows, for a message."""
        return f"mpc.{self.name} row {listing(np.flatnonzero(chosen) + 1)}"


class Case:
    """`notes` collects what had to be assumed or left out."""

    def __init__(self, source: str, fields: Mapping[str, Any]) -> None:
        self.source, self.fields = source, fields
        self.notes: list[str] = []
        for name in ("baseMVA", "bus", "gen", "branch"):
            if fields.get(name) is None:
                raise InputError(f"{source} has no mpc.{name}. Give a complete MATPOWER case.")
        self.base_mva = self._base_mva()
        self.bus, self.gen, self.branch = map(self._table, ("bus", "gen", "branch"))
        self.dcline = self._table("dcline")
        self.gencost, self.dclinecost = self._table("gencost"), self._table("dclinecost")
        self.bus_numbers = self._bus_numbers()
        kinds = self.bus["BUS_TYPE"]
        self.bus.require(np.isin(kinds, (0, PQ, PV, REF, NONE)), "BUS_TYPE", "Give 1, 2, 3 or 4.")
        self.bus_live: Flags = kinds != NONE
        self.bus_types = self._bus_types(kinds)
        base_kv = self.bus["BASE_KV"]
        self.bus.require(base_kv >= 0, "BASE_KV", "Give the voltage in kV, or 0 if unknown.")
        # The tables are in per unit, so any voltage gives the same flows.
        self.bus_kv: Floats = np.where(base_kv > 0, base_kv, 1.0)

    def bus_rows(self, table: Table, column: str) -> Ints:
        """The row of mpc.bus that each of the table's rows is connected to."""
        rows = pd.Index(self.bus["BUS_I"]).get_indexer(table[column])
        table.require(rows >= 0, column, "mpc.bus has no such bus.")
        return rows

    def live(self, table: Table) -> Flags:
        """In service, and not at an isolated bus."""
        if table.name == "gen":
            return (table["GEN_STATUS"] > 0) & self.bus_live[self.bus_rows(table, "GEN_BUS")]
        status = table["BR_STATUS"]
        table.require(np.isin(status, (0, 1)), "BR_STATUS", "Give 1 (in service) or 0.")
        start, end = self.bus_rows(table, "F_BUS"), self.bus_rows(table, "T_BUS")
        return (status == 1) & self.bus_live[start] & self.bus_live[end]

    def labels(self, field: str, table: Table, index: pd.Index | None = None) -> pd.Series:
        """A text or None for each of the table's rows, from the field's first column."""
        return pd.Series(self._labels(field, table), index, object)

    def _labels(self, field: str, table: Table) -> list[str | None]:
        cells = self.fields.get(field)
        column = np.atleast_1d(np.array([] if cells is None else cells, object))
        if len(column) == 1 < len(table):  # written across, not down
            column = column.ravel()
        if len(column) == len(table):
            return [str(next(iter(np.ravel(cell)), "")).strip() or None for cell in column]
        if len(column):
            self.notes.append(
                f"mpc.{field} is left out: it has {len(column)} entries for {len(table)} rows."
            )
        return [None] * len(table)

    def _bus_types(self, stated: Floats) -> Floats:
        """Some published cases have type 0, which the format does not define."""
        untyped = stated == 0
        if not untyped.any():
            return stated
        held = np.isin(
            np.arange(len(stated)), self.bus_rows(self.gen, "GEN_BUS")[self.live(self.gen)]
        )
        for chosen, reading in (
            (untyped & held, "2 (PV), since a generator is in service there"),
            (untyped & ~held, "1 (PQ), since no generator is in service there"),
        ):
            if chosen.any():
                buses = listing(self.bus_numbers[chosen])
                self.notes.append(f"BUS_TYPE 0 of bus {buses} is read as {reading}.")
        return np.where(untyped, np.where(held, PV, PQ), stated)

    def _base_mva(self) -> float:
        base = self._numbers("baseMVA")
        if base.size != 1 or not 0 < base.item() < np.inf:
            raise InputError(f"{self.source} has no usable mpc.baseMVA. Give one positive number.")
        return float(base.item())

    def _numbers(self, name: str) -> Floats:
        cells = self.fields.get(name)
        try:
            values = np.atleast_2d(np.asarray([] if cells is None else cells))
            if values.ndim == 2 and not (np.iscomplexobj(values) and values.imag.any()):
                return values.real.astype(float)
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{self.source}: mpc.{name} is not a table of real numbers. Remove any text, and give "
            "all rows the same length."
        )

    def _table(self, name: str) -> Table:
        cells, required = self._numbers(name), REQUIRED_COLUMNS[name]
        if not cells.size:
            cells = np.empty((0, required))
        most = MOST_BUSES if name == "bus" else MOST_ROWS
        place = f"{self.source}: mpc.{name} has"
        if len(cells) > most:
            raise InputError(f"{place} {len(cells):,} rows; the limit is {most:,}.")
        if cells.shape[1] < required:
            needed = ", ".join(COLUMNS[name][:required])
            raise InputError(f"{place} {cells.shape[1]} columns. Give these {required}: {needed}.")
        if name in ("gen", "branch") and self._version() == "1":
            cells = cells[:, :required]  # the rest are results, not ramps or angle limits
        return Table(self.source, name, cells)

    def _version(self) -> str:
        version = "".join(map(str, np.ravel(self.fields.get("version", "2")))).removesuffix(".0")
        if version not in ("1", "2"):
            raise InputError(f"{self.source} has mpc.version {version!r}. Give format 1 or 2.")
        return version

    def _bus_numbers(self) -> Ints:
        if not len(self.bus):
            raise InputError(f"{self.source}: mpc.bus is empty. Give at least one bus.")
        numbers = self.bus["BUS_I"]
        usable = (numbers % 1 == 0) & (numbers >= 0) & (numbers <= HIGHEST_BUS_NUMBER)
        self.bus.require(usable, "BUS_I", f"Give a whole number up to {HIGHEST_BUS_NUMBER:,}.")
        self.bus.require(~pd.Index(numbers).duplicated(), "BUS_I", "An earlier bus has it too.")
        return numbers.astype(np.int64)
