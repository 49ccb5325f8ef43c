"""A unit's timing: starts, stops and ramps."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints, shifted
from pp_robust_converters.model import Commitment, Ramps, Units
from pp_robust_converters.net.availability import (
    forced_states,
    may_be_out,
    out_of_service,
    read_forced,
)
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable, unit_elements
from pp_robust_converters.store import confirmed
from pp_robust_converters.store.schema import LATER_TIERS, PRODUCERS, RESERVE_COLUMNS, TIER_COLUMNS

_START = ("startup_cost", *TIER_COLUMNS)
_CHOICE = (*_START, "shutdown_cost", "min_up_h", "min_down_h")
_SWITCHING_RAMPS = ("startup_ramp_mw", "shutdown_ramp_mw")
_NEVER_SWITCHED = (
    "Such a unit never stops: by default only a controllable gen with both limits is committable, "
    "and only over several periods. Set committable to True, or to False to confirm."
)
_GIVEN = (
    "This market starts and stops no unit. Clear the day-ahead market and call set_commitment, "
    "or empty the cells."
)
_OVERRULED = "This market takes the column committed, which says otherwise. Correct one of them."
_DAY_AHEAD_ONLY = "Only the day-ahead market reads {names}. Clear that market, or empty the cells."
_NO_OFFER = (
    "Only the day-ahead market reads {names} unasked. Require a reserve product; or give a "
    "reserve_up_cost, even 0, to let it cover deviations; or empty the cells."
)
_PERIODS_APART = (
    "The security market limits only upward reserve, and keeps ramps between periods only with "
    "period_ramps=True. Give that, clear another market, or empty the cells."
)


def read_commitment(
    elements: Elements, units: Units, hours: float, out: Flags, scheduled: Flags | bool = False
) -> Commitment:
    periods = len(units.p_min)
    bounded = np.isfinite(units.p_max - units.p_min).all(axis=0)
    usual = bounded & controllable(elements) & (elements.et == "gen" and periods > 1)
    committable = elements.flag("committable", usual)
    advice = "A unit that starts or stops needs both min_p_mw and max_p_mw. Give them."
    elements.require(bounded | ~committable, "committable", advice)
    initially_on, lasted = _initial_state(elements, units.p_min, out)
    earlier_outage = may_be_out(elements)
    elements.require(bounded | initially_on | earlier_outage, "initial_status_h", advice)
    forced = read_forced(elements, scheduled)
    elements.require(bounded | ~forced[1], "must_not_run", advice, forced[1].astype(float))
    interrupted = (out | forced[1]).any(axis=0)
    stops = elements.used_if(committable | interrupted)
    starts = elements.used_if(committable | interrupted | ~initially_on)
    elements.skip((*_CHOICE, *_SWITCHING_RAMPS), _NEVER_SWITCHED)
    elements.skip((*_CHOICE, *_SWITCHING_RAMPS), None, elements.given("committable"))
    # Only the schedule can tell whether `committed` is passed over.
    elements.skip(["committed"], None)
    min_up, min_down = stops.finite("min_up_h", 0.0, 0), starts.finite("min_down_h", 0.0, 0)
    held = _periods(np.where(initially_on, min_up, min_down) - lasted, hours, periods)
    advice = "The unit is not committable, so it runs at once, but min_down_h forbids that."
    may_run = committable | initially_on | (held == 0) | earlier_outage | forced[1][0]
    elements.require(may_run, "initial_status_h", advice)
    down = np.maximum(_periods(min_down, hours, periods), 1)
    rest_left = held * (earlier_outage | ~committable)
    must_run, must_rest = forced_states(forced, out, committable, initially_on, rest_left, down)
    startup_cost = starts.finite("startup_cost", 0.0)
    tier_cost, after_h = _tiers(starts, startup_cost)
    return Commitment(
        committable=committable,
        committed=~out,
        out=out,
        must_run=must_run,
        must_rest=must_rest,
        initially_on=initially_on,
        held=held,
        min_up=np.maximum(_periods(min_up, hours, periods), 1),
        min_down=down,
        startup_cost=startup_cost,
        shutdown_cost=stops.finite("shutdown_cost", 0.0),
        tier_cost=tier_cost,
        tier_after=_periods(after_h, hours, periods),
        tier_from=_periods(np.where(initially_on, 0.0, after_h - lasted), hours, periods),
    )


def read_given_commitment(
    elements: Elements, p_min: Floats, out: Flags | None = None, scheduled: Flags | bool = False
) -> Commitment:
    """For a market that commits nothing. Without `committed`, a unit stays as it was."""
    out = out_of_service(elements) if out is None else out
    initially_on, _ = _initial_state(elements, p_min, out)
    committable = elements.used_if(False).flag("committable", True)
    runs, rests = read_forced(elements.used_if(False), scheduled)
    committed = elements.series("committed", (initially_on | ~committable | runs) & ~rests)
    for column, broken in (
        ("must_run", runs & (committed == 0)),
        ("must_not_run", rests * committed),
    ):
        elements.used_if(~(broken * ~out).any(axis=0)).use(column)
        elements.skip([column], _OVERRULED)
    advice = "A self-schedule in net.market_bid needs it on. Commit it, or make that bid's mw 0."
    elements.require(~(scheduled & (committed == 0) & ~out), "committed", advice, committed)
    weighed = elements.given("committed") & confirmed.is_confirmed(
        elements.table, confirmed.COMMITMENT
    )
    elements.skip(("committable", *_CHOICE), _GIVEN)
    elements.skip(("committable", *_CHOICE), None, weighed | ~committable)
    elements.require((committed == 0) | (committed == 1), "committed", "Give 1 or 0.", committed)
    none, one = np.zeros(len(elements), np.int64), np.ones(len(elements), np.int64)
    tiers = np.zeros((2, len(elements)), np.int64)
    return Commitment(
        committable=none > 0,
        committed=(committed == 1) & ~out,
        out=out,
        must_run=np.zeros(out.shape, bool),
        must_rest=out,
        initially_on=initially_on,
        held=none,
        min_up=one,
        min_down=one,
        startup_cost=none.astype(float),
        shutdown_cost=none.astype(float),
        tier_cost=tiers.astype(float),
        tier_after=tiers,
        tier_from=tiers,
    )


def read_ramps(
    tables: Tables, elements: Elements, units: Units, timing: Commitment, hours: float
) -> Ramps:
    """In the day-ahead market, one period's ramp is the default limit of reserve."""
    day_ahead, linked = tables.market == "day_ahead", tables.market != "security"
    _explain_unused_ramps(tables, elements)
    up = elements.number("ramp_up_mw_per_h", np.inf, least=0) * hours
    down = elements.used_if(linked).number("ramp_down_mw_per_h", np.inf, least=0) * hours
    stops = timing.committable | timing.must_rest.any(axis=0) | (tables.market == "real_time")
    starting = elements.used_if(linked & (stops | ~timing.initially_on))
    stopping = elements.used_if(stops)
    startup, startup_intake = _switching_ramp(starting, units, "startup_ramp_mw", up, down)
    shutdown, shutdown_intake = _switching_ramp(stopping, units, "shutdown_ramp_mw", down, up)
    trips = shifted(timing.out, -1, False)
    shutdown, shutdown_intake = (
        np.where(trips, np.inf, own) for own in (shutdown, shutdown_intake)
    )
    # The reserve of a storage or a load has its own rules.
    holds = units.producer & controllable(elements)
    reserve_up, reserve_down = (
        np.where(
            units.producer,
            elements.used_if(used).series(column, ramp if day_ahead else np.inf, least=0),
            np.inf,
        )
        for column, ramp, used in zip(
            RESERVE_COLUMNS, (up, down), (holds, holds & linked), strict=True
        )
    )
    initial_p = elements.used_if(linked & units.producer).finite("initial_p_mw", np.nan)
    initial_p = np.where(timing.out[0] | ~units.producer, np.nan, initial_p)
    return Ramps(
        initial_p=np.where(timing.initially_on, initial_p, 0.0),
        up=up,
        down=down,
        startup=startup,
        shutdown=shutdown,
        startup_intake=startup_intake,
        shutdown_intake=shutdown_intake,
        reserve_up=reserve_up,
        reserve_down=reserve_down,
        reserve_shares_ramp=elements.used_if(day_ahead).flag("reserve_shares_ramp", False),
    )


def use_ramps(tables: Tables) -> None:
    """Record them as read by a security market that keeps them."""
    for et in PRODUCERS:
        for column in ("ramp_down_mw_per_h", *_SWITCHING_RAMPS, "initial_p_mw"):
            unit_elements(tables, et).use(column)


def _explain_unused_ramps(tables: Tables, elements: Elements) -> None:
    between = ("ramp_down_mw_per_h", *_SWITCHING_RAMPS, "initial_p_mw", "max_reserve_down_mw")
    if tables.market == "security" and elements.et in PRODUCERS:
        elements.skip(between, _PERIODS_APART)
        elements.skip(["initial_p_mw"], None, ~elements.given("ramp_up_mw_per_h"))
    if tables.market != "day_ahead":
        if elements.et in PRODUCERS:
            elements.skip(["reserve_shares_ramp"], _DAY_AHEAD_ONLY)
        else:
            elements.skip(RESERVE_COLUMNS, _NO_OFFER)
    if tables.periods == 1:
        of_opf = confirmed.is_confirmed(elements.table, confirmed.SINGLE_PERIOD)
        elements.skip((*_CHOICE, *between), None, of_opf)


def _switching_ramp(
    elements: Elements, units: Units, column: str, output_ramp: Floats, intake_ramp: Floats
) -> tuple[Floats, Floats]:
    """The most output, and the most consumption, next to a start or a stop.

    By default a unit with a ramp is as near to 0 there as its limits allow.
    """
    given = elements.series(column, np.nan, least=0)
    output = np.where(output_ramp < np.inf, np.maximum(units.p_min, 0), np.inf)
    intake = np.where(intake_ramp < np.inf, np.maximum(-units.p_max, 0), np.inf)
    output, intake = (np.where(np.isnan(given), usual, given) for usual in (output, intake))
    return output, np.where(units.p_min < 0, intake, np.inf)


def _initial_state(elements: Elements, p_min: Floats, out: Flags) -> tuple[Flags, Floats]:
    """Whether each unit is on before the first period, and for how many hours it has been so."""
    status = elements.number("initial_status_h", np.nan)
    output = elements.used_if(False).finite("initial_p_mw", np.nan)
    advice = "Give the hours on as a positive number, or the hours off as a negative one."
    elements.require(status != 0, "initial_status_h", advice)
    advice = "initial_status_h says that the unit is off. Give 0, or a positive initial_status_h."
    elements.require(~((status < 0) & (np.abs(output) > 0)), "initial_p_mw", advice)
    least = np.where(out[0], elements.peek("min_p_mw")[0], p_min[0])
    idle = (output == 0) & (least > 0) & (elements.et in PRODUCERS)
    unknown = np.isnan(status)
    elements.used_if(output == 0).use("initial_p_mw")
    return np.where(unknown, ~idle, status > 0), np.where(unknown, np.inf, np.abs(status))


def _tiers(elements: Elements, hot: Floats) -> tuple[Floats, Floats]:
    """Tiers by units: the step in start-up cost, and the hours off from which it is due."""
    cost, after = [hot], [np.zeros(len(elements))]
    for tier in LATER_TIERS:
        price, hours = f"{tier}_startup_cost", f"{tier}_after_h"
        if price not in elements.table and hours not in elements.table:
            cost.append(cost[-1])
            after.append(after[-1])
            continue
        elements.require(
            elements.given(hours) | ~elements.given(price), hours, f"{price} needs it."
        )
        elements.require(
            elements.given(price) | ~elements.given(hours), price, f"{hours} needs it."
        )
        for column, values in ((price, cost), (hours, after)):
            own = elements.finite(column, np.nan)
            elements.require(~(own < values[-1]), column, "Give no less than the tier before it.")
            values.append(np.where(np.isnan(own), values[-1], own))
    return np.diff(cost, axis=0), np.array(after[1:])


def _periods(time_h: Floats, hours: float, horizon: int) -> Ints:
    """Whole periods that cover a time. More than the horizon makes no difference."""
    return np.clip(np.ceil(time_h / hours - 1e-9), 0, horizon + 1).astype(np.int64)
