"""The units in an order of their own, so that a tie falls the same way however the net lists them.

A solver breaks ties by position. Here position follows from a unit's name, bus and data.
"""

import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from pp_robust.markets.unit_fields import BY_STORE, BY_UNIT, POSITIONS, role_of, table_is_by_unit
from pp_robust.outcome import Clearing
from pp_robust.settlement.ledger import Entry
from pp_robust_converters.arrays import Ints, Objects
from pp_robust_converters.model import Labels, MarketModel
from pp_robust_converters.model.network import Network


def unit_order(market: MarketModel) -> Ints:
    """Within each table: by name, then by bus, then by data. Units that bid stay last."""
    units = market.units
    parts = units, market.costs, market.commitment, market.ramps
    data = [getattr(own, field.name) for own in parts for field in fields(own)]
    data = [own for own in data[len(fields(Labels)) :] if own is not units.far_node]
    rows = np.nan_to_num(np.vstack([np.reshape(own, (-1, len(units))) for own in data]))
    tables = list(dict.fromkeys(units.et))

    def key(at: int) -> tuple[Any, ...]:
        # Text and whole numbers alternate, so that "G2" comes before "G10".
        name = re.split(r"(\d+)", market.unit_names.get(units.key(at), ""))
        natural = [int(own) if k % 2 else own for k, own in enumerate(name)]
        return tables.index(units.et[at]), natural, units.bus[at], rows[:, at].tolist()

    return np.array(sorted(range(len(units)), key=key), np.int64)


def reordered(market: MarketModel, order: Ints) -> MarketModel:
    """The market whose unit k is this one's unit `order[k]`."""
    return _reordered(market, order, _storage_order(market, order))


def reordered_clearing(market: MarketModel, clearing: Clearing, order: Ints) -> Clearing:
    """The same for this market's clearing."""
    clearing = _reordered(clearing, order, _storage_order(market, order))
    details, place = clearing.details, np.argsort(order)
    policy = details.policy
    if policy is not None:
        policy = _taken(policy, np.lexsort((policy.unit, policy.period)))
    tables = dict(details.tables)
    for name, own in details.tables.items():
        if own and table_is_by_unit(name, own):
            rank = _ranks(market, place, own["et"], own["element"])
            rows = np.lexsort((rank, own["period"]))
            tables[name] = {column: values[rows] for column, values in own.items()}
    columns = {name: own[:, order] for name, own in details.unit.items()}
    return replace(clearing, details=replace(details, unit=columns, policy=policy, tables=tables))


def reordered_entry(market: MarketModel, entry: Entry, order: Ints) -> Entry:
    """An entry of units only is listed in their new order."""
    rank = _ranks(market, np.argsort(order), entry.et, entry.element)
    if entry.item == "uncertainty" or (rank == len(order)).any():
        return entry
    return _taken(entry, np.argsort(rank, kind="stable"), ("et", "element", "per_hour"))


def _ranks(market: MarketModel, place: Ints, et: Objects, element: Ints) -> Ints:
    """The new place of each unit; what is no unit comes last."""
    known = {market.units.key(at): own for at, own in enumerate(place.tolist())}
    keys = zip(et.tolist(), element.tolist(), strict=True)
    return np.array([known.get(key, len(place)) for key in keys], np.int64)


def _storage_order(market: MarketModel, order: Ints) -> Ints:
    return np.argsort(np.argsort(order)[market.storage.unit])


def _reordered(part: Any, order: Ints, stores: Ints) -> Any:
    """A part of a market or of its clearing, with each field treated as unit_fields.py says."""
    if isinstance(part, list | tuple):
        return type(part)(_reordered(own, order, stores) for own in part)
    if not is_dataclass(part) or isinstance(part, type | Network):
        return part
    place, changes = np.append(np.argsort(order), -1), {}
    for name in (own.name for own in fields(part)):
        value = getattr(part, name)
        role = role_of(type(part), name, value)
        if not role:
            changes[name] = _reordered(value, order, stores)
            continue
        if POSITIONS in role:
            value = tuple(place[list(value)].tolist()) if isinstance(value, tuple) else place[value]
        if BY_UNIT in role:
            value = value[..., order]
        if BY_STORE in role:
            value = value[..., stores]
        changes[name] = value
    return replace(part, **changes)


def _taken(part: Any, order: Ints, names: tuple[str, ...] | None = None) -> Any:
    """With the last axis of these fields, or of all, in this order."""
    names = names or tuple(own.name for own in fields(part))
    return replace(part, **{name: getattr(part, name)[..., order] for name in names})
