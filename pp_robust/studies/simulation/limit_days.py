"""Energy and power limits in the nets of one day. A window may span several days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.model.limits import ENERGY_LIMITS, POWER_LIMITS, Limits
from pp_robust_converters.store.edits import flags_of, numbers_of
from pp_robust_converters.store.keys import keys_for, owners
from pp_robust_converters.store.limit_windows import cut, span_of, whole_cell
from pp_robust_converters.store.limits import TERMS

# What it costs to leave a plan for a limit, as a share of the price of shedding the load instead.
PLAN_PRICE = 1 / 3
USE_COLUMNS = [
    "name", "first_period", "last_period", "day_ahead_mwh", "energy_mwh", "total_mwh", "min_mwh",
    "max_mwh", "violation_mwh",
]  # fmt: skip
_UNTIMED = {"start_time": None, "end_time": None}
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Place:
    """Where a day lies. `day`, `net` and `study` are day-ahead periods from the study's start, and
    `times` are those of the net that the day is cut from."""

    day: range
    net: range
    study: range
    times: list[str] | None
    minutes: float
    steps: int

    def windows(self, cells: pd.Series, every: float, place: str) -> list[tuple[int, int]]:
        """Those that reach into the day. Periods count within a net; times know no such border."""
        start, end = span_of(cells, self.times, self.minutes, place)
        within = self._within(cells)
        shift = self.net.start - within.start
        spans = cut(start + shift, end + shift, every, len(within))
        found = [(max(a, 0) + within.start, min(b + within.start, within.stop)) for a, b in spans]
        return [(a, b) for a, b in found if a < self.day.stop and b > self.day.start]

    def is_cut(self, cells: pd.Series, every: float, place: str) -> bool:
        """Whether the study leaves out a window, or a part of one."""
        start, end = span_of(cells, self.times, self.minutes, place)
        within = self._within(cells)
        shift = self.net.start - within.start
        spans = cut(start + shift, end + shift, every, len(within))
        return not spans or spans[0][0] < 0 or spans[-1][1] > len(within)

    def _within(self, cells: pd.Series) -> range:
        timed = any(isinstance(cells.get(own), str) and cells.get(own) for own in _UNTIMED)
        return self.study if timed else self.net

    def cells(self, first: int, last: int) -> dict[str, Any]:
        """The part of a window that lies in the day."""
        start, end = max(first - self.day.start, 0), min(last, self.day.stop) - self.day.start
        return {"start": float(start), "end": float(end), **_UNTIMED}


@dataclass(frozen=True)
class Budget:
    """One window of an energy limit, which is the row `element` of the day's nets."""

    element: int
    name: str
    first: int
    last: int
    lower: float
    upper: float
    used: float
    shares: Sequence[int] = ()


def cut_limits(
    forecast: pandapowerNet, actual: pandapowerNet, place: Place, used: list[pd.DataFrame]
) -> list[Budget]:
    """Change both nets of a day to hold what is left of each window. `used` has the tables of the
    days before. The energy limits are the forecast's in both."""
    before = pd.concat(used) if used else pd.DataFrame(columns=USE_COLUMNS)
    for net, steps in ((forecast, 1), (actual, place.steps)):
        _cut_power_limits(net, place, steps)
    rows: list[dict[str, Any]] = []
    terms, budgets = [], []
    for element, cells, budget in _budgets(forecast, place, before):
        own = _of(forecast[TERMS], ENERGY_LIMITS, element)
        first = len(rows)
        for row in _day_rows(cells, budget, place):
            terms.append(own.assign(limit=len(rows)))
            rows.append(row)
        budgets.append(replace(budget, element=first, shares=range(first + 1, len(rows))))
    table = pd.DataFrame(rows)
    if ENERGY_LIMITS in forecast or ENERGY_LIMITS in actual:
        _set_energy_limits(forecast, table, terms)
        moved = [_rekeyed(own, forecast, actual) for own in terms]
        finer = table.assign(**{end: table[end] * place.steps for end in ("start", "end") if rows})
        _set_energy_limits(actual, finer, moved)
    return budgets


def limit_notes(forecast: pandapowerNet, actual: pandapowerNet, place: Place) -> list[str]:
    """What the nets of single days no longer show."""
    planned, observed = (own.get(ENERGY_LIMITS, pd.DataFrame()) for own in (forecast, actual))
    notes = []
    for element, cells in planned[flags_of(planned, "in_service", True)].iterrows():
        where = f"row {element} of net.{ENERGY_LIMITS}"
        if place.is_cut(cells, whole_cell(cells, "every", 1, where), where):
            notes.append(
                f"A window of the limit '{cells.get('name')}' reaches beyond the simulation. Its "
                "bounds hold in full for any part within. Correct its start, end or every."
            )
    if len(observed) and not observed.equals(planned):
        notes.append(
            f"The actual net's {ENERGY_LIMITS} is not read: real time keeps the forecast's energy "
            "limits. Give both nets the same, or the actual net none."
        )
    return notes


def price_shares(
    nets: Sequence[pandapowerNet], budgets: list[Budget], limits: Limits | None, price: float
) -> None:
    """A day may pass its share of a hard limit to save load, which costs `price` to shed."""
    for share in (share for budget in budgets for share in budget.shares):
        assert limits is not None
        at = np.flatnonzero((limits.et == ENERGY_LIMITS) & (limits.element == share))[0]
        for net in nets:
            net[ENERGY_LIMITS].loc[share, "violation_price"] = PLAN_PRICE * price / limits.size[at]


def _cut_power_limits(net: pandapowerNet, place: Place, steps: int) -> None:
    if not len(net.get(POWER_LIMITS, ())):
        return
    table = net[POWER_LIMITS].astype(object)
    for element, cells in net[POWER_LIMITS].iterrows():
        spans = place.windows(cells, np.nan, f"row {element} of net.{POWER_LIMITS}")
        own = place.cells(*spans[0]) if spans else {"in_service": False}
        for column, value in own.items():
            table.loc[element, column] = value * steps if isinstance(value, float) else value
    net[POWER_LIMITS] = table.infer_objects()


def _budgets(
    net: pandapowerNet, place: Place, before: pd.DataFrame
) -> Iterator[tuple[int, pd.Series, Budget]]:
    table = net.get(ENERGY_LIMITS, pd.DataFrame())
    lower, upper = (numbers_of(table, f"{side}_mwh") for side in ("min", "max"))
    for element, cells in table[flags_of(table, "in_service", True)].iterrows():
        where, name = f"row {element} of net.{ENERGY_LIMITS}", str(cells.get("name"))
        for first, last in place.windows(cells, whole_cell(cells, "every", 1, where), where):
            same = (before["name"].astype(str) == name) & (before["first_period"] == first)
            used = float(before["energy_mwh"][same].sum())
            yield element, cells, Budget(0, name, first, last, lower[element], upper[element], used)


def _day_rows(cells: pd.Series, budget: Budget, place: Place) -> Iterator[dict[str, Any]]:
    """All that is left and, if the window goes on, the day's share of that by time. A soft limit
    needs only the share."""
    row = {**cells, **place.cells(budget.first, budget.last), "every": np.nan}
    row["name"] = f"{budget.name} from period {budget.first}"
    lower, upper = budget.lower - budget.used, budget.upper - budget.used
    soft = not pd.isna(cells.get("violation_price"))
    if budget.upper >= 0 and (soft or upper > -_ROUNDING * max(budget.upper, 1)):
        upper = max(upper, 0.0)
    share = (row["end"] - row["start"]) / (budget.last - max(budget.first, place.day.start))
    part = {"min_mwh": share * lower, "max_mwh": share * upper}
    if soft or share == 1:
        yield row | part
        return
    yield row | {"min_mwh": np.nan, "max_mwh": upper}
    yield row | part | {"name": f"the day's share of {row['name']}"}


def _of(terms: pd.DataFrame, table: str, limit: int) -> pd.DataFrame:
    return terms[(terms["table"] == table) & (terms["limit"] == limit)]


def _rekeyed(terms: pd.DataFrame, forecast: pandapowerNet, actual: pandapowerNet) -> pd.DataFrame:
    """For the same elements of the other net. A key that has no owner is left to the reader."""
    known, keys = owners(forecast), {}
    for key in set(terms["unit"]) & set(known):
        keys[key] = keys_for(actual, known[key][0], [known[key][1]], "The limit's unit")[0]
    return terms.assign(unit=[keys.get(key, key) for key in terms["unit"]])


def _set_energy_limits(net: pandapowerNet, table: pd.DataFrame, terms: list[pd.DataFrame]) -> None:
    old = net.get(TERMS, pd.DataFrame(columns=["table"]))
    parts = [own for own in (old[old["table"] != ENERGY_LIMITS], *terms) if len(own)]
    net[ENERGY_LIMITS] = table.copy()
    net[TERMS] = pd.concat(parts, ignore_index=True) if parts else old.iloc[:0]
