"""Tables I to III of Ye and Li, "Deliverable Robust Ramping Products in Real-Time Markets"."""

import pandapower as pp
import pandas as pd

from pp_robust.cases._grid import grid
from pp_robust.options import set_options
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.rows import create_row

_LINES = [(0, 1, 0.1, 82), (0, 2, 0.15, 100), (1, 2, 0.1, 50)]
# Price, capacity, ramp in a quarter of an hour, initial power.
_UNITS = [(10.0, 180.0, 25.0, 120.0), (25.0, 80.0, 10.0, 10.0)]
_LOADS = {0: [80.0, 90.0, 95.0], 1: [60.0, 65.0, 72.0]}
_UNCERTAINTY = {0: [0.0, 7.5, 8.0], 1: [0.0, 3.0, 3.0]}


def three_bus() -> pp.pandapowerNet:
    """The three-bus, two-unit system of the real-time market: three periods of 15 minutes.

    The paper's bus 1 is bus 0, and its t = 1 is period 0. Loads 0 and 1 are at buses 1 and 2.
    """
    net = grid("three_bus", 3, _LINES)
    for unit, (price, capacity, ramp, initial) in enumerate(_UNITS):
        create_row(
            net,
            "gen",
            unit,
            initial,
            name=f"G{unit + 1}",
            slack=unit == 0,
            controllable=True,
            min_p_mw=0.0,
            max_p_mw=capacity,
            initial_p_mw=initial,
            ramp_up_mw_per_h=4 * ramp,
            ramp_down_mw_per_h=4 * ramp,
        )
        pp.create_poly_cost(net, unit, "gen", price)
    for load, forecast in _LOADS.items():
        create_row(net, "load", load + 1, forecast[0], name=f"L{load + 1}")
    set_profile(net, "load", "p_mw", pd.DataFrame(_LOADS))
    set_profile(net, "load", "uncertainty_mw", pd.DataFrame(_UNCERTAINTY))
    set_options(net, market="real_time", period_minutes=15)
    return net
