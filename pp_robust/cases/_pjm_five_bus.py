"""Section V-A of Zhao, Liu, Guo, Bai and Wang, "Locational Marginal Pricing Mechanism for
Uncertainty Management Based on Improved Multi-ellipsoidal Uncertainty Set"."""

import math

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.stats import chi2

from pp_robust.cases._grid import grid
from pp_robust.options import set_options
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.rows import create_row

# From, to, reactance in per unit, MW: as in MATPOWER's case5.
_LINES = [
    (0, 1, 0.0281, 400), (0, 3, 0.0304, math.inf), (0, 4, 0.0064, math.inf),
    (1, 2, 0.0108, math.inf), (2, 3, 0.0297, math.inf), (3, 4, 0.0297, 240),
]  # fmt: skip
_BUSES = "ABCDE"
# Name, bus, price, capacity, ramp, start-up cost, shut-down cost, minimum hours up and down.
_UNITS = [
    ("A", 0, 15.0, 210.0, 25.0, 360.0, 40.0, 4.0, 3.0),
    ("C", 2, 30.0, 520.0, 60.0, 500.0, 80.0, 4.0, 4.0),
    ("D", 3, 40.0, 200.0, 25.0, 300.0, 50.0, 2.0, 2.0),
    ("E", 4, 20.0, 600.0, 80.0, 550.0, 90.0, 3.0, 3.0),
]
# Bus: share of the load, and percent by which it may exceed its forecast.
_LOADS = {1: (0.3, 10.0), 2: (0.3, 5.0), 3: (0.4, 0.0)}
_LOAD = [
    530, 500, 480, 475, 485, 520, 575, 620, 650, 665, 670, 660,
    650, 645, 650, 675, 720, 775, 815, 825, 805, 760, 690, 610,
]  # fmt: skip
_WIND = [
    150, 155, 160, 158, 150, 140, 130, 118, 108, 100, 96, 95,
    98, 102, 106, 108, 106, 100, 95, 92, 96, 108, 122, 135,
]  # fmt: skip
_WIND_MW, _ERROR_SHARE, _CORRELATION, _WINDOW, _CONFIDENCE = 400.0, 0.1, 0.9, 6, 0.9


def pjm_five_bus() -> pp.pandapowerNet:
    """The five-bus, 24-hour system of the worst-case market. Buses A to E are 0 to 4.

    The paper's load and wind series are not public, so those here are synthetic, and so is the
    set of the wind farm, sgen 0.
    """
    net = grid("pjm_five_bus", 5, _LINES)
    net.bus["name"] = list(_BUSES)
    net.line["name"] = [f"{_BUSES[start]}-{_BUSES[end]}" for start, end, _, _ in _LINES]
    for name, bus, price, mw, ramp, startup, shutdown, up_h, down_h in _UNITS:
        ramps = "ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_ramp_mw", "shutdown_ramp_mw"
        gen = create_row(
            net, "gen", bus, 0.0, name=name, slack=name == "E", controllable=True, min_p_mw=0.0,
            max_p_mw=mw, startup_cost=startup, shutdown_cost=shutdown, min_up_h=up_h,
            min_down_h=down_h, **dict.fromkeys(ramps, ramp),
        )  # fmt: skip
        pp.create_poly_cost(net, gen, "gen", price)
    for bus, (share, percent) in _LOADS.items():
        create_row(
            net, "load", bus, share * _LOAD[0], name=_BUSES[bus], uncertainty_up_percent=percent
        )
    shares = [share for share, _ in _LOADS.values()]
    set_profile(net, "load", "p_mw", pd.DataFrame(np.outer(_LOAD, shares)))
    _add_wind(net)
    set_options(net, market="worst_case")
    return net


def _add_wind(net: pp.pandapowerNet) -> None:
    """Gaussian errors whose correlation fades with time, in ellipsoids of a few hours each."""
    farm = create_row(net, "sgen", 3, _WIND[0], name="Wind", sn_mva=_WIND_MW)
    reach = _ERROR_SHARE * np.array(_WIND) * math.sqrt(chi2.ppf(_CONFIDENCE, _WINDOW))
    set_profile(net, "sgen", "p_mw", pd.DataFrame({farm: _WIND}))
    set_profile(net, "sgen", "uncertainty_mw", pd.DataFrame({farm: reach}))
    hours = np.arange(_WINDOW)
    shape = np.linalg.cholesky(_CORRELATION ** np.abs(hours[:, None] - hours))
    windows = [first + hours for first in range(len(_WIND) - _WINDOW + 1)]
    ellipsoids = [
        Ellipsoid(own, 0 * own, np.zeros(_WINDOW), reach[own, None] * shape) for own in windows
    ]
    write_ellipsoids(net, "sgen", [farm], ellipsoids)
