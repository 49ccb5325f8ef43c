"""An LMP as the cost of a re-dispatch: one more MW, with no more flow on any priced limit.

The LMPs are linear in the shift factors of those limits, so any such re-dispatch costs the LMP.
"""

import numpy as np
import pandas as pd

from pp_robust.results.read_back import STALE, of_units
from pp_robust.solving.threads import linprog
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.errors import InputError, MarketError
from pp_robust_converters.model import MarketModel

_INSIDE_MW = 1e-6
_COLUMNS = "et element bus p_mw change_mw marginal_cost opportunity_cost held_by contribution"


def unit_parts(
    tables: dict[str, pd.DataFrame],
    market: MarketModel,
    period: int,
    node: int,
    lmp: Floats,
    factors: Floats,
) -> pd.DataFrame:
    """`lmp` is by node, and `factors` are those of the priced limits."""
    network, run = market.network, tables["run"].iloc[0]
    providers, injection = _units(tables, market, period, lmp)
    shed = tables["load"].reindex(columns=["period", "element", "bus", "p_mw", "shed_mw"])
    shed = shed[(shed["period"] == period) & (shed[["p_mw", "shed_mw"]].min(axis=1) > _INSIDE_MW)]
    if len(shed):
        nodes = network.bus_node[pd.Index(network.buses).get_indexer(shed["bus"])]
        value = -run["shortage_price"]
        rows = shed.assign(et="load", marginal_cost=value, vagueness=0.0, held_by="shortage")
        providers = pd.concat([own for own in (providers, rows) if len(own)], ignore_index=True)
        injection = np.vstack([injection, -network.at_nodes(nodes, np.eye(len(nodes)))])
    worth = injection @ lmp
    more = worth - providers["marginal_cost"].to_numpy(float)
    size = np.abs(lmp).max() or 1.0
    linked = np.abs(more) > 1e-8 * size + providers["vagueness"].to_numpy(float)
    # Relaxed prices are another dispatch's, and say nothing of what holds a unit in this one.
    usable = ~linked | (run.get("pricing") != "relaxed")
    effect = np.vstack([network.island == np.arange(network.islands)[:, None], factors])
    change = np.zeros(len(providers))
    change[usable] = _redispatch(effect @ injection[usable].T, effect[:, node], linked[usable])
    parts = providers.assign(
        change_mw=change,
        opportunity_cost=np.where(np.abs(more) > 1e-12 * size, more, 0.0),
        contribution=change * worth,
    )
    parts["held_by"] = parts["held_by"].where(linked | (parts["held_by"] == "shortage"), None)
    parts = parts.loc[np.abs(change) > 1e-9, _COLUMNS.split()]
    parts = parts.astype({"element": "Int64", "bus": "Int64"})
    parts = parts.sort_values("contribution", key=abs, ascending=False, ignore_index=True)
    if abs(rest := lmp[node] - parts["contribution"].sum()) > 1e-8 * size:
        parts = parts.reindex(range(len(parts) + 1))
        parts.loc[len(parts) - 1, ["et", "contribution"]] = "none", rest
    return parts


def _units(
    tables: dict[str, pd.DataFrame], market: MarketModel, period: int, lmp: Floats
) -> tuple[pd.DataFrame, Floats]:
    """The units that can move both ways at one marginal cost, or one way at the price, and their
    injections by node."""
    units, costs, t = market.units, market.costs, period
    on, p, cost = (of_units(tables, market, column) for column in ("on", "p_mw", "cost"))
    start, stop = market.commitment.switches(on)
    expected = market.commitment.switching_cost(start, stop)
    expected += market.level_cost(of_units(tables, market, "energy_mwh")[:, market.storage.unit])
    if not np.allclose(cost, expected + market.running_cost(on, p), 1e-6, 1e-4):
        raise InputError(STALE)
    slope, intercept, every = costs.slope[:, t], costs.intercept[:, t], np.arange(len(units))
    left, right = (
        slope[(slope * (p[t] + step) + intercept).argmax(axis=0), every]
        for step in (-_INSIDE_MW, _INSIDE_MW)
    )
    rises, falls = units.p_max[t] - p[t] > _INSIDE_MW, p[t] - units.p_min[t] > _INSIDE_MW
    worth = units.incidence(len(lmp)).T @ lmp - 2 * costs.quadratic[t] * p[t]
    sells_more = rises & np.isclose(right, worth, 1e-9, 0)
    sells_less = falls & np.isclose(left, worth, 1e-9, 0)
    free = (on[t] > 0) & (
        (rises & falls & np.isclose(left, right, 1e-12, 0)) | sells_more | sells_less
    )
    frame = pd.DataFrame(units.columns).assign(
        p_mw=p[t],
        marginal_cost=np.where(sells_more, right, left) + 2 * costs.quadratic[t] * p[t],
        # An exact quadratic is solved to within so many MW.
        vagueness=2
        * costs.quadratic[t]
        * (2e-3 * min(np.abs(p[t]).max(), 1) + 4e-6 * np.abs(p[t])),
        held_by=_holds(tables, market, t, p, start + stop),
    )
    injection = units.incidence(len(lmp)).T.tocsr()[np.flatnonzero(free)].toarray()
    return frame[free].reset_index(drop=True), injection


def _holds(
    tables: dict[str, pd.DataFrame], market: MarketModel, t: int, p: Floats, change: Floats
) -> list[str | None]:
    """The limits that a unit has reached, which a move of its power would press on."""
    units, ramps = market.units, market.ramps
    up, down = (of_units(tables, market, f"reserve_{way}_mw")[t] for way in ("up", "down"))
    more, less = np.where(units.producer, up, down), np.where(units.producer, down, up)
    full = np.fmin(units.p_max[t] - p[t] - more, p[t] - units.p_min[t] - less) < _INSIDE_MW
    rise = p - shifted(p, 1, ramps.initial_p)
    rise_with_reserve = (
        rise + np.where(np.arange(len(p))[:, None] == t, up, 0) * ramps.reserve_shares_ramp
    )
    headroom = np.fmin(ramps.up - np.fmax(rise, rise_with_reserve), ramps.down + rise)
    ramping = ((headroom < _INSIDE_MW) | (change != 0))[t : t + 2].any(axis=0)
    terms = tables.get("constraint_term", pd.DataFrame(columns=["period", "et", "element"]))
    terms = terms[terms["period"] == t] if len(terms) else terms
    named = set(zip(terms.get("et", ()), terms.get("element", ()), strict=True))
    causes: dict[str, Flags] = {
        "reserve": full,
        "ramp": ramping,
        "energy": units.et == "storage",
        "hook": np.array([units.key(at) in named for at in range(len(units))], bool),
    }
    return [
        ", ".join(name for name, holds in causes.items() if holds[at]) or None
        for at in range(len(units))
    ]


def _redispatch(effect: Floats, wanted: Floats, linked: Flags) -> Floats:
    """The least movement, first of units that nothing else holds. It may fall short."""
    matrix = np.hstack([effect, np.eye(len(wanted))])
    dislike = np.r_[np.where(linked, 1e3, 1.0), np.full(len(wanted), 1e7)]
    solved = linprog(np.tile(dislike, 2), A_eq=np.hstack([matrix, -matrix]), b_eq=wanted)
    if not solved.success:
        raise MarketError(f"HiGHS could not find the marginal units: {solved.message}")
    return np.subtract(*solved.x.reshape(2, -1))[: len(linked)]
