"""`simulate`: day after day."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
from tqdm import tqdm

from pp_robust.clearing import cleared
from pp_robust.markets.cost_error import error_notes
from pp_robust.notes.warning import Notes
from pp_robust.results.elements import describe
from pp_robust.studies.fingerprint import fingerprint
from pp_robust.studies.folder import Folder
from pp_robust.studies.simulation import history
from pp_robust.studies.simulation.books import day_tables
from pp_robust.studies.simulation.costs import roll_refined
from pp_robust.studies.simulation.days import Actual, Day, Days, Nets, paired
from pp_robust.studies.simulation.limit_days import cut_limits, price_shares
from pp_robust.studies.simulation.limit_steps import Spending
from pp_robust.studies.simulation.notes import day_notes
from pp_robust.studies.simulation.outages import switching_cost
from pp_robust.studies.simulation.outcome import Simulation, joined_days
from pp_robust.studies.simulation.plan import make_plan
from pp_robust.studies.simulation.rolling import roll
from pp_robust.studies.simulation.settings import Settings
from pp_robust.studies.simulation.sinks import sink_buses, with_sinks
from pp_robust_converters.errors import InfeasibleError, MarketError, warn_of
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.bids import without_virtual_bids


def simulate(
    net: Nets,
    actual: Actual,
    *,
    window: int = 4,
    step_minutes: float | None = None,
    day_hours: float = 24.0,
    foresight: bool = False,
    surplus_price: float | None = None,
    fast_start_h: float | None = None,
    real_time: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Simulation:
    """Clear each day on its forecast, then roll the real-time market over what happened.

    No input changes. See docs/simulate.md.

    Parameters
    ----------
    net : pandapowerNet, or a list with one for each day
        Its profiles are the forecast.
    actual : pandapowerNet or dict, or a list of these
        What happened: a net, or frames such as `{("load", "p_mw"): frame}`.
    window : int
        Steps in a real-time window.
    step_minutes : float, optional
        The real-time step. The default is that of the actuals.
    day_hours : float
        Where one net is cut into days.
    foresight : bool
        Whether a window knows its later steps.
    surplus_price : float, optional
        Per MWh that nothing can take. The default is `shortage_price`.
    fast_start_h : float, optional
        Real time may run the committable units whose minimum up and down times are no longer.
    real_time : dict, optional
        Options for the real-time market.
    folder : str or Path, optional
        Each finished day is saved here, and a second call resumes.
    progress : bool, optional
        Whether to count the days on stderr. The default is to do so on a terminal.
    hook : callable, optional
        As for `clear`, in the day-ahead market.
    **options
        The day-ahead market's, as for `clear`. `shortage_price` must be among them or on the net.

    Returns
    -------
    Simulation
        The realised cost, and the tables of both settlements.

    Raises
    ------
    MarketError
        As for `clear`. It names the day and the step.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> actual = {("load", "p_mw"): 1.01 * pp_robust.get_profile(net, "load", "p_mw")}
    >>> statement = pp_robust.simulate(net, actual, shortage_price=1000).statement
    """
    settings = Settings(
        window,
        step_minutes,
        day_hours,
        foresight,
        surplus_price,
        real_time or {},
        options,
        fast_start_h,
    )
    days, saved, done = Days(net, actual, settings), None, []
    if folder is not None:
        inputs = fingerprint(paired(net, actual), asdict(settings))
        saved = Folder(folder, "simulation", inputs, len(days))
        done = saved.leading()
    told: set[str] = set()
    hidden = None if progress is None else not progress
    with tqdm(total=len(days), initial=len(done), unit="day", disable=hidden, leave=False) as bar:
        for day in days.after(len(done)):
            try:
                tables, notes = _run_day(day, settings, done)
            except MarketError as error:
                error.args = (f"On day {len(done)}: {error}",)
                raise
            notes = dict(zip(days.notes, days.notes, strict=True)) | notes
            warn_of(*(sentence for subject, sentence in notes.items() if subject not in told))
            told.update(notes)
            done.append(saved.save(len(done), tables) if saved else tables)
            bar.update()
    return joined_days(done)


def _run_day(
    day: Day, settings: Settings, done: Sequence[Mapping[str, pd.DataFrame]]
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    net, options = day.forecast, settings.day_ahead(day.forecast)

    assert day.place is not None
    before = done[-1]["history"] if done else None
    used = [own["energy_limit"] for own in done if "energy_limit" in own]
    budgets = cut_limits(net, day.actual, day.place, used)

    def model() -> MarketModel:
        physical = without_virtual_bids(net)
        return to_market_model(physical, day.minutes, None, 0.0, line_security=False)[0]

    if before is not None:
        history.carry_over(net, before)
    forecast = model()
    if before is not None and not (near := history.within_reach(before, forecast)).equals(before):
        history.carry_over(net, near)
        forecast = model()
    rolling = settings.rolling(day.actual, options)
    price, sinks = rolling.shortage_price or 0.0, sink_buses(day, forecast)
    price_shares((net, day.actual), budgets, forecast.limits, price)
    surplus_price = settings.surplus_price or price
    given = {**settings.options, "period_minutes": day.minutes, "progress": False}
    hook, notes = given.pop("hook", None), list[Notes]()
    try:
        result, _ = cleared(net, "day_ahead", hook, given, notes)
    except InfeasibleError:  # as when the day before ended too high to come down in time
        result, _ = cleared(with_sinks(net, sinks, surplus_price), "day_ahead", hook, given, notes)
    happened = replace(day, actual=with_sinks(day.actual, sinks, surplus_price))
    plan, read = make_plan(happened, forecast, result, rolling, sinks.index)
    plan, rolled = roll_refined(
        plan,
        result,
        rolling,
        lambda own: roll(own, rolling, settings, result),
    )
    if settings.fast_start_h is not None:
        cost, own = plan.switching_cost.copy(), ~plan.sinks
        on = rolled.clearing.dispatch.on[:, own] > 0
        cost[:, own] = switching_cost(on, forecast.commitment, plan.steps)
        plan = replace(plan, switching_cost=cost)
    coarse = error_notes(plan.cost_error, rolled.clearing.cost, rolling)
    notes[-1].by_subject = coarse | notes[-1].by_subject
    tables = day_tables(day, plan, result, rolled, price)
    if plan.actual.limits is not None:
        Spending(plan, price).account(tables, budgets, rolled.clearing.dispatch.p, day.place.day)
    tables["history"] = history.end_of_day(net, plan, rolled.clearing.dispatch)
    tables["names"] = describe(net)
    return tables, day_notes(notes[-1], read, plan.actual, rolling, settings)
