"""From a market model to its clearing: period by period, unless something links them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side import report
from pp_robust.formulation.side.hook import Hook
from pp_robust.formulation.side.side import Side
from pp_robust.markets import Cleared
from pp_robust.markets.infeasibility.conflicts import unbounded_error
from pp_robust.markets.security.diagnosis import infeasible_error
from pp_robust.markets.security.formulation import formulate
from pp_robust.markets.security.linked import Linked, formulate_linked, is_linked
from pp_robust.markets.security.linked_diagnosis import linked_error
from pp_robust.markets.security.model import Period
from pp_robust.markets.security.outcome import to_clearing
from pp_robust.markets.security.period import Solved, read_period
from pp_robust.markets.security.reserves import with_reserves
from pp_robust.markets.security.settlement import settle
from pp_robust.markets.security.side import side_of
from pp_robust.markets.standard_form import in_standard_form
from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust.recourse.outages.states import LosslessStates, LossyStates
from pp_robust.solving.clock import Clock
from pp_robust.solving.price_rule import Kinks
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Infeasible, Outcome, Unbounded
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


@in_standard_form
def clear_security(
    market: MarketModel, options: Options, clock: Clock, hook: Hook | None = None
) -> Cleared:
    assert market.security is not None

    first, contingencies = _without_losses(market, options), market.security.contingencies
    topologies = first.network.topologies(market.periods)
    states = {own: LosslessStates(own, contingencies) for _, own in topologies}
    lossless = [states[first.network.at(period)] for period in range(market.periods)]
    side, linked = side_of(market, hook), None
    if side or is_linked(market, options):
        periods, linked = _clear_together(market, first, lossless, options, clock, side)
    else:
        periods = _clear_apart(market, first, lossless, options, clock)
    cleared, clearing = to_clearing(market, periods, options)
    if linked is not None:
        model, solution, solved = linked
        clearing = _with_links(
            market, clearing, solution.values(model.stored.energy), solved, options
        )
        clearing = with_reserves(market, clearing, periods, model.products, solution, options)
        clearing = _with_side(clearing, model, solution)
    shares = max(own.lost_share for own in periods)
    if shares > 1:
        note = (
            f"The generation shares of the lost units sum to {shares:.3g}. Each is taken from its "
            "own bus, so together they can ask for more than is generated, and then little load is "
            "served. Use generator_outage='exact', or smaller outage_generation_share."
        )
        clearing = replace(clearing, notes=clearing.notes | {"generation shares": note})
    return Cleared(cleared, clearing, settle(market, clearing, periods, options.losses))


def _clear_apart(
    market: MarketModel,
    first: MarketModel,
    lossless: list[LosslessStates],
    options: Options,
    clock: Clock,
) -> list[Solved]:
    """`first` is the market of the pass without losses."""
    periods = []
    for period, states in enumerate(lossless):
        clock.show(f"period {period}")
        model, solved = _solve(first, period, states, options, clock)
        if options.losses:
            model, solved = _solve(market, period, _lossy_states(market, model), options, clock)
        periods.append(_read(model, *model.price(solved), options))
    return periods


def _clear_together(
    market: MarketModel,
    first: MarketModel,
    lossless: list[LosslessStates],
    options: Options,
    clock: Clock,
    side: Side | None,
) -> tuple[list[Solved], tuple[Linked, Solution, Outcome]]:
    """Also the model with its priced solution, and how far the search got."""
    model, solved = _solve_linked(first, lossless, options, clock, side)
    if options.losses:
        states = [_lossy_states(market, own) for own in model.periods]
        model, solved = _solve_linked(market, states, options, clock, side)
    solution, kinks = model.price(solved)
    periods = [
        _read(replace(period, imposed=imposed), solution, own, options)
        for period, imposed, own in zip(model.periods, model.imposed(solution), kinks, strict=True)
    ]
    return periods, (model, solution, solved)


def _read(model: Period, solution: Solution, kinks: dict[str, Kinks], options: Options) -> Solved:
    model.cuts.soften()
    return read_period(model, solution, kinks, options.slack_weights)


def _lossy_states(market: MarketModel, model: Period) -> LosslessStates:
    model.cuts.soften()
    return LossyStates(
        market.network.at(model.offers.period), model.states.contingencies, _angles(model)
    )


def _with_links(
    market: MarketModel, clearing: Clearing, energy: Floats, solved: Outcome, options: Options
) -> Clearing:
    start, stop = market.commitment.switches(clearing.dispatch.on)
    return replace(
        clearing,
        status=solved.status(options.mip_gap),
        gap=solved.gap,
        dispatch=replace(clearing.dispatch, start=start, stop=stop, energy=energy),
        unit_cost=clearing.unit_cost + market.level_cost(energy),
    )


def _with_side(clearing: Clearing, model: Linked, solution: Solution) -> Clearing:
    if (rows := model.side) is None:
        return clearing
    solved = report.Solved(clearing.dispatch.p, rows.values(solution), rows.shadow_prices(solution))
    prices = replace(clearing.prices, imposed=model.imposed(solution))
    return report.with_side(replace(clearing, prices=prices), rows, [solved])


def _solve_linked(
    market: MarketModel,
    states: list[LosslessStates],
    options: Options,
    clock: Clock,
    side: Side | None,
) -> tuple[Linked, Outcome]:
    model = formulate_linked(market, states, Penalties.of(options), options, clock, side=side)
    try:
        return model, model.solve(options.solver, options.mip_gap, clock)
    except Infeasible:
        raise linked_error(market, states, options, clock, side) from None
    except Unbounded as far:
        raise unbounded_error(market, far.args[0].values(model.p)) from None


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
    gates = market.flowgates
    if gates is not None:
        gates = replace(gates, weights=sparse.csr_array(gates.weights / branches.passing_share))
    return replace(market, network=market.network.with_branches(**scaled), flowgates=gates)


def _angles(model: Period) -> list[np.ndarray]:
    """Across each branch, in the base case and after each corrective action."""
    states, cuts = model.states, model.cuts
    flows = [states.base.flows(cuts.exposure.injection)]
    flows += [
        states.after(at).flows(cuts.corrections[at].injection)
        for at in range(len(states.contingencies))
    ]
    susceptance = states.network.branches.susceptance
    return [own / np.where(susceptance == 0, np.inf, susceptance) for own in flows]
