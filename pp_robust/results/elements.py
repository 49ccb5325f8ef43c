"""Who is who in a result: each element's name, type and place, and the label that shows it."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.element_tables import UNIT_TABLES
from pp_robust_converters.model import VIRTUAL
from pp_robust_converters.net.tables import BUS_COLUMNS
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.requirements import zone_names
from pp_robust_converters.store.schema import BOOKKEEPING

NO_BUS = -1
ENDS = ("bus", "to_bus", "third_bus")
_NO_TYPES = ("wye", "delta")  # how pandapower connects the phases


def describe(net: pandapowerNet) -> pd.DataFrame:
    """A row for each element: `et`, `element`, `name`, `type`, `zone`, its buses, `geo` and
    `in_service`. A switch counts as in service if it joins two buses."""
    parts = [
        _columns(et, table)
        for et, table in net.items()
        if isinstance(table, pd.DataFrame) and len(table) and table.index.dtype.kind in "iu"
        if not et.startswith(("res_", "_")) and et not in BOOKKEEPING
        if "name" in table or et in ("bus", "load", *UNIT_TABLES, *BUS_COLUMNS)
    ]
    if len(net.get("market_bid", ())):
        parts.append(_columns(VIRTUAL, net.market_bid))
    columns = {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}
    place = net.bus.index.get_indexer(columns["bus"])
    columns["zone"] = np.append(zone_names(net.bus), "").astype(object)[place]
    return pd.DataFrame(columns)


def _columns(et: str, table: pd.DataFrame) -> dict[str, Any]:
    index = table.index.to_numpy(np.int64)
    ends = ("bus", "element") if et == "switch" else BUS_COLUMNS.get(et, ("bus",))
    buses = np.full((len(ENDS), len(table)), NO_BUS)
    for at, column in enumerate(ends):
        if column in table and table[column].dtype.kind in "iuf":
            buses[at] = np.nan_to_num(table[column].to_numpy(float, na_value=np.nan), nan=NO_BUS)
    if "in_service_applied" in table:
        table = restored(table)
    live = np.ones(len(table), bool)
    if et == "switch":
        live = ((table["et"] == "b") & table["closed"].astype(bool)).to_numpy()
    elif "in_service" in table:
        live = table["in_service"].ne(False).to_numpy(bool, na_value=True)
    kind = _texts(table, "type" if et in UNIT_TABLES else None)
    return {
        "et": np.full(len(table), et, object),
        "element": index,
        "name": _texts(table, "name"),
        "type": np.array([None if own in _NO_TYPES else own for own in kind], object),
        **dict(zip(ENDS, buses, strict=True)),
        **({"bus": index} if et == "bus" else {}),
        "geo": _texts(table, "geo" if et == "bus" else None),
        "in_service": live,
    }


def _texts(table: pd.DataFrame, column: str | None) -> np.ndarray:
    texts = np.full(len(table), None, object)
    if column in table:
        cells = table[column].to_numpy(object)
        given = ~pd.isna(cells)
        texts[given] = [text if text.strip() else None for text in map(str, cells[given])]
    return texts


class Names:
    """An element's name, with its table and index where the name alone would not tell which it is.

    `shown` is applied to each name first, as by a picture that shortens it.
    """

    def __init__(self, elements: pd.DataFrame | None, shown: Callable[[str], str] = str) -> None:
        self.shown = shown
        rows = [] if elements is None else elements[["et", "element", "name"]].to_numpy().tolist()
        self._names = {(et, at): shown(name) for et, at, name in rows if isinstance(name, str)}
        self._count = Counter((_kind(et), name) for (et, _), name in self._names.items())
        self._count.update((_kind(et), f"{et} {at}") for et, at, _ in rows)

    def __call__(self, et: str, element: int, full: bool = False) -> str:
        name, plain = self._names.get((et, element)), f"{et} {element}"
        if et == "operator":
            return et
        if name is None or name in (str(element), plain):
            return plain
        unclear = self._count[_kind(et), name] > 1 or name.isdigit()
        return f"{plain} ({name})" if full or unclear else name

    def of(self, et: Iterable[str] | str, elements: Iterable[int]) -> list[str]:
        if isinstance(et, str):
            return [self(et, element) for element in elements]
        return list(map(self, et, elements))

    def branch(self, et: str, element: int, side: str) -> str:
        return f"{self(et, element)}, {side}" if et == "trafo3w" else self(et, element)


def _kind(et: str) -> str:
    """Units of all tables stand side by side, and so do branches."""
    return "unit" if et in UNIT_TABLES else "branch" if et in BUS_COLUMNS else et


def element_kind(table: str, rows: pd.DataFrame) -> pd.Series | str:
    """The `et` of the column `element` in this result table."""
    if "et" in rows:
        return rows["et"]
    named = {"load": "load", "product": "market_reserve"}
    return named.get(table, f"market_{table}")
