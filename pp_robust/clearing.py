"""`clear`: from a net to its result tables."""

from collections.abc import Mapping
from typing import Any, Unpack

from pandapower import pandapowerNet

from pp_robust.formulation.side.hook import Hook
from pp_robust.markets.cost_error import error_notes
from pp_robust.markets.day_ahead.paths import PathProof, prove_paths
from pp_robust.markets.solve import solve_market
from pp_robust.notes.passed_over import day_ahead_notes, schedule_notes
from pp_robust.notes.warning import Notes
from pp_robust.options import Keywords, Options, resolve, with_options
from pp_robust.results.elements import describe
from pp_robust.results.power_flow import first_period
from pp_robust.results.result import Result
from pp_robust.results.tables import result_tables
from pp_robust.settlement.uplift import with_uplift
from pp_robust.solving import cores
from pp_robust.solving.clock import Clock
from pp_robust_converters.arrays import Flags
from pp_robust_converters.errors import warn_of
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.commitment import use_ramps
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.net.defaults import default_notes
from pp_robust_converters.net.sources import use_error_ramps
from pp_robust_converters.store.results import PREFIX
from pp_robust_converters.store.settings import check_net

# pandapower's run_timeseries passes these to whatever it runs.
_TIME_SERIES = ("run", "recycle", "only_v_results")


@with_options
def clear(
    net: pandapowerNet,
    market: str | None = None,
    *,
    hook: Hook | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Clear the market, and write the `res_market_*` tables to the net.

    No input changes, and after an error the net is as it was. One `MarketWarning` names what had to
    be assumed, and each input that this market does not read.

    Parameters
    ----------
    net : pandapowerNet
        With costs, limits and any profiles: see docs/inputs.md.
    market : {"day_ahead", "worst_case", "real_time", "security"}, optional
        The default is the one stored on the net, or else "day_ahead".
    hook : callable, optional
        Adds your own constraints and costs: see docs/hooks.md.
    **options
        Those under Other Parameters. They win over stored ones; None asks for the default, which is
        the first of any choices.

    Returns
    -------
    Result
        `status`, `cost`, `gap`, `robust` and copies of the tables: see docs/results.md.

    Other Parameters
    ----------------
    period_minutes : float
        Length of a period. The default is that of the timestamps, or 60.
    budget : float
        How many sources may deviate fully at once; in the worst-case market, in how many periods
        each may. The default is all.
    uncertainty_scale : float, default 1
        Factor on every interval; 0 is the deterministic market.
    cost_segments : int or "exact"
        Chords for each quadratic cost. The default is 5, or exact if those are too coarse.
    mip_gap : float, default 0.001
        The relative gap to prove.
    time_limit_s : float
        One deadline for the whole call. The best schedule by then is returned, with its gap.
    shortage_price : float
        The value of lost load, per MWh. Without it, a shortage is an error.
    reserve_shortage_price : float
        Per MWh of missing reserve. The default is half of `shortage_price`.
    co2_price : float, default 0
        Per tonne. Each unit pays it on its `co2_t_per_mwh`, as part of its cost.
    solver : str, default "highs"
        Any solver that Pyomo knows.
    progress : bool
        Show the stage and gap. The default is to do so on a terminal, after 2 s.
    losses : bool, default False
        Generate the transmission losses too, and price the marginal ones: see docs/losses.md.
    angle_limits : bool, default False
        Keep the branches' `min_angle_degree` and `max_angle_degree`.
    line_security : bool
        Keep the emergency limits after each listed branch outage, with no action (N-1). The default
        is True day ahead, and False in the worst case and in real time.
    threads : int
        For proofs and unit problems. The default is one for each core, up to 8, and 1 in a sweep.
        The result does not depend on it.
    pricing : {"fixed", "relaxed", "convex_hull"}
        Day ahead: prices for the commitment found, from its LP relaxation, or those that leave the
        least lost opportunity cost: see docs/uplift.md.
    decomposition : bool
        Day ahead: seek the commitment unit by unit. The default is to do so in large markets.
    storage_reserve : {"period", "horizon", "none"}
        Day ahead: for how long a storage's reserve must last.
    recourse : {"two_stage", "multistage"}
        Day ahead: cover each period on its own, or every path through them: see docs/paths.md.
    wind_budget, load_budget : int
        Worst case: `budget` for each sgen, and for each load.
    ramp_limits : {"all", "separate", "none"}
        Worst case: ramps between periods in both dispatches, in the forecast's only, or no ramps.
    reserve_cost : bool, default True
        Worst case: whether the cost counts the reserve.
    ramping : {"robust", "frp"}
        Real time: the affine policy, or the flexible ramping product.
    settle : {"all", "first"}
        Real time: the periods that are settled.
    policy_memory : int, default 0
        Real time: how many past periods' deviations a unit may follow.
    reserve_pricing : {"unit", "nodal"}
        Real time: each unit's own reserve prices, or the highest at its bus.
    demand_reserve : {"service_security", "bids"}
        Security: load may be cut to its service security, or is firm and bids its reserve.
    generator_outage : {"fractions", "exact"}
        Security: a lost unit takes shares of all generation and reserve, or its own.
    slack_weights : {"load", "generation", "uniform", "slack"}
        Security: the slack that splits a price into parts.
    settle_ftrs : bool, default False
        Real time: pay the FTRs at its prices, for a study that has no day-ahead market.
    uplift : bool, default False
        Make each producer whole, as the day-ahead market always does.
    period_ramps : bool, default False
        Security: keep the units' ramps from one period to the next.

    Raises
    ------
    InputError
        If an input or option is faulty, or the market is unbounded.
    InfeasibleError
        If no schedule meets every limit. It names the period and the binding constraints.
    MarketError
        If no schedule was found in time, or the solver fails.

    Examples
    --------
    >>> result = pp_robust.clear(pp_robust.cases.six_bus(), mip_gap=1e-4)
    >>> round(result.cost)
    89798
    """
    notes: list[Notes] = []
    try:
        result, entries = cleared(net, market, hook, options, notes)
    finally:  # an unread input may be what made the market fail
        warn_of(*(sentence for own in notes for sentence in own.sentences()))
    return store(net, result, entries)


def cleared(
    net: pandapowerNet,
    market: str | None,
    hook: Hook | None,
    options: Mapping[str, Any],
    notes: list[Notes],
) -> tuple[Result, dict[str, Any]]:
    """The result, and what it adds to the net. The run's notes are appended to `notes`."""
    check_net(net)
    given = {name: value for name, value in options.items() if name not in _TIME_SERIES}
    chosen = resolve(net, given if market is None else {**given, "market": market})
    with Clock(chosen.time_limit_s, chosen.progress).running("No schedule was found") as clock:
        model, read = to_market_model(
            net,
            chosen.period_minutes,
            None,  # the market cuts the quadratics
            chosen.uncertainty_scale,
            chosen.market,
            chosen.line_security,
            chosen.losses,
            chosen.angle_limits,
            ramping_product=chosen.ramping == "frp",
        )
        if chosen.settle_ftrs:
            read.live("market_ftr").use()
        if chosen.period_ramps and chosen.market == "security":
            use_ramps(read)
        if chosen.multistage:
            use_error_ramps(read, model.sources)
        read.assumed += day_ahead_notes(read)
        notes.append(Notes(read, model, chosen, given, default_notes(read, model)))
        # Writing the tables takes about twice as long as reading the net.
        clock.keep_back(2 * clock.elapsed)
        with cores.using(chosen.threads):
            model, clearing, ledger = solve_market(model, chosen, clock, hook)
        if chosen.uplift and chosen.market != "day_ahead":
            settled = 1 if chosen.own.get("settle") == "first" else model.periods
            clearing, ledger = with_uplift(model, clearing, ledger, settled)
        notes[-1].by_subject |= clearing.notes | schedule_notes(read, model, clearing, chosen)
        notes[-1].by_subject |= error_notes(clearing.cost_error, clearing.cost, chosen)
        clock.show("settling")
        tables = result_tables(net, model, chosen, clearing, ledger)
        entries = first_period(net, tables)

    named = {PREFIX + name: table for name, table in tables.items()}
    entries |= {name: table.copy() for name, table in named.items()}
    figures = clearing.status, clearing.cost, clearing.gap, clearing.robust
    return Result(*figures, named, describe(net)), entries


def paths_of(market: MarketModel, on: Flags, options: Options) -> PathProof:
    """What the day-ahead market can prove of this commitment."""
    with Clock(options.time_limit_s).running("The paths were not checked") as clock:
        return prove_paths(market, on, options, clock)


def store(net: pandapowerNet, result: Result, entries: Mapping[str, Any]) -> Result:
    for name in [name for name in net if name.startswith(PREFIX) and name not in result.tables]:
        del net[name]
    net.update(entries)
    return result
