"""`clear`: from a net to its result tables."""

from collections.abc import Mapping
from typing import Any, Unpack

from pandapower import pandapowerNet

from pp_robust.markets.cost_error import error_notes
from pp_robust.markets.day_ahead.hook import Hook
from pp_robust.markets.solve import solve_market
from pp_robust.notes.passed_over import day_ahead_notes, schedule_notes
from pp_robust.notes.warning import Notes, warn
from pp_robust.options import Keywords, resolve, with_options
from pp_robust.results.power_flow import first_period
from pp_robust.results.result import Result
from pp_robust.results.tables import result_tables
from pp_robust.solving.clock import Clock
from pp_robust_converters.errors import InputError
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.net.defaults import default_notes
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
    """Clear the market, write the `res_market_*` tables, and return the result.

    `market` defaults to the one stored on the net, or else "day_ahead". docs/options.md lists the
    options. `hook` adds constraints to the day-ahead market: see docs/hooks.md. No input changes,
    and after an error the net is as it was. One `MarketWarning` names what had to be assumed, and
    each input that this market does not read.
    """
    notes: list[Notes] = []
    try:
        result, entries = cleared(net, market, hook, options, notes)
    finally:  # an unread input may be what made the market fail
        warn(sentence for own in notes for sentence in own.sentences())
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
    if hook is not None and chosen.market != "day_ahead":
        raise InputError("Only the day-ahead market takes a hook. Leave it out.")
    with Clock(chosen.time_limit_s, chosen.progress).running("No schedule was found") as clock:
        model, read = to_market_model(
            net,
            chosen.period_minutes,
            None,  # the market cuts the quadratics
            chosen.uncertainty_scale,
            chosen.market,
            chosen.line_security,
        )
        read.assumed += day_ahead_notes(read)
        notes.append(Notes(read, model, chosen, given, default_notes(read, model)))
        # Writing the tables takes about twice as long as reading the net.
        clock.keep_back(2 * clock.elapsed)
        model, clearing, ledger = solve_market(model, chosen, clock, hook)
        notes[-1].by_subject |= schedule_notes(read, model, clearing, chosen)
        notes[-1].by_subject |= error_notes(clearing.cost_error, clearing.cost, chosen)
        clock.show("settling")
        tables = result_tables(net, model, chosen, clearing, ledger)
        entries = first_period(net, tables)

    named = {PREFIX + name: table for name, table in tables.items()}
    entries |= {name: table.copy() for name, table in named.items()}
    return Result(clearing.status, clearing.cost, clearing.gap, clearing.robust, named), entries


def store(net: pandapowerNet, result: Result, entries: Mapping[str, Any]) -> Result:
    for name in [name for name in net if name.startswith(PREFIX) and name not in result.tables]:
        del net[name]
    net.update(entries)
    return result
