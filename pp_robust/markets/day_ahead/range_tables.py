"""What a multistage result adds to the tables and to the settlement."""

from dataclasses import replace

import numpy as np

from pp_robust.markets.day_ahead.ranges import Ranges, next_to_switches, ramp_slack
from pp_robust.outcome import Clearing, Prices
from pp_robust_converters.arrays import Floats


def with_ranges(clearing: Clearing, ranges: Ranges, shares: Floats, duals: Floats) -> Clearing:
    """`duals` are those of the ramps, up and down, per MWh."""
    market, dispatch, details = ranges.market, clearing.dispatch, clearing.details
    on, p = dispatch.on, dispatch.p
    reserves = np.array([dispatch.reserve_up, dispatch.reserve_down])
    scheduled = ramp_slack(market, on, p, np.zeros(reserves.shape))
    limited = np.isfinite(scheduled) & (ranges.rows >= 0)
    left = ramp_slack(market, on, p, reserves, ranges.spared(shares))
    held = np.where(limited, scheduled, 0.0) - np.where(limited, left, 0.0)

    up, down = ranges.free(reserves, shares)
    switches = np.isfinite(next_to_switches(market, dispatch.start, dispatch.stop, p)).any(axis=0)
    tied = (ranges.ramped | switches) & (on > 0) | (market.units.et == "storage")
    producer = market.units.producer
    columns = {
        "range_min_mw": np.where(tied, p - np.where(producer, down, up), np.nan),
        "range_max_mw": np.where(tied, p + np.where(producer, up, down), np.nan),
        "participation": shares,
    }
    for way, mw, price in zip(("up", "down"), held, np.where(limited, duals, 0.0), strict=True):
        columns |= {f"held_ramp_{way}_mw": mw.clip(0), f"ramp_{way}_price": price.clip(0) + 0.0}
    source = {"followed": 0 * market.sources.above + ranges.followed.sources}
    details = replace(details, unit=details.unit | columns, source=details.source | source)
    return replace(clearing, details=details)


def participation_price(ranges: Ranges, prices: Prices) -> Floats:
    """Periods by units, per hour: the reserve credit that a whole share forgoes."""
    price, node = np.zeros(ranges.participation.shape), ranges.market.units.node
    for point in prices.worst_points:
        t = point.period
        price[t] += ranges.followed.withheld(t, point.node_price[node], point.deviation)
    return price
