"""Case Study 1 of Sarkar and Khaparde, "Improving Demand Response and Bid-Consistency of Price
Outcome in the Security-Constrained Dispatch Scheduling"."""

import math

import pandapower as pp

from pp_robust.cases._grid import grid
from pp_robust.options import set_options
from pp_robust_converters.store.bids import create_bid, create_reserve_type
from pp_robust_converters.store.confirmed import LOAD_RESERVE, confirm
from pp_robust_converters.store.contingencies import create_contingency
from pp_robust_converters.store.rows import create_row

_LINES = [(1, 3, 0.15), (2, 3, 0.15), (0, 1, 0.1), (0, 2, 0.2), (0, 2, 0.2), (1, 2, 0.2)]
# Bus, maximum, minimum, MW per minute.
_UNITS = (
    [(0, 240, 60, 2)] * 3
    + [(1, 155, 38.75, 1.2917)] * 3
    + [(bus, 35, 8.75, 0.2917) for bus in (2, 3)]
)
_LOAD_BUSES = [2, 2, 3, 3]
# MW and price.
_GENERATION = [
    (90, 22),
    (140, 19),
    (102.5, 20),
    (67.5, 25),
    (105, 24),
    (80, 22),
    (26.25, 23.5),
    (26.25, 24),
]
_DEMAND = [(25, 30), (30, 32), (100, 28), (62.5, 26)]
# The load of each of the first six units, the MW and price of its bid, and its self-scheduled MW.
_TRANSACTIONS = [
    (2, 50, 6.1, 100),
    (0, 12.5, 6.27, 87.5),
    (3, 25, 5.5, 112.5),
    (1, 12.5, 4, 75),
    (2, 12.5, 4.5, 37.5),
    (3, 25, 5, 50),
]
_OWN_LOAD = [25, 20, 87.5, 112.5]
# Of the units and then the loads. Operating reserve costs a tenth.
_SPINNING_PRICES = [2.2, 1.9, 2.0, 2.5, 2.4, 2.2, 2.4, 2.4, 3.0, 3.2, 2.8, 2.6]


def four_bus() -> pp.pandapowerNet:
    """The four-bus system of the security market, with bids and contingencies under its names.

    Three things are inferred, since the paper's results need them: the lines' ends; limits of 30
    degrees, where it prints sin(30 degrees) / x; and a price of 23.5 for GB7, where it prints 24.
    """
    lines = [(start, end, x, 100 * math.radians(30) / x) for start, end, x in _LINES]
    net = grid("four_bus", 4, lines, r_over_x=0.1)
    for unit, (bus, most, least, ramp) in enumerate(_UNITS):
        limits = {
            "min_p_mw": float(least),
            "max_p_mw": float(most),
            "ramp_up_mw_per_h": 60.0 * ramp,
        }
        create_row(
            net, "gen", bus, 0.0, name=f"G{unit + 1}", slack=unit == 0, controllable=True, **limits
        )
    net.gen.loc[0, ["outage_generation_share", "outage_reserve_share"]] = 0.2
    pp.create_loads(net, _LOAD_BUSES, 0.0, name=["L1", "L2", "L3", "L4"])
    _add_energy_bids(net)
    _add_reserve_bids(net)
    confirm(net.market_bid, LOAD_RESERVE, net.market_bid.query("kind == 'reserve'").index)
    create_contingency(net, {"line": [4]}, "C1.1")
    create_contingency(net, {"gen": [0]}, "C1.2")
    create_contingency(net, {"line": [4], "gen": [0]}, "C1.3")
    set_options(net, market="security", losses=True)
    return net


def _add_energy_bids(net: pp.pandapowerNet) -> None:
    for unit, (mw, price) in enumerate(_GENERATION):
        create_bid(net, "generation", mw, price, unit=unit, name=f"GB{unit + 1}")
    for load, (mw, price) in enumerate(_DEMAND):
        create_bid(net, "load", mw, price, load=load, service_security=0.73, name=f"LB{load + 1}")
    for unit, (load, mw, price, _) in enumerate(_TRANSACTIONS):
        create_bid(
            net,
            "transaction",
            mw,
            price,
            unit=unit,
            load=load,
            service_security=0.78,
            name=f"TB{unit + 1}",
        )
    for number, unit in enumerate((6, 7), start=1):
        create_bid(net, "generation", 8.75, unit=unit, name=f"SSG{number}")
    for load, mw in enumerate(_OWN_LOAD):
        create_bid(net, "load", mw, load=load, service_security=0.8, name=f"SSL{load + 1}")
    for unit, (load, _, _, mw) in enumerate(_TRANSACTIONS):
        create_bid(
            net,
            "transaction",
            mw,
            unit=unit,
            load=load,
            service_security=0.83,
            name=f"SSBT{unit + 1}",
        )


def _add_reserve_bids(net: pp.pandapowerNet) -> None:
    create_reserve_type(net, "spinning", 10, ["single", "double"])
    create_reserve_type(net, "operating", 20, ["double"])
    for kind, stem, share in (("spinning", "RSPB", 1.0), ("operating", "ROPB", 0.1)):
        for at, price in enumerate(_SPINNING_PRICES):
            unit, load = (at, None) if at < len(_UNITS) else (None, at - len(_UNITS))
            name = f"{stem}{at + 1}"
            create_bid(
                net,
                "reserve",
                None,
                round(share * price, 2),
                unit=unit,
                load=load,
                reserve_type=kind,
                name=name,
            )
