"""Tables I to III of Ye, Ge, Shahidehpour and Li, "Uncertainty Marginal Price, Transmission
Reserve, and Day-Ahead Market Clearing with Robust Unit Commitment"."""

import pandapower as pp
import pandas as pd

from pp_robust.cases._grid import grid
from pp_robust.options import set_options
from pp_robust_converters.store.confirmed import SWITCHING_RAMPS, confirm
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.rows import create_row

_UNITS = {
    "min_p_mw": [100.0, 10.0, 10.0],
    "max_p_mw": [220.0, 100.0, 20.0],
    "initial_p_mw": [120.0, 50.0, 0.0],
    "ramp_up_mw_per_h": [24.0, 12.0, 5.0],
    "ramp_down_mw_per_h": [24.0, 12.0, 5.0],
    "startup_cost": [180.0, 360.0, 60.0],
    "shutdown_cost": [50.0, 40.0, 0.0],
    "min_up_h": [4.0, 3.0, 1.0],
    "min_down_h": [4.0, 2.0, 1.0],
    "initial_status_h": [4.0, 3.0, -2.0],
}
_UNIT_BUSES = [0, 1, 5]
_COSTS = [(176.9, 13.5, 0.004), (129.9, 32.6, 0.001), (137.4, 17.6, 0.005)]
# From, to, reactance in per unit, MW.
_LINES = [
    (0, 1, 0.17, 200), (0, 3, 0.258, 100), (1, 3, 0.197, 100), (4, 5, 0.14, 100),
    (2, 5, 0.018, 100), (1, 2, 0.037, 200), (3, 4, 0.037, 200),
]  # fmt: skip
_LOAD_SHARES = {2: 0.2, 3: 0.4, 4: 0.4}
_LOAD = [
    175.19, 165.15, 158.67, 154.73, 155.06, 160.48, 173.39, 177.6, 186.81, 206.96, 228.61, 236.1,
    242.18, 243.6, 248.86, 255.79, 256.0, 246.74, 245.97, 237.35, 237.31, 232.67, 195.93, 195.6,
]  # fmt: skip
_UNCERTAIN_AT_FIRST_BUS = [
    1.09, 2.06, 2.98, 3.87, 4.85, 6.02, 7.59, 8.88, 10.51, 12.94, 15.72, 17.71,
    19.68, 21.32, 23.33, 25.58, 27.2, 27.76, 29.21, 29.67, 31.15, 31.99, 28.16, 29.34,
]  # fmt: skip
_UNCERTAIN_AT_THIRD_BUS = [
    0.29, 0.55, 0.79, 1.03, 1.29, 1.6, 2.02, 2.37, 2.8, 3.45, 4.19, 4.72,
    5.25, 5.68, 6.22, 6.82, 7.25, 7.4, 7.79, 7.91, 8.31, 8.53, 7.51, 7.82,
]  # fmt: skip


def six_bus() -> pp.pandapowerNet:
    """The six-bus, three-unit, 24-hour system of the day-ahead market.

    The paper's bus 1 is bus 0, and its hour 21 is period 20. Load 3 draws nothing, and carries the
    uncertainty at bus 0. The paper gives no voltage level, resistance or reactive power.
    """
    net = grid("six_bus", 6, _LINES)
    for unit, (bus, (constant, linear, square)) in enumerate(zip(_UNIT_BUSES, _COSTS, strict=True)):
        p_mw = _UNITS["initial_p_mw"][unit]
        create_row(net, "gen", bus, p_mw, name=f"G{unit + 1}", slack=unit == 0, controllable=True)
        pp.create_poly_cost(net, unit, "gen", linear, cp0_eur=constant, cp2_eur_per_mw2=square)
    # Not a bool column, beside which pandapower would refuse to create more gens.
    net.gen = net.gen.assign(committable=pd.Series(True, net.gen.index, object), **_UNITS)
    confirm(net.gen, SWITCHING_RAMPS)

    load = pd.DataFrame([[mw * share for share in _LOAD_SHARES.values()] for mw in _LOAD])
    for index, bus in enumerate(_LOAD_SHARES):
        create_row(net, "load", bus, load.at[0, index], name=f"Load at bus {bus + 1}")
    create_row(net, "load", 0, 0.0, name="Uncertainty at bus 1")
    set_profile(net, "load", "p_mw", load)
    uncertainty = pd.DataFrame({0: _UNCERTAIN_AT_THIRD_BUS, 3: _UNCERTAIN_AT_FIRST_BUS})
    set_profile(net, "load", "uncertainty_mw", uncertainty)
    set_options(net, market="day_ahead", budget=2, mip_gap=0)
    return net
