"""Heat rates and start-up heat as money."""

import numpy as np
import pandapower as pp

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.readers.rts_gmlc.source import SourceTable

_PRICE = "Fuel Price $/MMBTU"


def add_fuel_costs(net: pp.pandapowerNet, gens: Ints, units: SourceTable) -> None:
    """The curve starts at the average heat rate of its first point, then follows the increments."""
    # BTU per kWh is a thousandth of a million BTU per MWh.
    price, upkeep = units.number(_PRICE) / 1000, units.number("VOM", 0.0)
    outputs, slopes = [units.number("Output_pct_0"), units.number("Output_pct_1")], []
    while units.has(column := f"Output_pct_{len(outputs)}"):
        outputs.append(units.number(column, np.nan))
    for point in range(1, len(outputs)):
        rate, unused = np.full(len(units), np.nan), np.isnan(outputs[point])
        rate[~unused] = units.where(~unused).number(f"HR_incr_{point}")
        rises = unused | (outputs[point] >= outputs[point - 1])
        units.require(rises, f"Output_pct_{point}", "Give no less than the point before it.")
        slopes.append(price * rate + upkeep)
    mw = np.array(outputs) * units.number("PMax MW")
    segments = np.stack([mw[:-1], mw[1:], np.array(slopes)], axis=-1)
    for at, gen in enumerate(gens):
        points = segments[:, at][~np.isnan(mw[1:, at])]
        pp.create_pwl_cost(net, gen, "gen", points.tolist(), check=False)
    average = price * units.number("HR_avg_0") + upkeep
    net.pwl_cost["cp0_eur"] = (average - slopes[0]) * mw[0]


def startup_costs(units: SourceTable) -> dict[str, Floats]:
    """Hot, warm and cold starts, less those that the minimum rest or a colder start rules out."""
    price, fixed = units.number(_PRICE), units.number("Non Fuel Start Cost $", 0.0)
    states = ("Hot", "Warm", "Cold")
    hot, warm, cold = (price * units.number(f"Start Heat {s} MBTU") + fixed for s in states)
    rest = units.number("Min Down Time Hr")
    hot_h, warm_h, cold_h = (np.maximum(units.number(f"Start Time {s} Hr"), rest) for s in states)
    can_be_warm = warm_h < cold_h
    can_be_hot = hot_h < np.minimum(warm_h, cold_h)
    warm_tier, cold_tier = can_be_hot & can_be_warm, can_be_hot | can_be_warm
    return {
        "startup_cost": np.select([can_be_hot, can_be_warm], [hot, warm], cold),
        "warm_startup_cost": np.where(warm_tier, warm, np.nan),
        "warm_after_h": np.where(warm_tier, warm_h, np.nan),
        "cold_startup_cost": np.where(cold_tier, cold, np.nan),
        "cold_after_h": np.where(cold_tier, cold_h, np.nan),
    }
