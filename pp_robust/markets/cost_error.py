"""How far chords in place of quadratic costs can move a market's cost.

A chord of width w lies above q p^2 by at most q w^2 / 4. Summed over every unit that may run, that
bounds the difference in the cost of any schedule, and so in the optimum.
"""

from dataclasses import replace

import numpy as np

from pp_robust.options import Options
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.chords import as_chords, chord_widths

MOST_ERROR = 0.005  # of the cost


def with_chords(market: MarketModel, options: Options) -> tuple[MarketModel, float]:
    """From a market with exact quadratics: the one to clear first, and the bound on its error.

    Unless the user chose the segments, chords that are sure to be too coarse are never tried.
    """
    one_dispatch = market.periods == 1 and not market.commitment.committable.any()
    if options.cost_segments == "exact" or one_dispatch:
        return market, 0.0
    if not chord_widths(market.costs, market.units, options.segments).any():
        return market, 0.0
    cut = replace(market, costs=as_chords(market.costs, market.units, options.segments))
    error = _error_bound(market, options)
    if too_coarse(error, _most_cost(cut, options), options):
        return market, 0.0
    return cut, error


def too_coarse(error: float, cost: float, options: Options) -> bool:
    """Whether the exact quadratics must take over."""
    return options.cost_segments is None and error > MOST_ERROR * abs(cost)


def error_notes(error: float, cost: float, options: Options) -> dict[str, str]:
    """The warning for chords that stayed though they are too coarse, under its subject."""
    if error <= MOST_ERROR * abs(cost):
        return {}
    advice = "Leave cost_segments out, or set it to 'exact'."
    if options.cost_segments is None:
        advice = "The deadline came before they were refined: raise time_limit_s."
    return {
        "cost_segments": f"With cost_segments={options.segments} chords for each quadratic, the "
        f"cost of {cost:,.2f} may be off by up to {error:,.2f}, and the prices are as coarse. "
        f"{advice}"
    }


def _error_bound(market: MarketModel, options: Options) -> float:
    units = market.units
    width = chord_widths(market.costs, units, options.segments)
    low = np.where(width > 0, units.p_min, 0.0)
    into_chord = np.clip(_most_power(market, options) - low, 0.0, width / 2)
    error = into_chord * (width - into_chord)
    if options.market == "worst_case":
        # Curtailable wind may pass its forecast, where the last chord goes on below the curve.
        for unit, more in zip(market.source_units, market.sources.below.T, strict=True):
            if unit >= 0:
                beyond = (width[:, unit] > 0) * more * (width[:, unit] + more)
                error[:, unit] = np.maximum(error[:, unit], beyond)
    return float(market.hours * np.sum(market.costs.quadratic * error * _may_run(market)))


def _may_run(market: MarketModel) -> Flags:
    """On its cost curve, that is."""
    runs = market.commitment.committed
    if market.security is None:
        return runs
    bids = market.security.bids
    return runs & ~np.isin(np.arange(len(market.units)), bids.unit[bids.kind == "generation"])


def _most_power(market: MarketModel, options: Options) -> Floats:
    """A producer makes no more than everything else can take, whatever its limit says."""
    units, sources = market.units, market.sources
    if options.market == "security" or options.losses:  # bids and losses take power too
        return units.p_max
    share = units.sign + units.far_share
    taken = np.where(share > 0, -units.p_min, units.p_max).clip(0)
    total = market.demands.mw.clip(0).sum(axis=1) + taken[:, share != 0] @ np.abs(share[share != 0])
    if options.market == "worst_case":
        total += (sources.above + sources.below).sum(axis=1)
    return np.where(units.producer, np.minimum(units.p_max, total[:, None]), units.p_max)


def _most_cost(market: MarketModel, options: Options) -> float:
    """What the units that have limits can cost or earn at the very most."""
    units, timing = market.units, market.commitment
    ends = np.array([units.p_min, np.maximum(units.p_min, _most_power(market, options))])
    ends[np.isinf(ends)] = 0.0
    running = np.max([np.abs(market.costs.per_hour(end)) for end in ends], axis=0)
    switching = np.abs([timing.startup_cost, timing.shutdown_cost, *timing.tier_cost]).sum()
    return float(market.hours * running.sum() + market.periods * switching)
