"""The 118-bus day with storage, relaxed prices, the traditional market and line outages.

Usage: python benchmarks/ieee118_day_ahead.py FOLDER [storage] [relaxed] [traditional] [outages]
"""

import sys
import time
from pathlib import Path
from typing import Any

import pandapower as pp
from ieee118_case import ieee118

import pp_robust
from pp_robust.traditional import compare_reserve


def cleared(label: str, net: pp.pandapowerNet, **options: Any) -> pp_robust.Result:
    began = time.process_time()
    result = pp_robust.clear(net, **options)
    seconds, bound = time.process_time() - began, result.cost * (1 - result.gap)
    print(
        f"{label}: {seconds:.1f} s, cost {result.cost:,.0f} (at least {bound:,.0f}), uplift "
        f"{result.profit['uplift'].sum():,.0f}, robust {result.robust}, ",
        end="",
    )
    began = time.process_time()
    print(f"audit ok {pp_robust.verify(net).ok} in {time.process_time() - began:.1f} s")
    return result


def storage(folder: Path) -> None:
    """Case 2 of Ye, Ge, Shahidehpour and Li, at the bus whose upward UMP is highest."""
    for share, minutes in ((0.25, 60), (0.1, 10)):
        net = ieee118(folder, share)
        for way in ("up", "down"):
            net.gen[f"max_reserve_{way}_mw"] = net.gen[f"ramp_{way}_mw_per_h"] * minutes / 60
        prices = cleared(f"share {share}, reserve within {minutes} min, no storage", net).bus
        bus, ump = prices.loc[prices["ump_up"].idxmax(), ["bus", "ump_up"]]
        print(f"  the highest UMP is {ump:.2f}, at bus {bus:.0f}")
        limits = {"min_p_mw": -8.0, "max_p_mw": 8.0, "controllable": True}
        pp.create_storage(net, int(bus), 0.0, 30.0, soc_percent=50.0, **limits)
        for rule in ("period", "horizon"):
            ledger = cleared(f"  storage_reserve={rule}", net, storage_reserve=rule).settlement
            earned = ledger[ledger["et"] == "storage"].groupby("item")["amount"].sum()
            print(f"    energy {earned['energy']:,.0f}, reserve {earned.get('reserve', 0):,.0f}")


def relaxed(folder: Path) -> None:
    for pricing in ("fixed", "relaxed"):
        ledger = cleared(f"pricing={pricing}", ieee118(folder, 0.25), pricing=pricing).settlement
        print(
            f"  pricing_uplift {0.0 - ledger['amount'][ledger['item'] == 'pricing_uplift'].sum():,.0f}"
        )


def traditional(folder: Path) -> None:
    net, began = ieee118(folder, 0.25), time.process_time()
    print(compare_reserve(net), f"{time.process_time() - began:.1f} s")


def outages(folder: Path) -> None:
    """Every line that leaves the net whole, with emergency limits half above the usual ones."""
    net = ieee118(folder, 0.15)
    net.line["max_loading_percent_nminus1"] = 150.0
    count = len(pp_robust.create_contingencies(net, {"line": net.line.index}, islanding=False))
    for scale in (0, 1):
        result = cleared(
            f"{count} outages, uncertainty_scale={scale}", net, uncertainty_scale=scale
        )
        print(f"  {len(result.outage_branch)} limits after outages have a price")


STUDIES = {study.__name__: study for study in (storage, relaxed, traditional, outages)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(STUDIES):
        sys.exit(__doc__)
    for name in sys.argv[2:] or STUDIES:
        STUDIES[name](Path(sys.argv[1]))
