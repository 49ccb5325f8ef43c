"""From a market model to its clearing, period by period."""

from dataclasses import replace

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.markets import Cleared
from pp_robust.markets.infeasibility.conflicts import unbounded_error
from pp_robust.markets.security.diagnosis import infeasible_error
from pp_robust.markets.security.formulation import formulate
from pp_robust.markets.security.model import Period
from pp_robust.markets.security.outcome import to_clearing
from pp_robust.markets.security.period import read_period
from pp_robust.markets.security.settlement import settle
from pp_robust.markets.standard_form import in_standard_form
from pp_robust.options import Options
from pp_robust.recourse.outages.states import LosslessStates, LossyStates
from pp_robust.solving.clock import Clock
from pp_robust.solving.search import Infeasible, Outcome, Unbounded
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel


@in_standard_form
def clear_security(market: MarketModel, options: Options, clock: Clock) -> Cleared:
    assert market.security is not None
    if len(market.requirements.element):
        raise InputError(
            "net.market_reserve has rows in service, but the security market buys the reserve "
            "that its contingencies need. Set their in_service to False."
        )
    contingencies, first = market.security.contingencies, _without_losses(market, options)
    lossless, periods = LosslessStates(first.network, contingencies), []
    shares = 0.0
    for period in range(market.periods):
        clock.show(f"period {period}")
        model, solved = _solve(first, period, lossless, options, clock)
        if options.losses:
            model.cuts.soften()
            states = LossyStates(market.network, contingencies, _angles(model))
            model, solved = _solve(market, period, states, options, clock)
        solution, kinks = model.price(solved)
        model.cuts.soften()
        shares = max(shares, model.cuts.exposure.generation_share.sum())
        periods.append(read_period(model, solution, kinks, options.slack_weights))
    cleared, clearing = to_clearing(market, periods, options)
    if shares > 1:
        note = (
            f"The generation shares of the lost units sum to {shares:.3g}. Each is taken from its "
            "own bus, so together they can ask for more than is generated, and then little load is "
            "served. Use generator_outage='exact', or smaller outage_generation_share."
        )
        clearing = replace(clearing, notes={"generation shares": note})
    return Cleared(cleared, clearing, settle(market, clearing, periods, options.losses))


def _solve(
    market: MarketModel, period: int, states: LosslessStates, options: Options, clock: Clock
) -> tuple[Period, Outcome]:
    model = formulate(market, period, states, Penalties.of(options), options, clock)
    try:
        return model, model.solve(options.solver, clock)
    except Infeasible:
        raise infeasible_error(market, period, states, options, clock) from None
    except Unbounded as far:
        raise unbounded_error(
            market, far.args[0].values(model.z[None, model.offers.curves])
        ) from None


def _without_losses(market: MarketModel, options: Options) -> MarketModel:
    """The first pass of a lossy clearing keeps the factor x^2 / (r^2 + x^2) of equation (42)."""
    if not options.losses:
        return market
    branches = market.network.branches
    names = ("susceptance", "limit", "emergency_limit")
    scaled = {name: getattr(branches, name) * branches.passing_share for name in names}
    return replace(market, network=market.network.with_branches(**scaled))


def _angles(model: Period) -> list[np.ndarray]:
    """Across each branch, in the base case and after each corrective action."""
    states, cuts = model.states, model.cuts
    flows = [states.base.flows(cuts.exposure.injection)]
    flows += [
        states.after(at).flows(cuts.corrections[at].injection)
        for at in range(len(states.contingencies))
    ]
    return [own / states.network.branches.susceptance for own in flows]
