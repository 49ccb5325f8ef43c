"""The random markets, made fit for the worst-case market."""

import numpy as np

from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from pp_robust_converters.store.profiles import read_profiles
from tests.verification.random_grids import Dice
from tests.verification.random_nets import random_market


def random_worst_case(seed):
    """A net, often with ellipsoids that leave the forecast out, and its options."""
    (net, options), dice = random_market(seed), Dice(seed + 1)
    if "market_reserve" in net:
        net.market_reserve["in_service"] = False
    options.pop("budget", None)
    options |= dice.some(
        0.35,
        budget=dice.pick(0, 1, 2),
        wind_budget=dice.pick(0, 1, 3),
        ramp_limits=dice.pick("separate", "none"),
        reserve_cost=False,
    )
    et = dice.pick("load", "sgen", "sgen")
    limited = net[et].filter(regex="ramp|reserve|committable|initial").notna().any(axis=1)
    bid = net[et]["controllable"].eq(True) & (et == "load") if "controllable" in net[et] else False
    unbounded = net[et].reindex(columns=["min_p_mw", "max_p_mw"]).count(axis=1) == 1
    tied = net[et].index[~(limited | bid | unbounded)][-2:] if dice.chance(0.6) else []
    if len(tied):
        _tie(net, dice, et, list(tied))
    return net, {"market": "worst_case", **options}


def _tie(net, dice, et, elements):
    others = [column for column in net[et] if column.startswith("uncertainty")]
    net[et].loc[elements, others] = np.nan
    net[et].loc[elements, "uncertainty_mw"] = 3.0
    periods = read_profiles(net).periods
    window, centre = min(2, periods), dice.pick(0, 1.5, -1.5)
    period, source = np.divmod(np.arange(window * len(elements)), len(elements))
    spread = dice.rng.normal(size=(len(period), len(period) + 1))
    axes = np.linalg.cholesky(spread @ spread.T + np.eye(len(period)))
    ellipsoids = [
        Ellipsoid(period + first, source, np.full(len(period), centre), axes)
        for first in range(periods - window + 1)
    ]
    write_ellipsoids(net, et, elements, ellipsoids)
