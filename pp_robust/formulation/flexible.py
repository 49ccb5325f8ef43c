"""The reserve of storages and loads. Their power is what they draw, so up means less of it."""

from dataclasses import replace

import numpy as np

from pp_robust.formulation.output import Output
from pp_robust.solving.program import Program
from pp_robust_converters.arrays import Floats, Objects, shifted
from pp_robust_converters.model import MarketModel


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
        emptiest, fullest = energy - step * drawn.cumsum(0), energy + step * taken.cumsum(0)
        calls = [own[:, store.unit].cumsum(axis=0) > 0 for own in (holds_up, holds_down)]
    else:
        before = shifted(energy, 1, store.initial)
        emptiest = before + hours / store.discharge_efficiency * (p - drawn)
        fullest = before + hours * store.charge_efficiency * (p + taken)
        calls = [own[:, store.unit] for own in (holds_up, holds_down)]
    at = np.nonzero(calls[0])
    program.at_least("reserve_energy", at, emptiest[at], store.lowest[at[1]])
    at = np.nonzero(calls[1])
    program.at_most("reserve_headroom", at, fullest[at], store.highest[at[1]])
    return replace(
        output, up=np.where(holds_up, less, output.up), down=np.where(holds_down, more, output.down)
    )


def flexible_reach(market: MarketModel, p: Floats, energy: Floats) -> Floats:
    """How far each can move up and down for one whole period, from a given schedule."""
    flexible, units, store = market.flexible, market.units, market.storage
    if flexible is None:
        return np.zeros((2, *p.shape))
    low, high = units.p_min.copy(), units.p_max.copy()
    before = shifted(energy, 1, store.initial)
    most_out = (before - store.lowest) * store.discharge_efficiency / market.hours
    most_in = (store.highest - before) / store.charge_efficiency / market.hours
    low[:, store.unit] = np.maximum(low[:, store.unit], -most_out)
    high[:, store.unit] = np.minimum(high[:, store.unit], most_in)
    return np.array([np.minimum(p - low, flexible.up), np.minimum(high - p, flexible.down)]).clip(0)
