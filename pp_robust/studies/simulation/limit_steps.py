"""Energy and power limits in the real-time windows of a day, and what the day has used."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pp_robust.studies.simulation.limit_days import PLAN_PRICE, USE_COLUMNS, Budget
from pp_robust.studies.simulation.plan import Plan
from pp_robust_converters.arrays import Floats, joined
from pp_robust_converters.model import positions
from pp_robust_converters.model.limits import ENERGY_LIMITS, Limits

_FAR_MW = 1e12  # stands for a limit that a unit lacks
_ROUNDING = 1e-6


class Spending:
    """A window must leave to the rest of the day what the day-ahead schedule uses then. It may take
    that to save load, as long as a hard limit can still be kept."""

    def __init__(self, plan: Plan, shortage_price: float) -> None:
        market = plan.actual
        assert market.limits is not None
        self._limits, self._hours, self._price = market.limits, market.hours, shortage_price
        self._unit = positions(market.limits.terms.keys, market.units)[0]
        on = market.commitment.committed
        self._on = on[:, self._unit].astype(float)
        self._at_starts = _at_starts(plan, market.limits, self._on)
        self._planned = self._use(plan.held(plan.p) * on)
        ends = (
            own.clip(-_FAR_MW, _FAR_MW) * on for own in (market.units.p_min, market.units.p_max)
        )
        self._least, self._most = np.sort([self._use(own) for own in ends], axis=0)

    def window(self, rows: slice, p: Floats) -> Limits:
        """For these steps. `p` has the powers of the day, which are known for those before."""
        limits, windows, done = self._limits, self._limits.windows, self._use(p)
        step = np.arange(len(p))[:, None]

        def outside(later: Floats) -> Floats:
            """What is used before and after the window, and by all starts."""
            used = np.where(step < rows.start, done, later * (step >= rows.stop))
            return limits.sums(used, self._at_starts, self._hours)

        hard, planned = np.isinf(windows.price), outside(self._planned)
        lower, upper = windows.lower - outside(self._most), windows.upper - outside(self._least)
        lower[lower < -_FAR_MW / 1e3], upper[upper > _FAR_MW / 1e3] = -np.inf, np.inf
        price = np.where(hard, PLAN_PRICE * self._price / limits.size[windows.limit], windows.price)
        plan = replace(windows, lower=windows.lower - planned, upper=windows.upper - planned)
        own = joined(
            [
                replace(windows, lower=lower, upper=upper).where(hard),
                replace(plan, price=price).where(~hard | (windows.end > rows.stop)),
            ]
        )
        own = own.where((own.start < rows.stop) & (own.end > rows.start))
        start, end = (at.clip(rows.start, rows.stop) - rows.start for at in (own.start, own.end))
        terms = limits.terms
        terms = replace(terms, slope=terms.slope[:, rows], startup=np.zeros_like(terms.startup))
        return replace(limits, terms=terms, windows=replace(own, start=start, end=end))

    def account(
        self, tables: dict[str, pd.DataFrame], budgets: list[Budget], p: Floats, day: range
    ) -> None:
        """Add the day's use of each energy limit to its tables, and the cost of violations."""
        limits, windows, rows = self._limits, self._limits.windows, []
        planned, used = (
            limits.sums(own, self._at_starts, self._hours) for own in (self._planned, self._use(p))
        )
        beyond = np.maximum(used - windows.upper, windows.lower - used)
        soft = ~limits.of_energy & np.isfinite(windows.price) & (beyond > _ROUNDING)
        cost = np.zeros(len(p))
        np.add.at(cost, windows.start[soft], self._hours * windows.price[soft] * beyond[soft])
        for own in budgets:
            limit = np.flatnonzero((limits.et == ENERGY_LIMITS) & (limits.element == own.element))
            at = np.flatnonzero(windows.limit == limit[0])[0]
            total = own.used + used[at]
            violation = np.nanmax([total - own.upper, own.lower - total, 0.0])
            if own.last > day.stop or violation < _ROUNDING * max(abs(total), 1.0):
                violation = 0.0
            elif np.isfinite(windows.price[at]):
                cost[windows.end[at] - 1] += windows.price[at] * violation
            amounts = planned[at], used[at], total, own.lower, own.upper, violation
            rows.append((own.name, own.first, own.last - 1, *amounts))
        if rows:
            tables["energy_limit"] = pd.DataFrame(rows, columns=USE_COLUMNS)
        for name, amount in (("period", cost), ("day", cost.sum())):
            tables[name] = tables[name].assign(
                cost=tables[name]["cost"] + amount, limit_cost=amount
            )

    def _use(self, p: Floats) -> Floats:
        return self._limits.terms.per_hour(self._on, p[:, self._unit])


def _at_starts(plan: Plan, limits: Limits, on: Floats) -> Floats:
    """A start's fuel is spread over its day-ahead period. Only the forecast's net knows how long a
    unit had been off before the day."""
    terms, steps = limits.terms, plan.steps
    rested_from = terms.rested_from.copy()
    if (known := plan.forecast.limits) and len(known.terms.rest) == len(terms.rest):
        names = zip(known.name[known.terms.limit], known.terms.keys, strict=True)
        place = {key: at for at, key in enumerate(names)}
        for at, key in enumerate(zip(limits.name[terms.limit], terms.keys, strict=True)):
            if key in place:
                rested_from[:, at] = steps * known.terms.rested_from[:, place[key]]
    was_on = plan.actual.commitment.initially_on[positions(terms.keys, plan.actual.units)[0]]
    change = np.diff(on, axis=0, prepend=1.0 * was_on[None])
    fuel = replace(terms, rested_from=rested_from).at_starts(change.clip(0), (-change).clip(0))
    return plan.held(fuel.reshape(len(on) // steps, steps, len(terms)).mean(axis=1))
