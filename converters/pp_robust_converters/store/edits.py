"""Changing a user's net: all at once or not at all, and mindful of `apply`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.store.applied import forget, overwrite, restored
from pp_robust_converters.store.inventory import record_rows
from pp_robust_converters.store.schema import FLAG_COLUMNS, PROFILE_COLUMNS, UNIT_COLUMNS


@contextmanager
def all_or_nothing(net: pandapowerNet) -> Iterator[None]:
    """Let the block edit copies of the element tables, and put the originals back if it raises."""
    before = dict(net)
    for et in (*PROFILE_COLUMNS, "dcline"):
        if et in net:
            net[et] = net[et].copy()
    try:
        yield
    except BaseException:
        for name in set(net) - set(before):
            del net[name]
        net.update(before)
        raise


def write_cells(net: pandapowerNet, et: str, column: str, values: pd.Series) -> None:
    """Make `values`, by element, the user's own, even where they equal what `apply` wrote."""
    shown = net[et].get(column)
    own = restored(net[et]).reindex(columns=[column])[column].astype(object)
    if shown is None and column == "controllable":
        own[:] = et in ("gen", "dcline")  # pandapower's OPF takes no gaps here
    own.loc[values.index] = values
    table = forget(net[et], column)
    # pandapower refuses to create an element beside a bool column that it would leave empty.
    added_flag = column in FLAG_COLUMNS and column in (*UNIT_COLUMNS, "cyclic")
    table[column] = own if added_flag else own.infer_objects()
    if shown is not None:
        others = shown.drop(values.index).dropna()
        overwrite(table, column, others[(others != own[others.index]).fillna(True).astype(bool)])
    if column not in FLAG_COLUMNS and table[column].dtype.kind in "iu":
        table[column] = table[column].astype(float)
    net[et] = table
    record_rows(net)


def numbers_of(table: pd.DataFrame, column: str) -> pd.Series:
    """A column as floats, NaN where it is absent or holds no number."""
    if column not in table:
        return pd.Series(np.nan, table.index)
    return pd.to_numeric(table[column].astype(object), errors="coerce").astype(float)


def flags_of(table: pd.DataFrame, column: str, default: bool) -> pd.Series:
    return numbers_of(table, column).fillna(float(default)) != 0


def is_dispatched(table: pd.DataFrame, et: str) -> pd.Series:
    """Whether the market chooses each element's power."""
    return flags_of(table, "controllable", et == "gen") | (et == "ext_grid")
