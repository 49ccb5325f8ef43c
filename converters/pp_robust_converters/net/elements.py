"""Checked columns of one element table."""

import copy
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.net.usage import ROW, Usage
from pp_robust_converters.store.profiles import Profiles


class Elements:
    """Some rows of a table. Each getter refuses a bad cell by table, index and column.

    A getter also records that the market uses the column for these rows. To look at a column
    without that, there are `given` and `peek`.
    """

    def __init__(
        self, et: str, table: pd.DataFrame, profiles: Profiles, usage: Usage | None = None
    ) -> None:
        self.et, self.table, self._profiles = et, table, profiles
        self.index: Ints = table.index.to_numpy(np.int64)
        self._usage = usage or Usage()
        self._used_rows = self.index

    def __len__(self) -> int:
        return len(self.index)

    def where(self, keep: Flags) -> "Elements":
        if np.all(keep):
            return self
        own = Elements(self.et, self.table[keep], self._profiles, self._usage)
        if self._used_rows is not self.index:
            own._used_rows = np.intersect1d(own.index, self._used_rows)
        return own

    def used_if(self, used: ArrayLike) -> "Elements":
        """The same rows, all read and checked, of which the market uses only some."""
        own = copy.copy(self)
        own._used_rows = self.index[np.broadcast_to(used, len(self))]
        return own

    def use(self, column: str = ROW) -> None:
        self._usage.use(self.et, column, self._used_rows)

    def skip(self, columns: Iterable[str], advice: str | None, rows: ArrayLike = True) -> None:
        """What to tell the user if these cells go unused; None if that is the user's own choice."""
        index = self.index[np.broadcast_to(rows, len(self))]
        if len(index):
            for column in columns:
                self._usage.skip(self.et, column, index, advice)

    def number(self, column: str, default: Any = None, least: float = -np.inf) -> Floats:
        """One number for each element. Without a default, it must be there and finite."""
        self.use(column)
        return self._checked(self._cells(column), column, default, least)

    def series(self, column: str, default: Any = None, least: float = -np.inf) -> Floats:
        """The same for each period, from the profile where there is one."""
        self.use(column)
        return self._checked(self.peek(column), column, default, least)

    def peek(self, column: str, strict: bool = True) -> Floats:
        """Periods by elements, with NaN for an empty cell. Unless `strict`, text counts as -1."""
        return self.over_time(self._cells(column, strict=strict), column)

    def over_time(self, cells: Floats, column: str) -> Floats:
        values = np.tile(cells, (self._profiles.periods, 1))
        frame = self._profiles.frames.get((self.et, column))
        if frame is not None:
            found = frame.columns.get_indexer(self.index)
            values[:, found >= 0] = frame.to_numpy()[:, found[found >= 0]]
        return values

    def finite(self, column: str, default: float, least: float = -np.inf) -> Floats:
        """A number that may be missing, but not infinite."""
        values = self.number(column, default, least)
        self.require(~np.isinf(values), column, "Give a finite number.", values)
        return values

    def share(self, column: str, default: Any) -> Floats:
        """A number from 0 to 1 for each period."""
        values = self.series(column, default, least=0)
        self.require(~(values > 1), column, "Give a share from 0 to 1.", values)
        return values

    def flag(self, column: str, default: Any) -> Flags:
        self.use(column)
        values = self._cells(column, "Give True or False.")
        self.require(
            np.isnan(values) | (values == 0) | (values == 1), column, "Give True or False."
        )
        return np.where(np.isnan(values), default, values == 1).astype(bool)

    def flags_over_time(self, column: str) -> Flags:
        """For each period; False where it is empty."""
        self.flag(column, False)
        values = self.series(column, 0.0)
        self.require((values == 0) | (values == 1), column, "Give True or False.", values)
        return values == 1

    def varies(self, column: str) -> Flags:
        """Whether each element has a profile."""
        frame = self._profiles.frames.get((self.et, column))
        return np.isin(self.index, [] if frame is None else frame.columns)

    def given(self, column: str) -> Flags:
        return np.asarray(~np.isnan(self.peek(column)).all(axis=0))

    def power(self) -> Floats:
        """The fixed power in each period."""
        return self.series("p_mw") * self.series("scaling", 1.0)

    def require(self, ok: Flags, column: str, advice: str, values: Floats | None = None) -> None:
        """Raise for the first element that is not `ok`, which may have a row for each period."""
        if ok.all():
            return
        place = tuple(np.argwhere(~ok)[0])
        varies = ok.ndim == 2 and bool(ok[:, place[-1]].any())
        shown = None if values is None else values[place]
        self.refuse(place[-1], column, advice, shown, f" in period {place[0]}" if varies else "")

    def refuse(
        self, position: int, column: str, advice: str, value: Any = None, when: str = ""
    ) -> NoReturn:
        if value is None:
            value = self.table[column].iloc[position] if column in self.table else np.nan
        shown = repr(value) if isinstance(value, str) else str(value)
        raise InputError(
            f"net.{self.et}.{column} of {self.et} {self.index[position]} is "
            f"{'NaN' if shown == 'nan' else shown}{when}. {advice}"
        )

    def _cells(self, column: str, advice: str = "Give a number.", strict: bool = True) -> Floats:
        if not len(self) or column not in self.table:
            return np.full(len(self), np.nan)
        cells = self.table[column]
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(float, copy=True, na_value=np.nan)
        cells = cells.astype(object)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        empty = (cells.isna() | (cells.astype(str).str.strip() == "")).to_numpy()
        if not strict:
            return np.where(np.isnan(values) & ~empty, -1.0, values)
        self.require(~np.isnan(values) | empty, column, advice)
        return values

    def _checked(self, values: Floats, column: str, default: Any, least: float) -> Floats:
        if default is None:
            self.require(np.isfinite(values), column, "Give a finite number.", values)
        self.require(~(values < least), column, f"Give {least:g} or more.", values)
        return values if default is None else np.where(np.isnan(values), default, values)
