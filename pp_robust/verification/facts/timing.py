"""The reported commitment in time, and the ramp and reserve limits that follow from it."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.elements import TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust_converters.arrays import Flags, Floats


@dataclass(frozen=True)
class Timing:
    """`hours_before` is how long a unit had been in its last state when the period began."""

    committable: Flags
    on: Flags
    start: Flags
    stop: Flags
    hours_before: Floats

    @property
    def before_stop(self) -> Flags:
        return np.vstack([self.stop[1:], np.zeros_like(self.stop[:1])])


@dataclass(frozen=True)
class Rule:
    """now * p[t] + before * p[t-1] + the `reserve`, if one is named, <= bound."""

    name: str
    bound: Floats
    now: float
    before: float = 0
    reserve: str | None = None

    def headroom(self, p: Floats) -> Floats:
        """What is left of the bound. The initial power is part of the first period's bound."""
        previous = np.vstack([np.zeros_like(p[:1]), p[:-1]])
        return self.bound - self.now * p - self.before * previous


def read_timing(inputs: Inputs, elements: Elements, on: Flags, hours: float) -> Timing:
    producing = elements.producing
    bounded = np.isfinite(elements.high - elements.low).all(axis=0)
    usually = elements.labels.among("gen") & elements.chosen & bounded & (inputs.periods > 1)
    given = inputs.static(TABLES, "committable")
    committable = producing & np.where(np.isnan(given), usually, given != 0)
    least = np.where(elements.out[0], inputs.varying(TABLES, "min_p_mw")[0], elements.low[0])
    idle = (inputs.static(TABLES, "initial_p_mw") == 0) & (least > 0)
    status = inputs.static(TABLES, "initial_status_h")
    status = np.where(np.isnan(status), np.where(idle, -np.inf, np.inf), status)
    was_on = np.vstack([status > 0, on[:-1]])
    hours_before = np.tile(np.abs(status), (len(on), 1))
    for t in range(1, len(on)):
        hours_before[t] = np.where(on[t - 1] == was_on[t - 1], hours_before[t - 1], 0) + hours
    start, stop = producing & on & ~was_on, producing & ~on & was_on
    return Timing(committable, on, start, stop, hours_before)


def switching_ramp(inputs: Inputs, elements: Elements, event: str) -> Floats:
    """The largest output next to a "startup" or a "shutdown"."""
    ramp = inputs.static(TABLES, f"ramp_{'up' if event == 'startup' else 'down'}_mw_per_h", np.inf)
    usual = np.where(np.isfinite(ramp), np.maximum(elements.low, 0), np.inf)
    given = inputs.varying(TABLES, f"{event}_ramp_mw")
    return np.where(_trips(elements, event), np.inf, np.where(np.isnan(given), usual, given))


def switching_floor(inputs: Inputs, elements: Elements, event: str) -> Floats:
    """The lowest power next to a "startup" or a "shutdown", of a unit that can consume."""
    ramp = inputs.static(TABLES, f"ramp_{'down' if event == 'startup' else 'up'}_mw_per_h")
    floor = np.where(np.isfinite(ramp), np.minimum(elements.high, 0), -np.inf)
    given = inputs.varying(TABLES, f"{event}_ramp_mw")
    limited = (elements.low < 0) & ~_trips(elements, event)
    return np.where(limited, np.where(np.isnan(given), floor, -given), -np.inf)


def initial_power(inputs: Inputs, elements: Elements) -> Floats:
    """NaN where it binds nothing, as for a unit that begins with an outage."""
    return np.where(
        elements.out[0] | ~elements.producing, np.nan, inputs.static(TABLES, "initial_p_mw")
    )


def _trips(elements: Elements, event: str) -> Flags:
    """An outage takes a unit from any power."""
    return np.vstack([elements.out[1:], np.zeros_like(elements.out[:1])]) & (event == "shutdown")


def read_rules(inputs: Inputs, elements: Elements, timing: Timing, hours: float) -> list[Rule]:
    """Each limit on a producer's power and reserves, with its commitment given."""
    running = timing.on & elements.producing
    staying = running & ~timing.start
    initial = initial_power(inputs, elements)
    ramps = {way: inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf) for way in ("up", "down")}
    rise, fall = (np.where(staying, ramps[way] * hours, np.inf) for way in ("up", "down"))
    rise[0] = np.where(np.isnan(initial), np.inf, rise[0] + initial)
    fall[0] = np.where(np.isnan(initial), np.inf, fall[0] - initial)
    first = switching_ramp(inputs, elements, "startup")
    last = switching_ramp(inputs, elements, "shutdown")
    upward = [
        Rule("ramp_up", rise, 1, -1),
        Rule("startup_ramp", np.where(timing.start, first, np.inf), 1),
        Rule("shutdown_ramp", np.where(timing.before_stop, last, np.inf), 1),
    ]
    first_intake = np.where(timing.start, -switching_floor(inputs, elements, "startup"), np.inf)
    last_intake = -switching_floor(inputs, elements, "shutdown")
    shares = inputs.flags(TABLES, "reserve_shares_ramp", False)
    most_up, most_down = (most_reserve(inputs, way, ramps[way] * hours) for way in ("up", "down"))
    no_up = timing.start & ~shares & (np.isfinite(most_up) | np.isfinite(first))
    no_down = timing.before_stop & (np.isfinite(most_down) | np.isfinite(last))
    return [
        *upward,
        Rule("ramp_down", fall, -1, 1),
        Rule("startup_intake", first_intake, -1),
        Rule("startup_intake", first_intake, -1, 0, "down"),
        Rule("shutdown_intake", np.where(timing.before_stop, last_intake, np.inf), -1),
        *(Rule(r.name, np.where(shares, r.bound, np.inf), r.now, r.before, "up") for r in upward),
        Rule("maximum", np.where(running, elements.high, np.inf), 1, 0, "up"),
        Rule("minimum", np.where(running, -elements.low, np.inf), -1, 0, "down"),
        Rule("reserve_up_limit", np.where(running & ~no_up, most_up, 0), 0, 0, "up"),
        Rule("reserve_down_limit", np.where(running & ~no_down, most_down, 0), 0, 0, "down"),
    ]


def reach(rules: list[Rule], p: Floats, way: str) -> Floats:
    """The reserve that the rules leave, "up" or "down"; it may be infinite."""
    return np.maximum(
        np.min([rule.headroom(p) for rule in rules if rule.reserve == way], axis=0), 0
    )


def most_reserve(inputs: Inputs, way: str, ramp: Floats) -> Floats:
    given = inputs.varying(TABLES, f"max_reserve_{way}_mw")
    return np.where(np.isnan(given), ramp, given)
