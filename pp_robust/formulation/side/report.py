"""What side constraints add to a clearing: their tables and their costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.side.limits import SIDES, LimitRows
from pp_robust.formulation.side.rows import SideRows
from pp_robust.outcome import Clearing, Dispatch, Tables
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model.limits import ENERGY_LIMITS
from pp_robust_converters.per_unit import MONEY, POWER

_ROUNDING = 1e-9  # in per unit


@dataclass(frozen=True)
class Solved:
    """One dispatch: its power, its terms' `values`, and by row the `shadow_prices` and what
    deviations add, in per unit. `prefix` marks its columns, if it is the second of two."""

    p: Floats
    values: Floats
    shadow_prices: Floats
    moved: Floats | float = 0.0
    prefix: str = ""


def with_side(
    clearing: Clearing, rows: SideRows, solved: Sequence[Solved], paid: int = 0
) -> Clearing:
    """`paid` is the dispatch at which the hook's objective counts."""
    own, money = rows.side.constraints, rows.market.base.of(MONEY)
    tables: Tables = _hook_tables(rows, solved) if rows.side.hooked else {}
    costs, periods = {}, rows.market.periods
    if len(at := own.of("cost")):
        costs["hook_cost"] = np.bincount(own.when[at], solved[paid].values[at], periods) / money
    if limits := rows.side.limits:
        more, cost = _limit_tables(rows, limits, clearing.dispatch, solved)
        tables |= more | {"limit_unit": _unit_table(rows, limits, solved)}
        costs["limit_cost"] = cost / money
    details = clearing.details
    details = replace(details, tables=details.tables | tables, period=details.period | costs)
    return replace(clearing, details=details, side_cost=sum(costs.values(), np.zeros(periods)))


def _hook_tables(rows: SideRows, solved: Sequence[Solved]) -> Tables:
    """The objective is a row without bounds, whose shadow price is -1."""
    own = rows.side.constraints
    shown = own.rows_of("hook", "objective")
    kept = shown[own.row] & (own.quantity != "cost")
    lower, upper = (
        np.where(np.isinf(bound) | own.rows_of("objective"), np.nan, bound)
        for bound in (own.lower, own.upper)
    )
    totals = [np.bincount(own.row, own.coefficient * s.values * kept, len(own)) for s in solved]
    constraints = {"period": own.period, "name": own.name, "lower": lower, "value": 1.0 * totals[0]}
    constraints |= {"upper": upper, "shadow_price": np.sum([s.shadow_prices for s in solved], 0)}
    terms = {"period": own.when, "name": own.name[own.row], "quantity": own.quantity}
    terms |= {"et": own.et, "element": own.element, "coefficient": own.coefficient}
    terms["value"] = solved[0].values
    for other, total in zip(solved[1:], totals[1:], strict=True):
        constraints[f"{other.prefix}value"] = 1.0 * total
        constraints[f"{other.prefix}shadow_price"] = other.shadow_prices
        terms[f"{other.prefix}value"] = other.values
    return {
        "constraint": {name: column[shown] for name, column in constraints.items()},
        "constraint_term": {name: column[kept] for name, column in terms.items()},
    }


def _limit_tables(
    rows: SideRows, written: LimitRows, dispatch: Dispatch, solved: Sequence[Solved]
) -> tuple[Tables, Floats]:
    """The tables, and each period's cost of violations."""
    limits, market, unit = written.limits, rows.market, written.unit
    windows, terms, power = limits.windows, limits.terms, market.base.of(POWER)
    size, of_energy = written.size[windows.limit], limits.of_energy
    length = np.where(of_energy, 1.0, market.hours)
    at_starts = terms.at_starts(dispatch.start[:, unit], dispatch.stop[:, unit])
    on = dispatch.on[:, unit]
    sums = [
        limits.sums(terms.per_hour(on, power * own.p[:, unit]), at_starts, market.hours)
        for own in solved
    ]

    def by_side(values: Floats | float) -> Floats:
        return np.append(np.broadcast_to(values, len(rows.rows)), 0.0)[written.rows]

    up, down = by_side(solved[0].moved) * size * power
    highest, lowest = np.max(sums, axis=0) + up, np.min(sums, axis=0) - down
    beyond = (highest - windows.upper).clip(0) + (windows.lower - lowest).clip(0)
    soft = np.isfinite(windows.price) & (beyond > _ROUNDING * size * power)
    violation = np.where(soft, beyond, 0.0)
    cost = np.where(soft, windows.price, 0.0) * violation * length
    prices = [0.0 - by_side(own.shadow_prices) / (size * length) for own in solved]
    bounds = [np.where(np.isinf(own), np.nan, own) for own in (windows.lower, windows.upper)]
    tables: Tables = {}
    for et in dict.fromkeys(limits.et):
        first, suffix = ("energy", "mwh") if et == ENERGY_LIMITS else ("p", "mw")
        columns: dict[str, np.ndarray] = {"period": windows.end - 1}
        columns["element"] = limits.element[windows.limit]
        columns["name"] = limits.name[windows.limit]
        if et == ENERGY_LIMITS:
            columns["first_period"] = windows.start
        names = first, "lowest", "highest", "min", "max", "violation"
        amounts = sums[0], lowest, highest, *bounds, violation
        columns |= {f"{name}_{suffix}": own for name, own in zip(names, amounts, strict=True)}
        total = np.sum(prices, axis=0)
        columns |= {"shadow_price": total.sum(axis=0), "max_price": total[0], "min_price": total[1]}
        columns["cost"] = cost
        for other, value, price in zip(solved[1:], sums[1:], prices[1:], strict=True):
            columns[f"{other.prefix}{first}_{suffix}"] = value
            columns |= {f"{other.prefix}{s}_price": p for s, p in zip(SIDES, price, strict=True)}
        order = np.lexsort((windows.limit, windows.end))
        order = order[limits.et[windows.limit][order] == et]
        tables[et.removeprefix("market_")] = {name: own[order] for name, own in columns.items()}
    return tables, np.bincount(windows.end - 1, cost, market.periods).astype(float)


def _unit_table(
    rows: SideRows, written: LimitRows, solved: Sequence[Solved]
) -> dict[str, np.ndarray]:
    """What each limit takes off the worth of a unit's MWh, where that is not 0."""
    own, limits, terms = rows.side.constraints, written.limits, written.limits.terms
    names = limits.name[terms.limit]
    place = {key: at for at, key in enumerate(zip(names, written.unit.tolist(), strict=True))}
    at = own.of("p_mw")
    at = at[own.rows_of("limit", "curve")[own.row[at]]]
    keys = zip(own.name[own.row[at]], own.position[at].tolist(), strict=True)
    cell = own.when[at], np.array([place[key] for key in keys], np.int64)
    prices = np.zeros((len(solved), rows.market.periods, len(terms)))
    for price, each in zip(prices, solved, strict=True):
        worth = np.nan_to_num(each.shadow_prices[own.row[at]]) * own.coefficient[at]
        np.subtract.at(price, cell, worth / rows.market.hours)
    period, term = np.nonzero(prices.any(axis=0))
    columns = {"period": period, "name": names[term], "et": terms.et[term]}
    columns |= {"element": terms.element[term], "price": prices.sum(axis=0)[period, term]}
    for price, other in zip(prices[1:], solved[1:], strict=True):
        columns[f"{other.prefix}price"] = price[period, term]
    return columns
