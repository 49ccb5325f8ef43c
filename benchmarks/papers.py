"""The papers' studies on the 118-bus system. Every run is audited.

Usage, from the repository's root: python -m benchmarks.papers FOLDER
"""

import argparse
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd

import pp_robust
from benchmarks.ieee118_case import ieee118, ieee118_real_time, ieee118_security

# Table XII of Sarkar and Khaparde, counted from 0.
LINES, UNITS = [127, 44], [26, 3, 44]
PAIRS = [(127, 26), (44, 3), (127, 3), (44, 26), (127, 44)]


def cleared(label: str, net: pp.pandapowerNet, *items: str, **options: Any) -> pp_robust.Result:
    result = pp_robust.clear(net, **options)
    if not (audit := pp_robust.verify(net)).ok:
        raise SystemExit(f"{label}: {audit}")
    sums = result.settlement.groupby("item")["amount"].sum()
    paid = "".join(f", {item} {sums.get(item, 0.0):,.0f}" for item in items)
    bound = result.cost * (1 - result.gap)
    print(f"{label}: cost {result.cost:,.2f} (at least {bound:,.0f}), robust {result.robust}{paid}")
    return result


def uncertainty(folder: Path) -> None:
    """Table VIII of Ye, Ge, Shahidehpour and Li."""
    for share, budget in ((0.0, 10), (0.2, 10), (0.25, 10), (0.3, 3), (0.3, 10)):
        label, items = f"share {share}, budget {budget}", ("reserve", "transmission_reserve")
        try:
            cleared(label, ieee118(folder, share), "uncertainty", *items, budget=budget)
        except pp_robust.InfeasibleError as error:
            print(f"{label}: {error}")


def storage(folder: Path) -> None:
    """Their Case 2, at the bus whose upward UMP is highest."""
    for share, minutes in ((0.25, 60), (0.1, 10)):
        net = ieee118(folder, share)
        pp_robust.set_options(net, mip_gap=1e-4)
        for way in ("up", "down"):
            net.gen[f"max_reserve_{way}_mw"] = net.gen[f"ramp_{way}_mw_per_h"] * minutes / 60
        prices = cleared(f"share {share}, reserve within {minutes} min, no storage", net).bus
        bus, ump = prices.loc[prices["ump_up"].idxmax(), ["bus", "ump_up"]]
        print(f"  the highest UMP is {ump:.2f}, at bus {bus:.0f}")
        limits = {"min_p_mw": -8.0, "max_p_mw": 8.0, "controllable": True}
        pp.create_storage(net, int(bus), 0.0, 30.0, soc_percent=50.0, **limits)
        ledger = cleared("  with storage", net).settlement
        earned = ledger[ledger["et"] == "storage"].groupby("item")["amount"].sum()
        print(
            f"  it earns: energy {earned['energy']:,.0f}, reserve {earned.get('reserve', 0):,.0f}"
        )


def uplift(folder: Path) -> None:
    for pricing in ("fixed", "relaxed"):
        result = cleared(pricing, ieee118(folder, 0.25), "pricing_uplift", pricing=pricing)
        print(f"  make-whole payments {result.profit['uplift'].sum():,.0f}")


def traditional(folder: Path) -> None:
    print(pp_robust.compare_reserve(ieee118(folder, 0.25)))


def ramping(folder: Path) -> None:
    """Section V-B of Ye and Li."""
    cleared("no uncertainty", ieee118_real_time(folder, 0.6, 0.8), uncertainty_scale=0)
    for r1, r2 in [*((tenths / 10, 1.0) for tenths in range(1, 7)), (0.6, 0.9), (0.6, 0.8)]:
        cleared(f"r1 {r1}, r2 {r2}", ieee118_real_time(folder, r1, r2), "reserve")


def demand_response(folder: Path) -> None:
    """Case Study 2 of Sarkar and Khaparde."""
    demand = pd.read_csv(folder / "load_shares.csv")["p_mw"].sum()
    net = ieee118_security(folder, demand, 0.0)
    pp_robust.create_contingencies(net, {"line": LINES, "gen": UNITS})
    for line, gen in PAIRS:
        pp_robust.create_contingency(net, {"line": [line], "gen": [gen]})

    def unserved(result: pp_robust.Result) -> float:
        return max(1 - result.load["p_mw"].sum() / demand, 0.0)

    for response in (0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.15):
        net.load["service_security"] = 1 - response
        result = cleared(f"response {response:.0%}", net, losses=True)
        bus = result.bus.iloc[0]
        split = bus["lmp_load_full_security"] - bus["lmp_load_zero_security"]
        print(f"  unserved {unserved(result):.2%}, split {split:.2f}")
    low, high = 0.0, 0.16
    while high - low > 2e-5:
        middle = (low + high) / 2
        net.load["service_security"] = 1 - middle
        short = unserved(pp_robust.clear(net, losses=True)) > 1e-8
        low, high = (middle, high) if short else (low, middle)
    print(f"all load is served from a response of {high:.2%}")


STUDIES = {
    study.__name__: study
    for study in (uncertainty, storage, uplift, traditional, ramping, demand_response)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("folder", type=Path, help="the four CSV files of the 118-bus system")
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"\n== {name}")
        STUDIES[name](arguments.folder)
