"""The robust day-ahead market beside the traditional one, with reserve requirements (24)."""

import copy
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.clearing import Hook, cleared, store
from pp_robust.notes.warning import Notes
from pp_robust.options import MarketKeywords, Options, resolve
from pp_robust.recourse.deviations.delivery import Delivery, worst_delivery
from pp_robust.results.frames import long
from pp_robust.results.read_back import of_branches, of_units, wide
from pp_robust.results.result import Result
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.errors import InputError, listing, warn_of
from pp_robust_converters.model import Labels, MarketModel
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.requirements import create_reserve_requirement, zone_names
from pp_robust_converters.store.results import stored_tables
from pp_robust_converters.store.settings import check_net


@dataclass(frozen=True, repr=False, eq=False)
class ReserveComparison:
    """Both results, each with the copy of the net that holds it. docs/reserve.md has the tables.

    `deliverable` is True if the traditional schedule is proved to cover every deviation.
    """

    robust: Result
    traditional: Result
    robust_net: pandapowerNet
    traditional_net: pandapowerNet
    deliverable: bool
    summary: pd.DataFrame
    prices: pd.DataFrame
    delivery: pd.DataFrame
    worst_points: pd.DataFrame

    def __repr__(self) -> str:
        failing = self.delivery.loc[~self.delivery["deliverable"], "period"]
        verdict = f"cannot be delivered in period {listing(failing, 12)}"
        table = self.summary.to_string(float_format="{:,.2f}".format)
        return (
            f"{table}\nThe traditional reserve {verdict if len(failing) else 'can be delivered'}."
        )


def compare_reserve(
    net: pandapowerNet,
    *,
    zonal: bool = False,
    hook: Hook | None = None,
    **options: Unpack[MarketKeywords],
) -> ReserveComparison:
    """Clear copies of the net with robust reserve alone, and with reserve requirements alone.

    Parameters
    ----------
    net : pandapowerNet
        It is not changed. Without requirements of its own, they are the largest total deviation up
        and down.
    zonal : bool
        Derive those requirements for each zone, not for the system.
    hook : callable, optional
        As for `clear`.
    **options
        The day-ahead market's, as for `clear`.

    Returns
    -------
    ReserveComparison
        Both results, and whether the required reserve is deliverable. See docs/reserve.md.

    Raises
    ------
    MarketError
        As for `clear`, in either run.

    Examples
    --------
    >>> comparison = pp_robust.compare_reserve(pp_robust.cases.six_bus())
    >>> comparison.deliverable
    False
    """
    check_net(net)
    if options.setdefault("market", "day_ahead") != "day_ahead":
        raise InputError("compare_reserve clears the day-ahead market. Leave market out.")
    chosen = resolve(net, options)
    market = _model(net, chosen)
    robust_net, traditional_net = copy.deepcopy(net), copy.deepcopy(net)
    if not len(market.requirements.element):
        _require_the_extremes(traditional_net, market, chosen.budget, zonal)
    elif zonal:
        raise InputError("net.market_reserve states the requirements. Leave zonal out.")
    else:
        robust_net.market_reserve.loc[market.requirements.element, "in_service"] = False
    notes: list[Notes] = []
    certain = {**options, "uncertainty_scale": 0}
    try:
        robust = store(robust_net, *cleared(robust_net, None, hook, options, notes))
        traditional = store(traditional_net, *cleared(traditional_net, None, hook, certain, notes))
    finally:
        if notes:  # both runs have the same inputs, but each its own schedule
            notes[0].by_subject = notes[-1].by_subject | notes[0].by_subject
            warn_of(*notes[0].sentences())

    found = _delivery(traditional_net, market, chosen)
    delivery = pd.DataFrame({"period": range(market.periods), "deliverable": found.mw == 0})
    delivery = delivery.assign(uncovered_mw=found.mw, branches=found.branches)
    sources = market.sources
    labels = sources.columns
    points = long(market.periods, labels, {"deviation_mw": found.deviation * sources.sign})
    summary = {
        "robust": _totals(robust, robust.period["uncovered_mw"].max()),
        "traditional": _totals(traditional, found.mw.max()),
    }
    return ReserveComparison(
        robust,
        traditional,
        robust_net,
        traditional_net,
        not found.mw.any(),
        pd.DataFrame(summary),
        _prices(robust, traditional, _model(traditional_net, chosen)),
        delivery,
        points[found.mw[points["period"]] > 0].reset_index(drop=True),
    )


def _model(net: pandapowerNet, options: Options) -> MarketModel:
    sizes = options.period_minutes, None, options.uncertainty_scale
    network = options.line_security, False, options.angle_limits
    return to_market_model(net, *sizes, "day_ahead", *network)[0]


def _require_the_extremes(
    net: pandapowerNet, market: MarketModel, budget: float, zonal: bool
) -> None:
    sources = market.sources
    zones = pd.Series(zone_names(net.bus), net.bus.index)[sources.bus].to_numpy()
    if zonal and (zones == "").any():
        buses = listing(np.unique(sources.bus[zones == ""]))
        raise InputError(f"net.bus.zone is empty at the uncertain bus {buses}. Give each a zone.")
    sets = [BudgetSet(*sides, budget) for sides in zip(sources.above, sources.below, strict=True)]
    for zone in np.unique(zones) if zonal else [None]:
        inside = 1.0 * ((zones == zone) | (not zonal))
        mw = np.array([own.largest(np.array([inside, -inside])) for own in sets]) + 0.0
        row = create_reserve_requirement(net, mw[0, 0], mw[0, 1], "largest deviation", zone)
        for column, own in zip(("up_mw", "down_mw"), mw.T, strict=True):
            set_profile(net, "market_reserve", column, pd.DataFrame({row: own}))


def _delivery(net: pandapowerNet, market: MarketModel, options: Options) -> Delivery:
    tables = stored_tables(net)
    up, down = (of_units(tables, market, f"reserve_{way}_mw") for way in ("up", "down"))
    up, down = (np.where(np.isnan(own), np.inf, own) for own in (up, down))
    flow = of_branches(tables, market, "p_from_mw")
    with Clock(options.time_limit_s).running("The test of delivery did not end") as clock:
        return worst_delivery(market, options.budget, up, down, flow, clock)


def _totals(result: Result, uncovered: float) -> dict[str, float]:
    ledger = result.settlement
    received = ledger["amount"].clip(lower=0).groupby(ledger["item"]).sum()
    total = ledger.groupby("item")["amount"].sum()
    return {
        "cost": result.cost,
        "reserve_credits": received.get("reserve", 0.0) + received.get("required_reserve", 0.0),
        "uncertainty_charges": 0.0 - total.get("uncertainty", 0.0),
        "congestion_rent": total["congestion_rent"],
        "transmission_reserve": total.get("transmission_reserve", 0.0),
        "uplift": result.profit["uplift"].sum(),
        "uncovered_mw": uncovered,
    }


def _prices(robust: Result, traditional: Result, market: MarketModel) -> pd.DataFrame:
    """A bus's reserve price is the sum over the requirements that it counts for."""
    required, buses = market.requirements, market.network.buses
    members = required.members(Labels(np.full(len(buses), "bus", object), buses, buses, buses))
    prices = robust.bus.filter(["period", "time", "bus"])
    prices = prices.assign(lmp_robust=robust.bus["lmp"], lmp_traditional=traditional.bus["lmp"])
    for way, sign in (("up", 1), ("down", -1)):
        own = wide(traditional.reserve, f"{way}_price", market.periods, element=required.element)
        prices[f"ump_{way}"] = robust.bus[f"ump_{way}"]
        prices[f"required_{way}"] = sign * (own @ members).ravel() + 0 * prices["lmp_traditional"]
    return prices
