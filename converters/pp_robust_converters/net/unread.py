"""The inputs that were given, less those that the market used.

Every input of the schema is unread until a reader records its use, so none can be forgotten.
pandapower's own columns keep pandapower's rules, and count only if they have a profile.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Flags
from pp_robust_converters.errors import listing
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.schema import (
    BRANCH_TABLES,
    ELEMENT_TABLES,
    MARKET_COLUMNS,
    MARKET_TABLES,
    NEUTRAL,
    POWER_FLOW_COLUMNS,
    TAKEN_BY,
)

_COSTS = ("poly_cost", "pwl_cost")
_ANOTHER_MARKET = "Clear that market, or {}."
# For inputs that no reader of this market looks at. "{names}" stands for the inputs.
_TABLE_ADVICE = {
    "market_bid": "Only the security market reads the transactions and reserve bids in {names}. "
    + _ANOTHER_MARKET.format("set their in_service to False"),
    "market_set": "Only the real-time market reads {names}. "
    + _ANOTHER_MARKET.format("call drop_uncertainty_limits"),
    "market_ellipsoid": "Only the worst-case market reads {names}; the others take no more than "
    "the intervals around them. " + _ANOTHER_MARKET.format("delete the table"),
    "market_contingency": "This market reads {names} only if asked. Give line_security=True, or "
    "set its in_service to False.",
    "market_reserve_type": "Only the security market reads {names}. "
    + _ANOTHER_MARKET.format("delete the table"),
}
_SECURITY_ADVICE = "Only the security market reads {names}. " + _ANOTHER_MARKET.format(
    "empty the cells"
)


class Unread(NamedTuple):
    """One column of one row, or a whole `ROW`."""

    et: str
    column: str
    element: int
    profile: bool
    advice: str


def find_unread(tables: Tables) -> list[Unread]:
    found: list[Unread] = []
    for et in (*ELEMENT_TABLES, *_COSTS, *MARKET_TABLES):
        if len(tables.net.get(et, ())):
            rows = tables.live(et)
            if et in (*_COSTS, *MARKET_TABLES):
                found += _unread(tables, rows, ROW)
                rows = rows.where(tables.usage.used(et, ROW, rows.index))
            elif et in BRANCH_TABLES:  # not those behind an open switch
                rows = rows.where(tables.usage.used(et, "max_loading_percent", rows.index))
            for column in _inputs(tables, rows):
                found += _unread(tables, rows, column)
    return found


def unread_in_both(first: Tables, second: Tables) -> list[Unread]:
    """For two stages of one study: what one leaves unread, and the other does not take either."""
    early, late = find_unread(first), find_unread(second)
    told = _less_taken(early, first, second, or_waived=False)
    places = {own[:3] for own in told}
    late = _less_taken(late, second, first, or_waived=True)
    return told + [own for own in late if own[:3] not in places]


def outage_notes(net: pandapowerNet) -> list[str]:
    """On the outages that the net's horizon cannot use. Raises for one that it cannot place."""
    if not len(net.get("market_outage", ())):
        return []
    tables = Tables(net)
    return describe(list(_unread(tables, tables.live("market_outage"), ROW)))


def describe(unread: Sequence[Unread]) -> list[str]:
    """A sentence for each table and advice."""
    groups: dict[tuple[str, str], list[Unread]] = {}
    for own in unread:
        groups.setdefault((own.et, own.advice), []).append(own)
    sentences = []
    for (et, advice), group in groups.items():
        names = list(dict.fromkeys(map(_name, group)))
        joined = listing(names, len(names))
        if "{names}" in advice:
            sentences.append(advice.format(names=joined))
            continue
        rows = listing(sorted({own.element for own in group}))
        whose = et if et in ELEMENT_TABLES else "row"
        verb = "is" if len(names) == 1 else "are"
        joined = joined.replace("the", "The", 1) if group[0].profile else joined
        sentences.append(f"{joined} {verb} not read for {whose} {rows}. {advice}")
    return sentences


def _name(unread: Unread) -> str:
    name = f"net.{unread.et}" if unread.column == ROW else f"net.{unread.et}.{unread.column}"
    return f"the profile of {name}" if unread.profile else name


def _inputs(tables: Tables, rows: Elements) -> list[str]:
    """The columns of this table that the market must account for."""
    columns = [column for column in rows.table if column in MARKET_COLUMNS]
    if rows.et in ("gen", "sgen", "load", "storage"):
        columns.append("scaling")
    if rows.et not in _COSTS:
        columns += [column for et, column in tables.profiles.frames if et == rows.et]
    return [column for column in dict.fromkeys(columns) if column not in POWER_FLOW_COLUMNS]


def _unread(tables: Tables, rows: Elements, column: str) -> Iterator[Unread]:
    et, usage = rows.et, tables.usage
    left = ~usage.used(et, column, rows.index)
    if left.any():
        left &= _stated(tables, rows, column) & ~usage.waived(et, column, rows.index)
    if not left.any():
        return
    rows = rows.where(left)
    frame = tables.profiles.frames.get((et, column))
    varies = np.isin(rows.index, [] if frame is None else frame.columns)
    given = usage.advice(et, column, rows.index)
    for element, profile, advice, usual in zip(
        rows.index.tolist(), varies.tolist(), given, _usual_advice(rows, column), strict=True
    ):
        yield Unread(et, column, element, profile, advice or usual)


def _stated(tables: Tables, rows: Elements, column: str) -> Flags:
    """Whether a row's value says more than an empty cell would."""
    if column == ROW:
        return np.ones(len(rows), bool)
    values = rows.peek(column, strict=False)
    stated = (~np.isnan(values) & (values != NEUTRAL.get(column, np.nan))).any(axis=0)
    if column in MARKET_COLUMNS or column == "scaling":
        return stated
    return stated & np.isin(rows.index, tables.profiles.frames[rows.et, column].columns)


def _usual_advice(rows: Elements, column: str) -> list[str]:
    """For each row, why such an input goes unread, where its reader has not said."""
    et = rows.et
    if column == ROW:
        return [_TABLE_ADVICE.get(et, "Drop those rows.")] * len(rows)
    if column in TAKEN_BY and et not in TAKEN_BY[column]:
        takers = ", net.".join(TAKEN_BY[column])
        return [f"Only net.{takers} take that column. Move it there."] * len(rows)
    if column == "service_security":
        return [_SECURITY_ADVICE] * len(rows)
    fixed = (
        "What is not controllable keeps p_mw * scaling. Set controllable to True"
        f"{' or call set_curtailable' if et == 'sgen' else ''}, or remove the input."
    )
    if column in ("p_mw", "scaling"):
        chosen = (
            f"The market chooses the power of a controllable {et} between min_p_mw and max_p_mw. "
            f"{'Call set_curtailable, change' if et == 'sgen' else 'Change'} those limits, or set "
            "controllable to False."
        )
    elif column.startswith("outage_"):
        chosen = _SECURITY_ADVICE
    else:
        chosen = "This market has no use for it. Remove it."
    if et not in ("gen", "sgen", "load", "storage"):
        return [chosen] * len(rows)
    return [chosen if free else fixed for free in controllable(rows)]


def _less_taken(unread: list[Unread], own: Tables, other: Tables, or_waived: bool) -> list[Unread]:
    """Without what the other stage takes. It must have the same value there, on average."""
    taken = set()
    for et, column in {one[:2] for one in unread}:
        rows = np.intersect1d(own.all(et).index, other.all(et).index)
        same = other.usage.used(et, column, rows)
        if or_waived:
            same |= other.usage.waived(et, column, rows)
        if column != ROW:
            here, there = (
                pd.Series(one.all(et).peek(column, strict=False).mean(axis=0), one.all(et).index)[
                    rows
                ]
                for one in (own, other)
            )
            same &= np.isclose(here, there)
        taken |= {(et, column, element) for element in rows[same].tolist()}
    return [one for one in unread if one[:3] not in taken]
