"""What uncertainty adds to the cost of a market, with the bounds that two gaps leave."""

import copy
import math
from dataclasses import dataclass
from typing import Any, Unpack

from pandapower import pandapowerNet

from pp_robust.clearing import Hook, cleared, store
from pp_robust.notes.warning import Notes
from pp_robust.options import MarketKeywords, resolve
from pp_robust.results.result import Result
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.store.settings import check_net

# An uncertain curtailable sgen keeps these only in the deterministic run.
_UNREAD = r"^(ramp_(up|down)_mw_per_h|max_reserve_(up|down)_mw)"


@dataclass(frozen=True, repr=False, eq=False)
class UncertaintyCost:
    """The optimum with uncertainty less that without is proved to lie from `lower` to `upper`.

    `cost` is the difference of the two runs, brought within those bounds. Chords in place of
    quadratic costs can move all three by `cost_error`. Each result comes with the copy of the net
    that holds it.
    """

    cost: float
    lower: float
    upper: float
    cost_error: float
    robust: Result
    deterministic: Result
    robust_net: pandapowerNet
    deterministic_net: pandapowerNet

    def __repr__(self) -> str:
        upper = f"{self.upper:z,.2f}" if math.isfinite(self.upper) else "no upper bound"
        lines = [f"Cost of uncertainty: {self.cost:z,.2f} ({self.lower:z,.2f} to {upper})"]
        for name, own in (("with it", self.robust), ("without", self.deterministic)):
            lines.append(f"  {name}  {own.cost:,.2f}, {own.status}, gap {own.gap:.3%}")
        if self.cost_error > 0:
            lines.append(f"  Exact quadratics could move it by {self.cost_error:,.2f}.")
        if not self.robust.robust:
            lines.append("  The run with uncertainty is not proved robust.")
        if self.lower <= 0 < self.upper:
            lines.append("  The gaps leave open whether it costs anything. Try a smaller mip_gap.")
        return "\n".join(lines)


def cost_of_uncertainty(
    net: pandapowerNet, *, hook: Hook | None = None, **options: Unpack[MarketKeywords]
) -> UncertaintyCost:
    """Clear copies of the net with its uncertainty and without, and bound the difference in cost.

    Parameters
    ----------
    net : pandapowerNet
        It is not changed.
    hook : callable, optional
        As for `clear`.
    **options
        As for `clear`, in any market but "security". `time_limit_s` applies to each run.

    Returns
    -------
    UncertaintyCost
        `cost`, its bounds `lower` and `upper`, and both results. See docs/results.md.

    Raises
    ------
    MarketError
        As for `clear`, in either run.

    Examples
    --------
    >>> found = pp_robust.cost_of_uncertainty(pp_robust.cases.six_bus(), mip_gap=0)
    >>> round(found.cost)
    1823
    """
    check_net(net)
    chosen = resolve(net, options)
    if chosen.market == "security":
        raise InputError("The security market reads no uncertainty. Give another market.")
    nets, notes = (copy.deepcopy(net), copy.deepcopy(net)), list[Notes]()

    def run(at: int, **more: Any) -> Result:
        return store(nets[at], *cleared(nets[at], None, hook, {**options, **more}, notes))

    try:
        robust = run(0)
        curves = {"cost_segments": "exact"} if _exact(robust) else {}
        certain = run(1, uncertainty_scale=0, **curves)
        if _exact(certain) and not _exact(robust):  # both must have the same curves
            robust = run(0, cost_segments="exact")
    finally:
        if notes:
            warn_of(*notes[0].sentences())
    (least, most), (least_certain, most_certain) = _bounds(robust), _bounds(certain)
    lower, upper = least - most_certain, most - least_certain
    sheds = chosen.market == "worst_case" and chosen.reserve_penalty is not None
    if not (chosen.losses or sheds or _lifts_limits(net, robust)):
        lower, upper = max(lower, 0.0), max(upper, 0.0)  # a robust schedule serves the forecast too
    cost = min(max(robust.cost - certain.cost, lower), upper)
    error = max(robust.cost_error, certain.cost_error)
    return UncertaintyCost(cost, lower, upper, error, robust, certain, *nets)


def _exact(result: Result) -> bool:
    return bool(result.run["exact_costs"].iloc[0])


def _bounds(result: Result) -> tuple[float, float]:
    """On the optimum."""
    run = result.run.iloc[0]
    if run["market"] == "worst_case":
        upper = float(run["upper_bound"])
        return float(run["lower_bound"]), math.inf if math.isnan(upper) else upper
    unproved = result.status == "time_limit" and not result.robust
    lower = result.cost - result.gap * max(abs(result.cost), 1.0)
    return lower, math.inf if unproved else result.cost


def _lifts_limits(net: pandapowerNet, robust: Result) -> bool:
    sources = robust.uncertainty
    wind = sources.loc[sources["et"] == "sgen", "element"].unique()
    limited = net.sgen.loc[wind].filter(regex=_UNREAD).notna().any(axis=None)
    return bool(limited) and robust.run["market"].iloc[0] != "real_time"
