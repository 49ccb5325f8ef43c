"""Columns of the branch tables, as arrays over the network's branches."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model.network import Branches
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.schema import BRANCH_TABLES


def tables_with(
    tables: Tables, branches: Branches, *columns: str
) -> Iterator[tuple[Elements, Ints, Ints]]:
    """For each branch table that has one of these columns or its profile: the rows that are in
    the network, their branches, and each branch's row. A trafo3w has three branches."""
    for et in BRANCH_TABLES:
        rows, own = tables.all(et), np.flatnonzero(branches.et == et)
        if len(own) and any(
            column in rows.table or (et, column) in tables.profiles.frames for column in columns
        ):
            rows = rows.where(np.isin(rows.index, branches.element[own]))
            yield rows, own, pd.Index(rows.index).get_indexer(branches.element[own])


def read_in_service(tables: Tables, branches: Branches) -> Flags | None:
    """None if no branch is ever out."""
    if not any((et, "in_service") in tables.profiles.frames for et in BRANCH_TABLES):
        return None
    live = np.ones(branches.limit.shape, bool)
    for rows, own, row in tables_with(tables, branches, "in_service"):
        live[:, own] = rows.series("in_service", 1.0)[:, row] != 0
    return None if live.all() else live


def read_violation_prices(
    tables: Tables, branches: Branches
) -> tuple[Floats | None, Floats | None]:
    """Before and after a contingency; infinite for a hard limit, and None if all are hard."""
    columns = "violation_price", "emergency_violation_price"
    found = list(tables_with(tables, branches, *columns))
    if not found:
        return None, None
    usual, emergency = np.full((2, *branches.limit.shape), np.inf)
    for rows, own, row in found:
        limited, secured = (
            np.bincount(row, np.isfinite(limit[:, own]).any(axis=0), len(rows)) > 0
            for limit in (branches.limit, branches.emergency_limit)
        )
        secured &= tables.secures
        price = violation_price(rows.used_if(limited | secured), columns[0], np.inf)
        usual[:, own] = price[:, row]
        emergency[:, own] = violation_price(rows.used_if(secured), columns[1], price)[:, row]
        rows.skip(columns[:1], "The branch has no limit. Give it one, or empty the cell.")
        rows.skip(
            columns[1:],
            "It prices an emergency limit after a contingency, and this run has none. Call "
            "create_contingencies, or empty the cells.",
        )
    return (usual, emergency) if np.isfinite([usual, emergency]).any() else (None, None)


def violation_price(rows: Elements, column: str, default: Floats | float) -> Floats:
    price = rows.series(column, default, least=0)
    rows.require(price > 0, column, "Give a positive price, or none for a hard limit.", price)
    return price
