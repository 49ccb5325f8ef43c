"""The words of an `InfeasibleError`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.search import Infeasible
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError, listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.flowgates import INTERFACE
from pp_robust_converters.model.secured import SecuredBranches

Limit = tuple[str, int, str]
SMALL = 1e-7

_PHRASES = {
    "max_p_mw": "At full capacity (max_p_mw)",
    "min_p_mw": "At minimum output (min_p_mw)",
    "ramp_up_mw_per_h": "Held by the upward ramp (ramp_up_mw_per_h)",
    "ramp_down_mw_per_h": "Held by the downward ramp (ramp_down_mw_per_h)",
    "startup_ramp_mw": "Just started (startup_ramp_mw)",
    "shutdown_ramp_mw": "About to stop (shutdown_ramp_mw)",
    "max_reserve_up_mw": "At the limit of upward reserve (max_reserve_up_mw, or the ramp)",
    "max_reserve_down_mw": "At the limit of downward reserve (max_reserve_down_mw, or the ramp)",
    "min_up_h": "Kept on by the minimum up time (min_up_h)",
    "min_down_h": "Kept off by the minimum down time (min_down_h)",
    "off": "Off, because running at min_p_mw, for min_up_h, would be too much",
    "bids": "At the end of its bids (net.market_bid)",
    "in_service": "Out of service (in_service, net.market_outage), or derated below min_p_mw",
    "must_run": "Kept on (must_run, or a self-schedule)",
    "must_not_run": "Kept off (must_not_run)",
    "committed": "Not committed (committed)",
    "max_e_mwh": "Empty or full (min_e_mwh, max_e_mwh)",
}


@dataclass(frozen=True)
class Failure:
    """`missing` is the MW by which each period fails; the rest describes the worst one."""

    missing: Floats
    text: str
    advice: str
    uncertain: bool = False

    @property
    def period(self) -> int:
        return int(self.missing.argmax())

    def error(
        self, market: MarketModel, branch_price: Floats, units: list[Limit], emergency: bool = False
    ) -> InfeasibleError:
        period = self.period
        out = np.flatnonzero(market.commitment.out[period] & (market.units.et != "load")).tolist()
        named = [(*market.units.key(at), "in_service") for at in out]
        units = [own for own in units if (*own[:2], "in_service") not in named] + named
        limits, words = _branches(market, period, branch_price, emergency)
        for cause, phrase in _PHRASES.items():
            if names := [f"{et} {element}" for et, element, own in units if own == cause]:
                words += f" {phrase}: {listing(names)}."
        if self.uncertain and market.products is not None:
            words += " The requirements in net.market_reserve take headroom too."
        if others := [t for t in np.flatnonzero(self.missing >= SMALL) if t != period]:
            words += f" Periods that fail by less: {listing(others)}."
        when = f" ({market.times[period]})" if market.times else ""
        message = f"In period {period}{when}, {self.text}{words} {self.advice}."
        mw = float(self.missing[period])
        return InfeasibleError(message, period, mw, self.uncertain, limits + units)


def explain(
    market: MarketModel, clock: Clock, *steps: Callable[[], InfeasibleError | None]
) -> InfeasibleError:
    """The first cause that one of the steps finds."""
    clock.show("infeasible; looking for the cause")
    try:
        for step in steps:
            if error := step():
                return error
    except OutOfTime:
        return InfeasibleError("The market is infeasible. Raise time_limit_s to learn the cause.")
    except Infeasible:
        return _rigid_storage(market) or _loop_flow(market)
    return InfeasibleError(
        "The market is infeasible, by less than the solver's tolerance. Loosen a limit a little."
    )


def forecast_failure(
    market: MarketModel, short: Floats, surplus: Floats, may_shed: bool
) -> Failure:
    period = int((short + surplus).argmax())
    amounts = {"short": short[period], "in surplus": surplus[period]}
    what = " and ".join(f"{mw:,.6g} MW {word}" for word, mw in amounts.items() if mw > SMALL / 2)
    advice = "Loosen one of these limits"
    if short[period] > SMALL and not may_shed:
        advice += ", or set shortage_price to shed load"
    text = f"the forecast cannot be served; it is {what}.{_totals(market, period)}"
    return Failure(short + surplus, text, advice)


def uncertain_failure(uncovered: Floats, more: str = "") -> Failure:
    text = (
        "the forecast can be served, but not every uncertain point; at the worst, "
        f"reserve that can be delivered is {uncovered.max():,.6g} MW short.{more}"
    )
    advice = "Loosen one of these limits, lower budget or uncertainty_scale, or set shortage_price"
    return Failure(uncovered, text, advice, uncertain=True)


def requirement_failure(unmet: Floats, what: str) -> Failure:
    text = f"the units hold {unmet.max():,.6g} MW less than {what}."
    return Failure(unmet, text, "Loosen one of these limits, require less, or set shortage_price")


def _branches(
    market: MarketModel, period: int, price: Floats, emergency: bool
) -> tuple[list[Limit], str]:
    branches = market.network.branches
    limit = branches.emergency_limit if emergency else branches.limit
    found = np.argsort(-np.abs(price), kind="stable")[: np.count_nonzero(np.abs(price) > 1e-6)]
    mw, columns = limit[period, found], np.full(len(found), "max_loading_percent", object)
    if isinstance(branches, SecuredBranches):
        columns[branches.outage[found] >= 0] = "emergency_limit_mw"
        gate, backward = branches.is_gate(found), price[found] < 0
        unit = np.where(branches.et[found] == INTERFACE, "mw", "angle_degree").astype(object)
        columns[gate] = (np.where(backward, "min_", "max_").astype(object) + unit)[gate]
        mw = np.where(gate & backward, 0.0 - branches.reverse_limit[period, found], mw)
    names = [f"{branches.name(at)} at {own:,.6g} MW" for at, own in zip(found, mw, strict=True)]
    keys = zip(branches.et[found], branches.element[found].tolist(), columns, strict=True)
    limits = list(dict.fromkeys(keys))
    words = f" Branches at their limit: {listing(names, 10)}." if names else ""
    real = market.network.real.branches
    if real.in_service is not None and len(out := np.flatnonzero(~real.in_service[period])):
        words += f" Out of service: {listing(map(real.name, out.tolist()), 10)}."
        limits += dict.fromkeys((real.et[at], int(real.element[at]), "in_service") for at in out)
    return limits, words


def _totals(market: MarketModel, period: int) -> str:
    """The plain sums, where they alone show the fault."""
    units, demand = market.units, market.demands.mw[period].sum()
    own = (units.et != "dcline") & market.commitment.committed[period]
    own &= ~market.commitment.must_rest[period]
    limits = (np.array([units.p_min[period], units.p_max[period]]) * units.sign)[:, own]
    may_stop = (market.commitment.committable & ~market.commitment.must_run[period])[own]
    most = np.where(may_stop, limits.max(axis=0).clip(0), limits.max(axis=0)).sum()
    least = np.where(may_stop, limits.min(axis=0).clip(max=0), limits.min(axis=0)).sum()
    if demand > most:
        return f" Demand is {demand:,.6g} MW, and all units together give at most {most:,.6g} MW."
    if demand < least:
        return f" Demand is {demand:,.6g} MW, and the units that must run give {least:,.6g} MW."
    return ""


def _rigid_storage(market: MarketModel) -> InfeasibleError | None:
    """With power free at every node, a storage's own limits may still contradict each other."""
    store, network = market.storage, market.network
    suspects = market.units.element[store.unit[store.rigid | store.cyclic]].tolist()
    if not suspects or network.flows(np.zeros(network.nodes)).any():
        return None
    return InfeasibleError(
        f"Whatever the other units do, storage {listing(suspects)} cannot keep its levels with its "
        "minimum powers, ramps and cycle. Loosen one of these.",
        limits=[("storage", own, "max_e_mwh") for own in suspects],
    )


def _loop_flow(market: MarketModel) -> InfeasibleError:
    """With power free at every node, only a phase shifter can overload a branch."""
    branches, flow = market.network.branches, market.network.loop_flows(market.periods)
    over = (flow - branches.limit).clip(0) - (-flow - branches.reverse_limit).clip(0)
    most = np.abs(over).max(axis=1, initial=0.0)
    if isinstance(branches, SecuredBranches) and over[:, branches.gates].any():
        text = "no flows keep all limits, whatever the dispatch."
        failure = Failure(most, text, "Loosen one of these limits")
        return failure.error(market, over[failure.period], [])
    text = f"phase shifts drive {most.max():,.6g} MW too much round a loop, whatever the dispatch."
    failure = Failure(most, text, "Check shift_degree and the taps of the transformers")
    return failure.error(market, over[failure.period], [])
