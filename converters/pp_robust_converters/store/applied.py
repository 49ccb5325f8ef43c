"""Inputs that `apply` overwrote, kept so that a later `clear` sees the user's own values.

Beside a changed cell stand `<column>_before_apply` and `<column>_applied`. While the cell still
holds the applied value, the earlier one counts. Once the user edits the cell, the edit counts.
"""

import numpy as np
import pandas as pd

_BEFORE = "_before_apply"
_APPLIED = "_applied"
_FLAGS = ("in_service", "slack")


def overwrite(table: pd.DataFrame, column: str, values: pd.Series) -> None:
    """Write `values` into a `restored` table in place, and remember what they replace."""
    if column not in table:
        table[column] = np.nan
    if values.empty:
        return
    values = values[table.loc[values.index, column] != values]
    if values.empty:
        return
    if column + _BEFORE not in table:
        table[column + _BEFORE] = table[column + _APPLIED] = np.nan
    first = values.index[table.loc[values.index, column + _APPLIED].isna()]
    table.loc[first, column + _BEFORE] = table.loc[first, column].astype(float)
    table.loc[values.index, column + _APPLIED] = values.astype(float)
    if column not in _FLAGS:
        table[column] = pd.to_numeric(table[column], errors="coerce").astype(float)
    table.loc[values.index, column] = values.astype(bool) if column in _FLAGS else values


def forget(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table with the column's visible values as the user's own."""
    return table.drop(columns=[column + _BEFORE, column + _APPLIED], errors="ignore")


def restored(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of the table as it was before any `apply`, with the user's later edits."""
    table = table.copy()
    marked = [name.removesuffix(_BEFORE) for name in map(str, table) if name.endswith(_BEFORE)]
    for column in marked:
        if column not in table or column + _APPLIED not in table:
            continue
        before = table.pop(column + _BEFORE).astype(float)
        applied = table.pop(column + _APPLIED).astype(float)
        now = pd.to_numeric(table[column], errors="coerce").astype(float)
        # Saving a net rounds its numbers.
        untouched = np.isclose(now, applied, rtol=1e-12, atol=1e-12)
        table.loc[untouched, column] = before[untouched].astype(bool if column in _FLAGS else float)
    return table
