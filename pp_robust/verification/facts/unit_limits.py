"""The energy and power limits that the net stores, and their result tables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.tolerances import HOURS
from pp_robust_converters.arrays import Floats
from pp_robust_converters.per_unit import dimension_of

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_KINDS = {"market_energy_limit": "mwh", "market_power_limit": "mw"}
_ENDLESS = 1e20


@dataclass(frozen=True)
class Use:
    """What the element in `column` counts for: per hour, the highest of `slopes` p + `fixed`, both
    lines by periods; and in each period `at_start`."""

    column: int
    slopes: Floats
    fixed: Floats
    at_start: Floats

    @property
    def bends(self) -> bool:
        return bool(np.ptp(self.slopes, axis=0).any())

    def per_hour(self, p: Floats) -> Floats:
        return (self.slopes * p[:, self.column] + self.fixed).max(axis=0)

    def slope(self, p: Floats) -> Floats:
        line = (self.slopes * p[:, self.column] + self.fixed).argmax(axis=0)
        return self.slopes[line, np.arange(len(line))]


@dataclass(frozen=True)
class Window:
    """One pair of bounds. `row` is its row of the result table, with NaN if there is none."""

    periods: range
    low: float
    high: float
    penalty: float
    row: pd.Series

    def reported(self, column: str) -> float:
        return float(pd.to_numeric(self.row.get(column, np.nan), errors="coerce"))


@dataclass(frozen=True)
class UnitLimit:
    """The sum of a window is that of hours * use over its periods, divided by `length`."""

    et: str
    element: int
    name: str
    robust: bool
    length: float
    uses: list[Use]
    windows: list[Window]

    @property
    def unit(self) -> str:
        return _KINDS[self.et]

    @property
    def size(self) -> float:
        """What a MW can count for."""
        return max((float(np.abs(use.slopes).max()) for use in self.uses), default=0.0) or 1.0

    def by_period(self, periods: int, column: str) -> Floats:
        """A reported price, in each period of its window."""
        values = np.zeros(periods)
        for window in self.windows:
            values[window.periods] = np.nan_to_num(window.reported(column))
        return values


def read_unit_limits(case: "Case") -> list[UnitLimit]:
    inputs, found = case.inputs, []
    commits = case.stored.text("market") in ("day_ahead", "worst_case")
    for et, unit in _KINDS.items():
        table, result = inputs.table(et), case.stored.table(et.removeprefix("market_"))
        if not len(table) and not len(result):
            continue
        low, high = (inputs.varying(et, f"{side}_{unit}") for side in ("min", "max"))
        low = np.where(low > -_ENDLESS / _power(case), low, -np.inf)
        high = np.where(high < _ENDLESS / _power(case), high, np.inf)
        penalty = inputs.varying(et, "violation_price", np.inf)
        robust = inputs.flags(et, "robust", unit == "mw" or not commits)
        keys = zip(numbers(result, "element"), numbers(result, "period"), strict=True)
        rows, count = {key: at for at, key in enumerate(keys)}, 0
        for at in np.flatnonzero(inputs.flags(et, "in_service", True)).tolist():
            element, cells, windows = int(table.index[at]), table.iloc[at], []
            for span in _spans(case, cells, 1 if unit == "mw" else _cell(cells, "every")):
                place, now = rows.get((element, span[-1])), (span[0], at)
                if place is None:
                    case.stored.log.add(
                        "rows", "a limit's window has no row", span[-1], et, element
                    )
                row = pd.Series(dtype=float) if place is None else result.iloc[place]
                windows.append(Window(span, low[now], high[now], penalty[now], row))
            length, uses = case.hours if unit == "mw" else 1.0, _uses(case, et, element, cells)
            name = str(cells.get("name"))
            found.append(UnitLimit(et, element, name, bool(robust[at]), length, uses, windows))
            count += len(windows)
        if len(result) > count:
            case.stored.log.add("rows", f"res_{et} has a row that fits no limit of the net")
    return found


def _power(case: "Case") -> float:
    return float(10.0**case.inputs.base.power)


def _cell(cells: pd.Series, column: str) -> float:
    return float(pd.to_numeric(cells.get(column, np.nan), errors="coerce"))


def _spans(case: "Case", cells: pd.Series, every: float) -> list[range]:
    """The periods of each window, within the horizon."""
    period, first = np.arange(case.periods), 0.0
    inside = np.ones(case.periods, bool)
    if (start := _offset(case, cells, "start")) is not None:
        first = np.floor(start)
        inside &= period >= first
    if (end := _offset(case, cells, "end")) is not None:
        inside &= period < end
    group = np.zeros(case.periods) if np.isnan(every) else (period - first) // every
    parts = (period[inside & (group == own)] for own in np.unique(group[inside]))
    return [range(own[0], own[-1] + 1) for own in parts]


def _offset(case: "Case", cells: pd.Series, column: str) -> float | None:
    """In periods from the horizon's start."""
    text = cells.get(f"{column}_time")
    if pd.isna(text) or text == "":
        return None if np.isnan(_cell(cells, column)) else _cell(cells, column)
    moment, times = pd.Timestamp(text), [pd.Timestamp(t) for t in case.inputs.profiles.times or ()]
    if moment.tzinfo is None:
        times = [own.tz_localize(None) for own in times]
    near = max((at for at, own in enumerate(times) if own <= moment), default=0)
    return round(near + (moment - times[near]).total_seconds() / 3600 / case.hours, 6)


def _uses(case: "Case", et: str, element: int, cells: pd.Series) -> list[Use]:
    inputs, elements, timing = case.inputs, case.elements, case.timing
    terms, column_of = inputs.table("market_limit_term"), inputs.keyed(TABLES)
    terms = terms[(terms["table"] == et) & (numbers(terms, "limit") == element)]
    factors, name = np.ones(case.p.shape), cells.get("weights")
    if isinstance(name, str) and name:  # a weight has no dimension, whatever its column is called
        factors = inputs.varying(TABLES, name, 0) * inputs.base.of(dimension_of(name))
    found = []
    for key, rows in terms.groupby("unit", sort=False):
        column = column_of[key]
        if not elements.live[column]:
            continue
        factor, weight = factors[:, column], numbers(rows, "weight")
        line = ~np.isnan(weight)
        slopes = weight[line, None] * factor if line.any() else np.zeros((1, case.periods))
        no_load = np.nan_to_num(numbers(rows, "no_load_mw"))[line, None] if line.any() else 0.0
        after = np.nan_to_num(numbers(rows, "after_h"))[~line]
        amount, at_start = numbers(rows, "startup_mwh")[~line], np.zeros(case.periods)
        for rank, tier in enumerate(np.argsort(after)):
            due = (timing.hours_before[:, column] >= after[tier] - HOURS) | (rank == 0)
            at_start = np.where(due & timing.start[:, column], amount[tier], at_start)
        fixed = no_load * factor * case.on[:, column] + 0 * slopes
        found.append(Use(column, slopes, fixed, at_start * factor))
    return found
