"""`clear`: from a net to its result tables."""

import warnings
from typing import Any

from pandapower import pandapowerNet

from pp_robust.clock import Clock, OutOfTime
from pp_robust.markets.day_ahead.hook import Hook
from pp_robust.markets.solve import solve_market
from pp_robust.options import inherits_storage_rule, resolve
from pp_robust.results.power_flow import first_period
from pp_robust.results.result import Result
from pp_robust.results.tables import PREFIX, result_tables
from pp_robust_converters.errors import InputError, MarketError, MarketWarning
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.settings import check_net

# pandapower's run_timeseries passes these to whatever it runs.
_TIME_SERIES = ("run", "recycle", "only_v_results")
_OLD_STORAGE = (
    "This net was saved by a release in which storage held no reserve, and keeps that. "
    "Set storage_reserve to 'period' to change it, or to 'none' to confirm it."
)


def clear(
    net: pandapowerNet, market: str | None = None, *, hook: Hook | None = None, **options: Any
) -> Result:
    """Clear the market, write the `res_market_*` tables, and return the result.

    `market` defaults to the one stored on the net, or else "day_ahead". docs/options.md lists the
    options. `hook` adds constraints to the day-ahead market: see docs/hooks.md. No input changes,
    and after an error the net is as it was.
    """
    check_net(net)
    given = {name: value for name, value in options.items() if name not in _TIME_SERIES}
    chosen = resolve(net, given if market is None else {**given, "market": market})
    if hook is not None and chosen.market != "day_ahead":
        raise InputError("Only the day-ahead market takes a hook. Leave it out.")
    clock = Clock(chosen.time_limit_s, chosen.progress)
    try:
        model, assumed = to_market_model(
            net,
            chosen.period_minutes,
            chosen.cost_segments,
            chosen.uncertainty_scale,
            chosen.market,
            chosen.line_security,
        )
        if chosen.market == "security" and (model.sources.above + model.sources.below).any():
            assumed.append(
                "The security market clears the forecast, and does not read uncertainty."
            )
        stores = chosen.market == "day_ahead" and len(model.storage.unit)
        if stores and len(model.sources) + len(model.requirements.element):
            assumed += [_OLD_STORAGE] * inherits_storage_rule(net, given)
        if assumed:
            warnings.warn(" ".join(assumed), MarketWarning, stacklevel=2)
        # Writing the tables takes about twice as long as reading the net.
        clock.keep_back(2 * clock.elapsed)
        model, clearing, ledger = solve_market(model, chosen, clock, hook)
        clock.show("settling")
        tables = result_tables(net, model, chosen, clearing, ledger)
        entries = first_period(net, tables)
    except OutOfTime:
        raise MarketError(
            f"No schedule was found within time_limit_s = {chosen.time_limit_s:g}. Allow more time."
        ) from None
    finally:
        clock.close()

    named = {PREFIX + name: table for name, table in tables.items()}
    entries |= {name: table.copy() for name, table in named.items()}
    for name in [name for name in net if name.startswith(PREFIX) and name not in named]:
        del net[name]
    net.update(entries)
    return Result(clearing.status, clearing.cost, clearing.gap, clearing.robust, named)
