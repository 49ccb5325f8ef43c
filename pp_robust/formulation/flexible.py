"""The reserve of storages and loads. Their power is what they draw, so up means less of it."""

from dataclasses import replace

import numpy as np

from pp_robust.formulation.output import Output
from pp_robust.solving.program import Program
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model import Flexible, MarketModel


def add_flexible_reserve(
    program: Program, market: MarketModel, output: Output, energy: Objects, up: bool, down: bool
) -> Output:
    """p_min <= p - up and p + down <= p_max. Returns the output with these reserves in it."""
    flexible, units = market.flexible, market.units
    if flexible is None:
        return output
    moves = units.p_max > units.p_min
    holds_up, holds_down = moves & up & (flexible.up > 0), moves & down & (flexible.down > 0)
    less = program.variables("flexible_up", 0.0, flexible.up, holds_up)
    more = program.variables("flexible_down", 0.0, flexible.down, holds_down)
    at = np.nonzero(holds_up & np.isfinite(units.p_min))
    program.at_least("least_drawn", at, output.p[at] - less[at], units.p_min[at])
    at = np.nonzero(holds_down & np.isfinite(units.p_max))
    program.at_most("most_drawn", at, output.p[at] + more[at], units.p_max[at])

    store, hours = market.storage, market.hours
    p, drawn, taken = (grid[:, store.unit] for grid in (output.p, less, more))
    if flexible.sustained:
        # Whichever way it runs, a MWh at the bus moves the level by at most 1 / discharging.
        step = hours / store.discharge_efficiency
        emptiest, fullest = energy - (step * drawn).cumsum(0), energy + (step * taken).cumsum(0)
        calls = [own[:, store.unit].cumsum(axis=0) > 0 for own in (holds_up, holds_down)]
    else:
        # A call upward ends any spill, and one downward may spill all inflow.
        before = store.retention * store.before(energy)
        emptiest = before + hours * store.inflow + hours / store.discharge_efficiency * (p - drawn)
        fullest = before + hours * store.charge_efficiency * (p + taken)
        calls = [own[:, store.unit] for own in (holds_up, holds_down)]
        # Where it may have to charge to keep its least level, it must go on doing so.
        sinks = store.retention * store.before(store.lowest) + hours * store.inflow < store.lowest
        at = np.nonzero(calls[0] & store.lossy & sinks)
        charged = before[at] + (hours * store.charge_efficiency)[at] * (p[at] - drawn[at])
        program.at_least("reserve_charge", at, charged, (store.lowest - hours * store.inflow)[at])
    at = np.nonzero(calls[0])
    program.at_least("reserve_energy", at, emptiest[at], store.lowest[at])
    at = np.nonzero(calls[1])
    program.at_most("reserve_headroom", at, fullest[at], store.highest[at])
    return replace(
        output, up=np.where(holds_up, less, output.up), down=np.where(holds_down, more, output.down)
    )


def with_storage_rule(market: MarketModel, rule: str) -> MarketModel:
    """The market in which storage offers what the option `storage_reserve` and its limits allow."""
    if market.flexible is None:
        return market
    store, barred = market.storage, (market.units.et == "storage") & (rule == "none")
    barred[store.unit] |= store.rigid
    up, down = (np.where(barred, 0.0, own) for own in (market.flexible.up, market.flexible.down))
    if rule == "period":
        # The row for headroom counts at the charging efficiency, which a forced discharge lacks.
        shrinks = store.lossy & (store.retention * store.before(store.highest) > store.highest)
        down[:, store.unit] = np.where(shrinks, 0.0, down[:, store.unit])
    flexible = Flexible(up, down, sustained=rule == "horizon")
    products = market.products and market.products.without(barred)
    return replace(market, flexible=flexible, products=products)


def flexible_reach(market: MarketModel, p: Floats, energy: Floats) -> Floats:
    """How far each can move up and down for one whole period, from a given schedule."""
    flexible, units, store = market.flexible, market.units, market.storage
    if flexible is None:
        return np.zeros((2, *p.shape))
    low, high = units.p_min.copy(), units.p_max.copy()
    before = store.retention * store.before(energy)
    spare = (before - store.lowest) / market.hours + store.inflow
    most_out = np.minimum(spare * store.discharge_efficiency, spare / store.charge_efficiency)
    most_in = (store.highest - before) / store.charge_efficiency / market.hours
    low[:, store.unit] = np.maximum(low[:, store.unit], -most_out)
    high[:, store.unit] = np.minimum(high[:, store.unit], most_in)
    return np.array([np.minimum(p - low, flexible.up), np.minimum(high - p, flexible.down)]).clip(0)
