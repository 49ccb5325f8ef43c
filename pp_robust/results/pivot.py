"""One column of a long table, as periods by elements."""

from collections.abc import Mapping

import pandas as pd

from pp_robust.results.elements import Names, element_kind
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.frames import time_index
from pp_robust_converters.store.results import PREFIX

# What tells the rows of one element and period apart.
_FURTHER = ("market", "item", "point", "contingency", "product", "reserve_type", "source_period")
_NOT_SHOWN = ("day", "period", "time", "et", "element", "side", "source_et", "source_element")


def by_element(
    tables: Mapping[str, pd.DataFrame], names: Names, table: str, column: str
) -> pd.DataFrame:
    """`tables` have their names without the prefix."""
    timed = [name for name, own in tables.items() if "period" in own]
    if "day" in tables:
        timed.remove("settlement")  # a simulation's has other periods
    table = str(table).removeprefix(PREFIX)
    if table not in timed:
        raise InputError(f"There is no table '{table}' by period. {suggest(table, timed)}")
    rows = tables[table]
    keys = _keys(table, rows, names)
    known = [name for name in rows if name not in (*_NOT_SHOWN, *keys)]
    if column not in known:
        raise InputError(f"The table {table} has no values {column!r}. {suggest(column, known)}")
    steps = tables["period"].filter(["day", "period"])
    row = pd.MultiIndex.from_frame(steps).get_indexer(pd.MultiIndex.from_frame(rows[steps.columns]))
    columns = pd.DataFrame(keys or {"column": [column] * len(rows)})
    place = columns.groupby(list(columns), sort=False, dropna=False).ngroup().to_numpy()
    wide = pd.Series(rows[column].to_numpy(), [row, place]).unstack().reindex(range(len(steps)))
    heads = columns.drop_duplicates()
    wide.columns = pd.MultiIndex.from_frame(heads) if len(keys) > 1 else pd.Index(heads.iloc[:, 0])
    if "time" in tables["period"]:
        wide.index = time_index(tables["period"]["time"].tolist()).rename("time")
    else:
        wide.index = (
            pd.MultiIndex.from_frame(steps) if "day" in steps else pd.Index(steps["period"])
        )
    return wide


def _keys(table: str, rows: pd.DataFrame, names: Names) -> dict[str, list]:
    keys: dict[str, list] = {}
    if "element" in rows:
        keys["element"] = _told_apart(rows.assign(et=element_kind(table, rows)), names)
    elif "bus" in rows:
        keys["bus"] = names.of("bus", rows["bus"])
    if table in ("hub", "zone", "contingency", "constraint"):
        name = "zone" if table == "zone" else "name"
        keys = {name: rows[name].tolist()}
    if table == "constraint_term":
        keys |= {name: rows[name].tolist() for name in ("name", "quantity")}
    if table == "action":
        star = names.of("trafo3w", rows["trafo3w"].fillna(-1).astype(int))
        keys["bus"] = pd.Series(keys["bus"]).where(rows["bus"].to_numpy() >= 0, star).tolist()
    if table == "limit_unit":
        keys["name"] = rows["name"].tolist()
    if "source_element" in rows:
        keys["source"] = names.of(rows["source_et"], rows["source_element"])
    if table not in ("product", "bid"):
        keys |= {name: rows[name].tolist() for name in _FURTHER if name in rows}
    return keys


def _told_apart(rows: pd.DataFrame, names: Names) -> list[str]:
    """A load and a gen may have one name, and then both get their table and index."""
    keys = rows.reindex(columns=["et", "element", "side"], fill_value="")
    distinct = keys.drop_duplicates()
    short = pd.Series([names.branch(*own) for own in distinct.to_numpy().tolist()], dtype=object)
    full = [names(et, element, True) for et, element, _ in distinct.to_numpy().tolist()]
    shown = short.where(~short.duplicated(keep=False), full)
    return shown.to_numpy()[keys.groupby(list(keys), sort=False).ngroup()].tolist()
