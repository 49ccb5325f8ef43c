"""A record of which rows and tables hold market inputs, so that their loss can be told.

pandapower's `replace_*` tools make a new row without our columns, and `select_subnet` makes a net
without our tables. The first leave `net.market_inventory` alone, and the second the bus table.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.store.frames import label_text
from pp_robust_converters.store.schema import MARKET_COLUMNS, MARKET_TABLES, NEUTRAL

TABLE, BUS_COLUMN = "market_inventory", "market_tables"
OPTIONS = "market_options"
# A line that has several circuits, and a profile of the rating of one.
CIRCUITS = "circuits"

REPLACED_BY = {
    "gen": ("ext_grid", "sgen"),
    "ext_grid": ("gen",),
    "sgen": ("gen", "load", "storage"),
    "load": ("sgen", "storage"),
    "storage": ("sgen", "load"),
    "line": ("impedance",),
    "impedance": ("line",),
}
_LOST = "lost:"
# A linear cost, by which a cost row is known again; and the mark of one in the wrong place.
_PRICE, WRONG = "price:", "wrong:"


class Row(NamedTuple):
    """`inputs` are column names, joined by commas."""

    name: str
    bus: int
    inputs: str


class Loss(NamedTuple):
    """`element` of `et` has replaced a row of `was`, and lacks the inputs that `row` lists."""

    was: str
    et: str
    element: int
    row: Row


def record(net: pandapowerNet, lost: Iterable[str], has_options: bool) -> None:
    """Bring both records up to date. What was lost stays on them until it is given again."""
    record_rows(net)
    kept = [name for name in MARKET_TABLES if len(net.get(name, ()))]
    if has_options:
        kept.append(OPTIONS)
    text = ",".join([*kept, *(_LOST + name for name in lost if name not in kept)])
    if not text and BUS_COLUMN in net.bus:
        net["bus"] = net.bus.drop(columns=BUS_COLUMN)
    elif text and (BUS_COLUMN not in net.bus or (net.bus[BUS_COLUMN] != text).any()):
        net["bus"] = net.bus.assign(**{BUS_COLUMN: pd.Series(text, net.bus.index, object)})


def record_rows(net: pandapowerNet) -> None:
    rows = [(et, *row, "") for et in REPLACED_BY for row in rows_of(net, et)]
    rows += [(loss.was, *loss.row, loss.et) for loss in losses(net)]
    cells = [
        (et, name or None, bus, inputs or None, new or None) for et, name, bus, inputs, new in rows
    ]
    net[TABLE] = pd.DataFrame(cells, columns=["et", *Row._fields, "replaced_by"])


def lost_tables(net: pandapowerNet) -> list[str]:
    """A net that has `market_options` has lost nothing since: the user deleted what it lacks."""
    cells = net.bus[BUS_COLUMN].dropna().unique() if BUS_COLUMN in net.bus else ()
    words = dict.fromkeys(word for cell in cells for word in str(cell).split(",") if word)
    names = [own.removeprefix(_LOST) for own in words if OPTIONS not in net or _LOST in own]
    return [name for name in names if name == OPTIONS or not len(net.get(name, ()))]


def recorded(net: pandapowerNet, et: str, replaced_by: str = "") -> list[Row]:
    if TABLE not in net:
        return []
    table = net[TABLE].reindex(columns=["et", "replaced_by", *Row._fields])
    return [
        Row(_text(name), bus, _text(inputs))
        for own, new, name, bus, inputs in table.to_numpy(object).tolist()
        if own == et and _text(new) == replaced_by
    ]


def losses(net: pandapowerNet) -> list[Loss]:
    table = net.get(TABLE)
    if table is None or "et" not in table or "replaced_by" not in table:
        return []
    pairs = Counter(
        zip(table["et"].tolist(), map(_text, table["replaced_by"].tolist()), strict=True)
    )
    found: list[Loss] = []
    for was, ets in REPLACED_BY.items():
        for et in ets:
            earlier = recorded(net, was, et) if pairs[was, et] else []
            gained = len(net[et]) - pairs[et, ""]
            if earlier:
                found += _matched(net, was, et, earlier, len(net[et]))
            if gained > 0 and len(net[was]) < pairs[was, ""]:
                found += _matched(net, was, et, _gone(net, was), gained)
    return found


def rows_of(net: pandapowerNet, et: str) -> list[Row]:
    table = net[et]
    if not len(table):
        return []
    held = {
        column: _holds(table[column], column)
        for column in table.columns
        if column in MARKET_COLUMNS or str(column).endswith("_series")
    }
    if et == "gen" and "min_p_mw" in table:  # a gen may stop by default, and no other unit may
        held["committable"] = held.get("committable", False) | (_numbers(table["min_p_mw"]) > 0)
    if et in ("line", "impedance"):
        percent = table.get("max_loading_percent", pd.Series(et == "impedance", table.index))
        held["max_loading_percent"] = _numbers(percent) > 0
    if "scaling" in table:
        held["scaling"] = _holds(table["scaling"], "scaling")
    if "max_i_ka_series" in held:
        held[CIRCUITS] = held["max_i_ka_series"] & (_numbers(table["parallel"]) > 1)
    inputs = np.full(len(table), "", object)
    for column, holds in held.items():
        inputs[holds] += f",{column}"
    costs = net.poly_cost
    if len(costs) and "cp1_eur_per_mw" in costs and "from_bus" not in table:
        rows = zip(costs["et"], costs["element"], _numbers(costs["cp1_eur_per_mw"]), strict=True)
        prices = {at: f",{_PRICE}{price:g}" for own, at, price in rows if own == et and price}
        inputs += np.array([prices.get(element, "") for element in table.index.tolist()], object)
    buses = table["from_bus" if "from_bus" in table else "bus"].tolist()
    # Replacing a branch does not keep its name.
    names = [None] * len(table) if "from_bus" in table or "name" not in table else table["name"]
    return [
        Row(_text(name), bus, own[1:]) for name, bus, own in zip(names, buses, inputs, strict=True)
    ]


def _gone(net: pandapowerNet, et: str) -> list[Row]:
    """The recorded rows that the table may lack now. Buses may have been renumbered."""
    before = recorded(net, et)
    missing = Counter((row.name, row.inputs) for row in before)
    missing -= Counter((row.name, row.inputs) for row in rows_of(net, et))
    # A column that is younger than the record may have had a value in any row.
    known = {column for row in before for column in row.inputs.split(",")}
    young = [own for own in net[et] if own in MARKET_COLUMNS and own not in known]
    young = [own for own in young if net[et][own].isna().all() or _holds(net[et][own], own).any()]
    return [
        row._replace(inputs=",".join([row.inputs, *young]).strip(","))
        for row in before
        if (row.name, row.inputs) in missing
    ]


def _matched(net: pandapowerNet, was: str, et: str, gone: list[Row], last: int) -> Iterator[Loss]:
    """Among the `last` rows of the table, since pandapower appends the new ones in order."""
    new = dict(list(zip(net[et].index.tolist(), rows_of(net, et), strict=True))[::-1][:last])
    prices = {own for row in gone for own in _words(row) if own.startswith(_PRICE)}
    for old in reversed(gone):
        for element, row in new.items():
            if row.name == old.name and (old.name or row.bus == old.bus):
                del new[element]
                lacks = _lacking(old, row)
                if et == "impedance" and "max_loading_percent" not in net[et]:  # it keeps sn_mva
                    lacks += {"max_loading_percent"} & set(_words(old))
                # The tools hand out cost rows in the cost table's order, and keep their sign.
                turned = "sgen" in (was, et) and not {was, et} & {"gen", "ext_grid"}
                for price in prices.intersection(_words(row)):
                    if turned or price not in _words(old):
                        lacks.append(WRONG + price)
                if lacks:
                    yield Loss(was, et, element, row._replace(inputs=",".join(lacks)))
                break


def _lacking(old: Row, new: Row) -> list[str]:
    has, lacks = _words(new), []
    for word in _words(old):
        if word.startswith(WRONG):
            lacking = word.removeprefix(WRONG) in has
        else:
            lacking = word not in (*has, CIRCUITS) and not word.startswith(_PRICE)
        if lacking:
            lacks.append(word)
    return lacks


def _words(row: Row) -> list[str]:
    return row.inputs.split(",") if row.inputs else []


def _holds(cells: pd.Series, column: str) -> np.ndarray:
    values = cells.to_numpy()
    holds = ~pd.isna(values)
    if column != "committable":  # its default depends on the table
        holds[holds] = values[holds] != NEUTRAL.get(column, "")
    return holds


def _numbers(cells: pd.Series) -> np.ndarray:
    return pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    return "" if cell is None or pd.isna(cell) is True else label_text(cell)
